"""`--table`: an answer for each row of a table. Rows that fail are reported, and the rest are written."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rocflow.app import formats
from rocflow.app.answer import Answer
from rocflow.app.backends.reply import Body
from rocflow.app.cli.console import notices, progress_bar, warn
from rocflow.app.cli.querying import deliver, implied_outputs
from rocflow.app.cli.subjects import Subject
from rocflow.app.cli.tables.trust import worst_rows
from rocflow.app.cli.tables.writing import Results
from rocflow.app.formats import Format
from rocflow.app.limits import in_own_process
from rocflow.app.query.plan import make_plan, quarter_points
from rocflow.app.query.schemas import Options
from rocflow.app.settings import Settings
from rocflow.app.tables.reading import Table, read_table
from rocflow.app.validation import validate
from rocflow.solver.errors import InvalidInputError, RocflowError
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.post.quantities import Quantities

_CHUNK_SECONDS = 0.3  # chunks grow until each takes about this long, which keeps the progress bar moving
_LARGEST_CHUNK = 2000
_FAILURES_SHOWN = 10


def ask_table(
    subject: Subject, settings: Settings, body: Body, source: Path, encoding: str | None, path: Path | None
) -> None:
    """Parameters on the command line hold for every row."""
    form = (formats.by_suffix(path.suffix) if path else formats.FORMATS["csv"]).for_batches()
    common = ParameterSpace(dict.fromkeys(subject.names, 1.0)).spell(body.pop("parameters"))
    table = _read(subject, source, encoding, common)
    named = set(table.titles.values())
    on_command_line = {*common, *["x"] * ("points" in body), *["t"] * ("times" in body)}
    if both := sorted(on_command_line & named):
        raise InvalidInputError(f"'{both[0]}' is both a column and on the command line; give it once.")
    outputs = body.setdefault("outputs", _default_outputs(subject, body, "t" in named))
    if "x" in named and "probes" not in outputs:
        raise InvalidInputError(
            f"The columns {_listed(subject.flow.axes)} are each row's probe, but --outputs leaves out probes; add it."
        )
    if "x" in named:
        body["points"] = quarter_points(subject.flow, subject.middle | common)[:1]  # stands in for each row's own
    elif "probes" in outputs and "points" not in body:
        body["points"] = quarter_points(subject.flow, subject.middle | common)
        points = [",".join(f"{each:g}" for each in point) for point in body["points"]]
        notices.print("The probes are at", *points, "(--point chooses others).")
    quantities = Quantities.of(subject.definitions, subject.names)
    settings = in_own_process(settings, subject.flow)
    plan = make_plan(validate(Options, body), subject.flow, quantities, form, settings)
    results = _answer_rows(subject, body, common, table, form, min(settings.max_values // plan.effort, _LARGEST_CHUNK))
    warn(dict.fromkeys(subject.warnings + plan.warnings))
    answers = [_failure(each) if isinstance(each, RocflowError) else each for each in results]
    by_line = {row.line: answer for row, answer in zip(table.rows, answers, strict=True) if "error" not in answer}
    if closing := worst_rows(by_line):
        notices.print(closing)
    deliver(Results(table, answers, common, subject.flow.axes).write(form, plan.wanted), path)
    failed = [(row.line, each) for row, each in zip(table.rows, results, strict=True) if isinstance(each, RocflowError)]
    for line, error in failed[:_FAILURES_SHOWN]:
        notices.print(f"{source}, line {line}: {error}")
    if failed:
        raise RocflowError(f"{len(failed)} of {len(results)} rows failed; the output has the cause of each.")


def _listed(names: tuple[str, ...]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _default_outputs(subject: Subject, body: Body, has_times: bool) -> list[str]:
    implied = implied_outputs(subject, body | {"times": []} if has_times else body)
    return list(dict.fromkeys(["probes", "summary", *implied]))


def _read(subject: Subject, source: Path, encoding: str | None, common: dict[str, float]) -> Table:
    axes = subject.flow.axes
    names = [*subject.names, *axes, *["t"] * (subject.flow.time is not None)]
    required = [name for name in subject.required if name not in common]
    of_flow = dict.fromkeys(axes, subject.flow.units.length) | {"t": subject.flow.units.time}
    units = subject.units | {name: unit for name, unit in of_flow.items() if unit}
    converts = subject.flow.physical is not None
    table = read_table(source, names, required, encoding, units, converts=converts)
    if 0 < len({*axes} & set(table.titles.values())) < len(axes):
        warn(["A probe needs both an x and a y column." if len(axes) == 2 else "A probe needs columns x, y and z."])
        table = read_table(
            source, [name for name in names if name not in axes], required, encoding, units, converts=converts
        )
    warn(table.warnings)
    if placing := [f"{name} from {title!r}" for title, name in table.titles.items() if name in (*axes, "t")]:
        notices.print(f"Each row takes {', '.join(placing)}.")
    if carried := [repr(title) for title, name in table.titles.items() if name is None]:
        notices.print(f"Carried through, and not used: {', '.join(carried)}.")
    return table


def _failure(error: RocflowError) -> dict[str, Any]:
    from rocflow.app.api.problems import describe_error  # brings the server's libraries

    return {"error": describe_error(error)}


def _groups(table: Table, body: Body, coordinates: tuple[str, ...]) -> Iterator[tuple[Body, list[int]]]:
    """The rows that share a probe and a time, and their query."""
    groups: dict[tuple[float | None, ...], list[int]] = {}
    for k, row in enumerate(table.rows):
        if row.fault is None:
            groups.setdefault(tuple(map(row.values.get, coordinates)), []).append(k)
    for (*point, t), members in groups.items():
        yield body | ({} if point[0] is None else {"points": [point]}) | ({} if t is None else {"times": [t]}), members


def _answer_rows(
    subject: Subject, body: Body, common: dict[str, float], table: Table, form: Format, largest: int
) -> list[Answer | RocflowError]:
    rows = table.rows
    results: dict[int, Answer | RocflowError] = {
        k: InvalidInputError(row.fault) for k, row in enumerate(rows) if row.fault
    }
    size, coordinates = 1, (*subject.flow.axes, "t")
    with progress_bar(subject.label) as update:
        for query, waiting in _groups(table, body, coordinates):
            while waiting:
                chunk, waiting, started = waiting[:size], waiting[size:], time.monotonic()
                sets = [
                    common | {name: value for name, value in rows[k].values.items() if name not in coordinates}
                    for k in chunk
                ]
                try:
                    results |= zip(chunk, subject.ask_each(query, sets, form), strict=True)
                except InvalidInputError as error:  # about the probe or the time that these rows share
                    results |= dict.fromkeys(chunk, error)
                update(len(results) / len(rows), f"{len(results)} of {len(rows)} rows")
                quick = time.monotonic() - started < _CHUNK_SECONDS
                size = max(1, min(2 * len(chunk) if quick else len(chunk) // 2, largest))
    return [results[k] for k in range(len(rows))]
