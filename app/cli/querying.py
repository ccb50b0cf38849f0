"""`rocflow query` and `rocflow solve` at one parameter set."""

import sys
from contextlib import nullcontext
from pathlib import Path

from rocflow.app import formats
from rocflow.app.answer import Answer
from rocflow.app.backends.reply import Body
from rocflow.app.backends.saving import beside, save_series
from rocflow.app.cli.console import busy, notices, solving, warn
from rocflow.app.cli.subjects import Subject
from rocflow.app.formats import SERIES
from rocflow.app.formats.common import trust
from rocflow.app.settings import Settings
from rocflow.models_store.files import write_users_files
from rocflow.solver.core.fields import scalar_names
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.post.numbers import Wanted

_SERIES_INTERVALS = 50  # between the frames of a series that names no times: more are smoother, and larger
_VALUES_PER_CELL = 5  # that a frame of the default fields counts against the limit, besides the species


def deliver(content: bytes, path: Path | None) -> None:
    if path is None:
        sys.stdout.buffer.write(content.removesuffix(b"\n") + b"\n")
    else:
        write_users_files([(path, content)])
        notices.print(f"Wrote {path}")


def report_trust(answer: Answer, opening: str = "") -> None:
    if answer.get("grid_error"):
        notices.print(f"{opening}{trust(answer)}.".capitalize())


def implied_outputs(subject: Subject, body: Body) -> list[str]:
    """Those that the command's options or the spec call for."""
    implied = {
        "probes": "points" in body,
        "profiles": "along" in body,
        "quantities": subject.definitions.quantities,
        "statistics": subject.definitions.statistics and "times" not in body,
    }
    return [name for name, applies in implied.items() if applies]


def ask_one(subject: Subject, settings: Settings, body: Body, path: Path | None, server: str | None) -> None:
    form = formats.by_suffix(path.suffix) if path else formats.JSON
    is_spatial = subject.flow.dimension == 3
    if path is None and "slice" not in body:  # whole fields would flood the terminal
        overview = "surfaces" if is_spatial else "vortices"
        body.setdefault("outputs", ["summary", overview, *implied_outputs(subject, body)])
    if form is SERIES and is_spatial:
        raise InvalidInputError("A .pvd file lists frames in time, but a 3-D flow is steady; write a .vtu file.")
    if form is SERIES:
        body.setdefault("outputs", [*form.default_outputs(False, False, scalar_names(subject.flow))])
        body |= {} if "times" in body else _series_times(subject.flow, settings)
        wanted = Wanted(tuple(body["outputs"]), staggered=body["layout"] == "staggered")
        left_out = form.admit(wanted, body["gradient"], "uncertainty" in body)  # a server is asked for JSON
    with busy("Waiting for the server") if server else nullcontext() if body["solver"] == "rom" else solving():
        reply = subject.ask(body, form)
    report_trust(reply.answer)
    if form is SERIES:
        assert path
        warn(dict.fromkeys(reply.warnings + left_out))
        _write_series(reply.answer, wanted, path)
    else:
        warn(reply.warnings)
        deliver(reply.content, path)
        for other, content in beside(reply.answer, path) if path else ():
            deliver(content, other)


def _series_times(flow: Flow, settings: Settings) -> Body:
    """From the start to the end, at whole steps."""
    if flow.time is None:
        return {}
    values = (_VALUES_PER_CELL + len(flow.species)) * flow.cells[0] * flow.cells[1]
    most = min(_SERIES_INTERVALS, settings.max_values // values - 1)
    stride = -(-flow.time.steps // max(most, 1))
    return {"times": [*(float(f"{k * flow.time.step:.12g}") for k in range(0, flow.time.steps, stride)), flow.time.end]}


def _write_series(answer: Answer, wanted: Wanted, path: Path) -> None:
    with busy("Writing"):
        frames = save_series(answer, wanted, path)
    notices.print(f"Wrote {path}, and its {len(frames)} frame(s) in {frames[0].parent}")
