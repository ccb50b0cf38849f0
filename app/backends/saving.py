"""An answer as several files."""

from collections.abc import Iterator
from pathlib import Path

from rocflow.app.answer import Answer
from rocflow.models_store.files import write_users_files
from rocflow.solver.post.numbers import Wanted


def beside(answer: Answer, path: Path) -> list[tuple[Path, bytes]]:
    """The files that go with this one: a legacy VTK file cannot hold a 3-D flow's solids itself."""
    if path.suffix.lower() != ".vtk" or not answer.get("meshes"):
        return []
    from rocflow.app.formats.vtk_format import write_solids

    return [(path.with_stem(f"{path.stem}_solids"), write_solids(answer))]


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
