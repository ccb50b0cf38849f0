"""The spec that a user names: a preset, a file, or a dictionary."""

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rocflow.app.limits import admit_spec
from rocflow.app.outlines import fill_in, from_folder
from rocflow.app.presets import presets
from rocflow.app.settings import Settings
from rocflow.app.spec_text import SpecText
from rocflow.app.text_files import read_text
from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.spec import Spec


@dataclass(frozen=True)
class SpecSource:
    text: SpecText
    label: str = ""  # the preset's name or the file's path
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def named(cls, source: str | os.PathLike[str]) -> "SpecSource":
        if isinstance(source, str) and source in presets():
            return cls(
                SpecText(presets()[source].model_dump_json(exclude_unset=True), source, with_lines=False), source
            )
        label = os.fspath(source)
        if not os.path.exists(label):  # noqa: PTH110  `Path.exists` raises for a name that is too long
            raise InvalidInputError(
                f"{label[:200]!r} is neither a file nor a preset; {suggest(label[:200], presets())}"
            )
        text, guess = read_text(Path(label))
        warning = f"{label} is not UTF-8, and was read as {guess}; if its letters come out wrong, save it as UTF-8."
        written = SpecText(text, label)
        fill_in(written, from_folder(Path(label).parent))
        return cls(written, label, [warning] if guess else [])

    @classmethod
    def of_data(cls, data: dict[str, Any]) -> "SpecSource":
        try:
            text = json.dumps(data, ensure_ascii=False, default=os.fspath)
        except TypeError:
            raise InvalidInputError("A spec holds only dicts, lists, numbers and text; formulas are text.") from None
        written = SpecText(text, with_lines=False)
        fill_in(written, from_folder(Path()))
        return cls(written)

    def checked(self, name: str | None, limits: Settings | None) -> tuple[Spec, list[str]]:
        """The spec of a model, and its warnings. Without `limits`, the check is left to a server."""
        stem = re.sub(r"[^A-Za-z0-9._-]+", "-", Path(self.label).stem).strip("._-")[:64]
        spec = self.text.spec(name, stem or "flow")
        from rocflow.solver.check import check_spec  # with the full solver, which is slow to import
        from rocflow.solver.method import require_trainable

        with self.text.locating():
            require_trainable(spec)
            if limits is None:
                return spec, []
            admit_spec(limits, spec)
            warnings = check_spec(spec)
        lines = map(self.text.line_of, warnings)
        return spec, [
            f"{self.label}, line {line}: {each}" if line else each for line, each in zip(lines, warnings, strict=True)
        ]
