"""An answer as several files."""

from collections.abc import Iterator
from pathlib import Path

from rocflow.app.answer import Answer
from rocflow.models_store.files import write_users_files
from rocflow.solver.post.numbers import Wanted


def save_series(answer: Answer, wanted: Wanted, path: Path) -> list[Path]:
    """The frames in a folder beside `path`, which lists them. Gives the frames' files."""
    from rocflow.app.formats.vtu_format import write_series

    written = []

    def contents() -> Iterator[tuple[Path, bytes]]:
        for name, content in write_series(answer, wanted, path.name):
            written.append(file := path.parent / name)
            file.parent.mkdir(exist_ok=True)
            yield file, content

    write_users_files(contents())
    return written[:-1]
