"""What either backend gives for a query."""

from dataclasses import dataclass

from rocflow.app.answer import Answer


@dataclass(frozen=True)
class Reply:
    warnings: list[str]
    content: bytes  # the file; empty for a series, which is written from the answer
    answer: Answer  # where a server sent a file, only its errors and `stable`
