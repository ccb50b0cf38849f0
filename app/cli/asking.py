"""The commands that compute flows, and their options. Each imports what it needs when it runs."""

import gc
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rocflow.app.backends import backend
from rocflow.app.cli.arguments import REFERENCE, SOURCE, Server
from rocflow.app.settings import Settings
from rocflow.solver.errors import InvalidInputError

Words = Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...", help="Such as Re=400 nu=0.5.")]
Times = Annotated[list[str] | None, Option("--time", "-t", metavar="T...", help="Times, or FROM:TO:STEP.")]
Points = Annotated[list[str] | None, Option("--point", "-p", metavar="X,Y[,Z]", help="A probe; repeat for more.")]
Outputs = Annotated[
    str | None, Option(metavar="A,B", help="Such as u, v, p, psi, vorticity, a species, summary, surfaces.")
]
Along = Annotated[str | None, Option(metavar="A,B", help="Give profiles along these walls, solids and sections.")]
Solver = Annotated[str, Option(metavar="rom|fom|auto")]
Tolerance = Annotated[float | None, Option(help="For auto: the largest error estimate accepted.")]
Gradient = Annotated[bool, Option("--gradient", help="Differentiate the probes and other numbers.")]
Uncertainty = Annotated[bool, Option("--uncertainty", help="Give each number an error bar and a best guess.")]
NoChecks = Annotated[bool, Option("--no-checks", help="A full solve skips the grid's error and the stability.")]
Layout = Annotated[str, Option(metavar="centers|staggered")]
Resolution = Annotated[str | None, Option(metavar="NX,NY[,NZ]", help="Resample the fields.")]
Slice = Annotated[
    str | None,
    Option("--slice", metavar="PLANE", help="Of a 3-D flow: z=2, CENTER:NORMAL[:RADIUS], a section's name, or middle."),
]
TableFile = Annotated[Path | None, Option(help="A CSV file or a workbook, with a parameter set in each row.")]
Encoding = Annotated[str | None, Option(help="The table's, such as cp1250. Default: found from the file.")]
Out = Annotated[Path | None, Option("--output", "-o", help="A file: .json .npz .nc .vtk .vtu .pvd .csv .xlsx .png")]

_TIME = re.compile(r"[-+.0-9][-+.:0-9eE]*")
_MOST_TIMES = 10**6  # in a range, before the query's own limit is applied
_FEW_POINTS = 100  # which Python itself probes sooner than the compiler loads


def _command(name: str, summary: str, argument: Any, default_solver: str) -> Callable[..., None]:
    """`query` and `solve` differ in what their first argument names, and have the same options."""

    def command(
        target: str = argument,
        parameters: Words = None,
        time: Times = None,
        point: Points = None,
        outputs: Outputs = None,
        along: Along = None,
        solver: Solver = default_solver,
        tolerance: Tolerance = None,
        gradient: Gradient = False,
        uncertainty: Uncertainty = False,
        no_checks: NoChecks = False,
        layout: Layout = "centers",
        resolution: Resolution = None,
        plane: Slice = None,
        table: TableFile = None,
        encoding: Encoding = None,
        out: Out = None,
        server: Server = None,
    ) -> None:
        body = _body(parameters, time, point, outputs, resolution, uncertainty, no_checks)
        body |= {"solver": solver, "tolerance": tolerance, "gradient": gradient, "layout": layout}
        body["along"] = along.replace(",", " ").split() if along else None
        body["slice"] = _plane(plane) if plane else None
        body, settings = {key: value for key, value in body.items() if value is not None}, Settings()
        _require_writable(out, table=table, spec=Path(target) if name == "solve" else None)
        is_small = solver == "rom" and not (table or gradient) and len(point or ()) <= _FEW_POINTS
        with _without_compiler() if is_small else nullcontext():
            from rocflow.app.cli.querying import ask_one
            from rocflow.app.cli.subjects import TrainedModel, own_flow

            where = backend(settings, server)
            subject = own_flow(where, target, body["parameters"]) if name == "solve" else TrainedModel(where, target)
            if table is None:
                return ask_one(subject, settings, body, out, server)
            from rocflow.app.cli.tables.asking import ask_table

            ask_table(subject, settings, body, table, encoding, out)

    command.__name__, command.__doc__ = name, summary
    return command


@contextmanager
def _without_compiler() -> Iterator[None]:
    """One reduced solve makes little garbage, so looking for it among the libraries' objects only costs time."""
    gc.disable()
    from rocflow.solver.kernels import sparing_the_compiler

    try:
        with sparing_the_compiler():
            yield
    finally:
        gc.freeze()  # which also spares the collections at exit
        gc.enable()


def _require_writable(out: Path | None, **sources: Path | None) -> None:
    """Before any long work."""
    if out and not out.parent.is_dir():
        raise InvalidInputError(f"-o {out} cannot be written, because there is no folder {out.parent}; make it first.")
    for kind, source in sources.items():
        if out and source and out.exists() and source.exists() and out.samefile(source):
            raise InvalidInputError(f"-o {out} would overwrite the {kind} itself; name another file.")


def _body(
    words: list[str] | None,
    times: list[str] | None,
    points: list[str] | None,
    outputs: str | None,
    resolution: str | None,
    uncertainty: bool,
    no_checks: bool,
) -> dict[str, Any]:
    """The keys of a query; None for those that are not given."""
    words = words or []
    if times and len(times) == 1:  # the parser takes the rest of `--time 1 5 35` for arguments
        times, words = [*times, *filter(_TIME.fullmatch, words)], [word for word in words if not _TIME.fullmatch(word)]
    return {
        "parameters": _assignments(words),
        "times": [t for text in times for t in _times(text)] if times else None,
        "points": [_by_axis("--point", text) for text in points] if points else None,
        "outputs": outputs.replace(",", " ").split() if outputs else None,
        "resolution": _by_axis("--resolution", resolution) if resolution else None,
        "uncertainty": uncertainty or None,
        "checks": False if no_checks else None,
    }


def _assignments(words: list[str]) -> dict[str, float]:
    parameters: dict[str, float] = {}
    for word in words:
        name, _, text = word.partition("=")
        if name.casefold() in map(str.casefold, parameters):
            raise InvalidInputError(f"The parameter '{name}' is given twice; give it once.")
        try:
            parameters[name] = float(text)
        except ValueError:
            raise InvalidInputError(f"{word!r} is not a parameter with a number; write it like Re=400.") from None
        if not math.isfinite(parameters[name]):
            raise InvalidInputError(f"The parameter '{name}' must be a finite number, not {text}.")
    return parameters


def _times(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(text)]
        first, last, step = map(float, text.split(":"))
        if step > 0 and 0 <= (last - first) / step < _MOST_TIMES:
            return [float(f"{first + k * step:.12g}") for k in range(math.floor((last - first) / step + 1e-9) + 1)]
    except ValueError:
        pass
    raise InvalidInputError(f"--time {text!r} is not a time such as 2.5, or a range FROM:TO:STEP such as 0:10:0.5.")


def _by_axis(option: str, text: str) -> list[float]:
    with suppress(ValueError):
        if len(numbers := [*map(float, text.replace("x", ",").split(","))]) in (2, 3):
            return numbers
    raise InvalidInputError(f"{option} {text!r} is not two numbers, or three in 3-D; separate them by a comma.")


def _plane(text: str) -> dict[str, Any] | str:
    """The schema judges each number or expression."""
    if re.fullmatch(r"\w+", text):
        return text
    if across := re.fullmatch(r"\s*([xyz])\s*=(.+)", text):
        return {across[1]: across[2].strip()}
    center, *others = (part.split(",") for part in text.split(":"))
    if len(center) == 3 and [*map(len, others)] in ([3], [3, 1]):
        return {"center": center, "normal": others[0], "radius": others[1][0] if others[1:] else None}
    raise InvalidInputError(f"--slice {text!r} is not a plane; write z=2, or a center and a normal as 1,1,1:0,1,1.")


COMMANDS = (
    _command("solve", "Run the full solver on a spec, with no model. It needs only a flow.", Argument(**SOURCE), "fom"),
    _command(
        "query",
        "Evaluate a model. In the cavities, nu is the lid's shape, not the viscosity.",
        Argument(**REFERENCE),
        "rom",
    ),
)
