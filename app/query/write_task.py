"""The writing of a file as a plain value that can be sent to another process."""

from dataclasses import dataclass

from rocflow.app.answer import Answer
from rocflow.app.formats import Format
from rocflow.solver.post.numbers import Wanted


@dataclass
class WriteTask:
    form: Format
    content: Answer | list[Answer]  # a list is a batch
    wanted: Wanted

    def run(self, _tick: object = None) -> bytes:
        if isinstance(self.content, list):
            return self.form.write_batch(self.content, self.wanted)
        return self.form.write(self.content, self.wanted)
