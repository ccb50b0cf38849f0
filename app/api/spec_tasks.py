"""Work on a body that holds a spec. Even a short spec can take long to read, so none is read in the serving process.

Each task takes the body's bytes. This module does without the web framework, so that its process starts soon.
"""

import json
from dataclasses import dataclass
from typing import Any

import orjson
from pydantic import Base64Bytes, Field, RootModel

from rocflow.app import formats
from rocflow.app.limits import admit_spec, is_solvable, room_for
from rocflow.app.outlines import from_contents, with_points
from rocflow.app.presets import preset
from rocflow.app.query.answers import plan_solve
from rocflow.app.query.full_task import CheckTask, FullTask
from rocflow.app.query.schemas import Solve
from rocflow.app.settings import Settings
from rocflow.app.spec_text import SpecText
from rocflow.app.validation import parse_json, validate
from rocflow.solver.check import check_spec
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.flow.schema import Schema
from rocflow.solver.flow.spec import Spec
from rocflow.solver.method import require_trainable

_TOO_LONG = "grid_error is null, because one full solve of this flow is over this service's limits."


class SpecAsText(Schema):
    text: str = Field(description="A spec in TOML or JSON. Its faults come with their line")


class SpecWithFiles(SpecAsText):
    files: dict[str, Base64Bytes] = Field(description="The contents of outlines' files in base64, by their names")


class PresetJob(Schema):
    preset: str
    name: str | None = Field(None, description="Default: the preset's")


@dataclass
class _BodyTask:
    body: bytes
    settings: Settings

    def _data(self) -> Any:
        return parse_json(RootModel[Any], self.body, self.settings).root


@dataclass
class CheckSpec(_BodyTask):
    """Gives the reply of `/v1/check`; or None, if that needs a full solve and this process may not run one."""

    wants_solve: bool
    may_solve: bool

    def run(self, tick: Tick) -> bytes | None:
        text, spec = self._read()
        solves = self.wants_solve and is_solvable(self.settings, spec.flow)
        if solves and not self.may_solve:
            return None
        with text.locating():
            found = CheckTask(spec, solves, room_for(self.settings, spec.flow)).run(tick)
        found["warnings"] += [_TOO_LONG] * (self.wants_solve and not solves)
        found["lines"] = [text.line_of(warning) for warning in found["warnings"]]
        found["spec"] = spec.model_dump(mode="json", exclude_unset=True)
        return orjson.dumps(found, option=orjson.OPT_SERIALIZE_NUMPY)

    def _read(self) -> tuple[SpecText, Spec]:
        data = self._data()
        if isinstance(data, dict) and "text" in data:
            text = SpecText(validate(SpecAsText, data).text)
        else:
            validate(Spec, {"name": "flow"} | data if isinstance(data, dict) else data)
            text = SpecText(json.dumps(data, ensure_ascii=False), with_lines=False)  # orjson takes no huge integer
        spec = text.spec()
        with text.locating():
            admit_spec(self.settings, spec)
        return text, spec


class AdmitJob(_BodyTask):
    """Gives a job's spec, and the warnings of its check."""

    def run(self, _tick: Tick) -> tuple[Spec, list[str]]:
        data = self._data()
        if isinstance(data, dict) and "preset" in data:
            asked = validate(PresetJob, data)
            data = preset(asked.preset).model_dump() | ({} if asked.name is None else {"name": asked.name})
        spec = validate(Spec, data)
        require_trainable(spec)
        admit_spec(self.settings, spec)
        return spec, check_spec(spec)


@dataclass
class PlanSolve(_BodyTask):
    format_name: str

    def run(self, _tick: Tick) -> FullTask:
        asked = parse_json(Solve, self.body, self.settings)
        return plan_solve(asked, formats.by_name(self.format_name), self.settings)


class FillOutlines(_BodyTask):
    def run(self, _tick: Tick) -> bytes:
        asked = parse_json(SpecWithFiles, self.body, self.settings)
        return orjson.dumps({"text": with_points(asked.text, from_contents(asked.files))})
