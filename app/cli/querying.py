"""`rocflow query`: one parameter set, or a table of them."""

import sys
import time
from pathlib import Path
from typing import Any

from app import formats
from app.cli.backends import Local, Remote
from app.cli.console import notices, progress_bar, warn
from app.cli.table_file import read_table
from app.formats import Format
from app.query.plan import make_plan, quarter_points
from app.query.schemas import Options
from app.settings import Settings
from app.validation import validate
from solver.errors import InvalidInputError, RocflowError
from solver.flow.parameters import ParameterSpace
from solver.geometry.grid import Grid


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def parse_assignments(words: list[str]) -> dict[str, float]:
    parameters = {}
    for word in words:
        name, _, text = word.partition("=")
        if name in parameters:
            raise InvalidInputError(f"The parameter '{name}' is given twice; give it once.")
        try:
            parameters[name] = float(text)
        except ValueError:
            raise InvalidInputError(f"{word!r} is not a parameter with a number; write it like Re=400.") from None
    return parameters


def parse_pair(option: str, text: str) -> list[float]:
    try:
        first, second = map(float, text.replace("x", ",").split(","))
    except ValueError:
        raise InvalidInputError(f"{option} {text!r} is not two numbers; separate them by a comma.") from None
    return [first, second]


def _deliver(content: bytes, path: Path | None) -> None:
    if path is None:
        sys.stdout.buffer.write(content.removesuffix(b"\n") + b"\n")
    else:
        path.write_bytes(content)
        notices.print(f"Wrote {path}")


def query_one(where: Local | Remote, reference: str, body: dict[str, Any], path: Path | None) -> None:
    form = formats.by_suffix(path.suffix) if path else formats.JSON
    if path is None:  # whole fields would flood the terminal
        body.setdefault("outputs", ["summary", "vortices", *["probes"] * ("points" in body)])
    content, warnings = where.query(reference, body, form)
    warn(warnings)
    _deliver(content, path)


def query_table(
    where: Local | Remote, settings: Settings, reference: str, body: dict[str, Any], table_path: Path, path: Path | None
) -> None:
    """Parameters on the command line hold for every row. Rows that fail are reported, and the rest are written."""
    form = (formats.by_suffix(path.suffix) if path else formats.FORMATS["csv"]).for_batches()
    info, common = where.model(reference), body.pop("parameters")
    space = ParameterSpace(info.spec.parameters)
    common = space.spell(common)
    table = read_table(table_path, space.names, space.ranges.keys() - common.keys())
    if both := sorted(common.keys() & table.sets[0].keys()):
        raise InvalidInputError(f"'{both[0]}' is both a column and on the command line; give it once.")
    warn(f"The column {name!r} names no parameter, and is ignored." for name in table.ignored)
    if "probes" in body.setdefault("outputs", ["probes", "summary"]) and "points" not in body:
        body["points"] = quarter_points(info.spec.flow)
        notices.print("The probes are at", *(f"{x:g},{y:g}" for x, y in body["points"]), "(--point chooses others).")
    plan = make_plan(validate(Options, body), info.spec.flow, Grid.of(info.spec.flow), form, settings)
    sets = [common | values for values in table.sets]
    results = _in_chunks(where, f"{info.name}@{info.version}", body, sets, form, settings.max_values // plan.effort)
    warn(dict.fromkeys(info.warnings + plan.warnings))
    _deliver(form.write_batch(results, plan.wanted), path)
    failed = [
        (line, each["error"]["detail"]) for line, each in zip(table.lines, results, strict=True) if "error" in each
    ]
    for line, detail in failed[:10]:
        notices.print(f"{table_path}, line {line}: {detail}")
    if failed:
        raise RocflowError(f"{len(failed)} of {len(results)} rows failed; the output has the cause of each.")


def _in_chunks(
    where: Local | Remote, reference: str, body: dict[str, Any], sets: list[dict[str, float]], form: Format, most: int
) -> list[dict[str, Any]]:
    """Chunks grow until each takes about half a second, which keeps the progress bar moving."""
    results: list[dict[str, Any]] = []
    size = 1
    with progress_bar(reference) as update:
        while len(results) < len(sets):
            started = time.monotonic()
            results += where.batch(reference, body | {"parameters": sets[len(results) : len(results) + size]}, form)
            update(len(results) / len(sets), f"{len(results)} of {len(sets)} rows")
            size = max(1, min(2 * size if time.monotonic() - started < 0.3 else size // 2, most, 2000))
    return results
