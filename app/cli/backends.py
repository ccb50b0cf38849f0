"""Where a command's work happens: in the local store, or on a server. Neither loads the other's libraries."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from rocflow.app.answer import Answer
from rocflow.app.settings import Settings

if TYPE_CHECKING:
    from rocflow.app.cli.local import Local
    from rocflow.app.cli.remote import Remote


@dataclass(frozen=True)
class Reply:
    warnings: list[str]
    content: bytes  # the file; empty for a series, which is written from the answer
    answer: Answer  # where a server sent a file, only its errors and `stable`


def backend(settings: Settings, server: str | None) -> "Local | Remote":
    if server:
        from rocflow.app.cli.remote import Remote

        return Remote(settings, server)
    from rocflow.app.cli.local import Local

    return Local(settings)
