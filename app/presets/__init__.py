"""The specs that ship with rocflow."""

import tomllib
from functools import cache
from importlib.resources import files

from solver.errors import InvalidInputError, suggest
from solver.flow.spec import Spec

STARTERS = ("cylinder", "stokes", "cavity", "cavity-unsteady")  # trained, in this order, by a first `rocflow serve`


@cache
def presets() -> dict[str, Spec]:
    texts = [file.read_text("utf-8") for file in files(__name__).iterdir() if file.name.endswith(".toml")]
    return {spec.name: spec for spec in sorted((Spec(**tomllib.loads(text)) for text in texts), key=lambda s: s.name)}


def preset(name: str) -> Spec:
    if name not in presets():
        raise InvalidInputError(f"There is no preset named {name[:64]!r}; {suggest(name, presets())}")
    return presets()[name]
