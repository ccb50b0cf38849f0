"""The specs that ship with rocflow."""

import tomllib
from functools import cache
from pathlib import Path

from rocflow.app.outlines import from_folder, with_points
from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.spec import Spec

STARTERS = ("cylinder", "stokes", "cavity", "cavity-unsteady")  # trained, in this order, by a first `rocflow serve`
_HERE = Path(__file__).resolve().parent


def _texts_in(folder: Path) -> dict[str, str]:
    return dict(sorted((file.stem, file.read_text("utf-8")) for file in folder.glob("*.toml")))


def preset_texts() -> dict[str, str]:
    return _texts_in(_HERE)


def example_texts() -> dict[str, str]:
    """With the points of their files. They are in this package when it is installed, and beside `app` in a checkout."""
    folder = _HERE / "examples" if (_HERE / "examples").is_dir() else _HERE.parents[1] / "examples"
    return {name: with_points(text, from_folder(folder)) for name, text in _texts_in(folder).items()}


@cache
def presets() -> dict[str, Spec]:
    return {name: Spec(**tomllib.loads(text)) for name, text in preset_texts().items()}


def preset(name: str) -> Spec:
    if name not in presets():
        raise InvalidInputError(f"There is no preset named {name[:64]!r}; {suggest(name, presets())}")
    return presets()[name]
