"""The spec that a command names: a preset, or a file."""

from pathlib import Path

from rocflow.app.cli.console import warn
from rocflow.app.cli.text_files import read_text
from rocflow.app.presets import presets
from rocflow.app.spec_text import SpecText
from rocflow.solver.errors import InvalidInputError, suggest


def open_spec(source: str) -> SpecText:
    if source in presets():
        return SpecText(presets()[source].model_dump_json(exclude_unset=True), source, with_lines=False)
    if not Path(source).exists():
        raise InvalidInputError(f"{source!r} is neither a file nor a preset; {suggest(source, presets())}")
    text, guess = read_text(Path(source))
    if guess:
        warn([f"{source} is not UTF-8, and was read as {guess}; if its letters come out wrong, save it as UTF-8."])
    return SpecText(text, source)
