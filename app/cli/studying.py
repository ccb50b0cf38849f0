"""`sensitivity`, `optimize`, `pareto` and `calibrate`: the Python model's methods, as commands."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rocflow.app.backends import backend
from rocflow.app.cli.arguments import Reference, Server
from rocflow.app.cli.console import notices, output, warn
from rocflow.app.settings import Settings
from rocflow.solver.errors import InvalidInputError

if TYPE_CHECKING:
    from rocflow.app.python.model import Model

_LIMITS = "Re=20 fixes a parameter, and Re=10:30 narrows its range."
_PLUS_MINUS = re.compile(r"\+/?-|±|,")
_NO_SEPARATOR = re.compile(r"(?!)")

Limits = Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...", help=_LIMITS)]
Starts = Annotated[int, Option(help="How many points to search from.")]
Seed = Annotated[int, Option(help="For the sample of the ranges.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Constraints = Annotated[
    list[str] | None, Option(metavar="CONSTRAINT", help="Such as 'outlet_T >= 0.2'; repeat for more.")
]
Cases = Annotated[
    list[str] | None,
    Option("--case", metavar="NAME:P=VALUE,...", help="An operating point, such as back:Q=-1; then read back.dp."),
]
CaseTable = Annotated[Path | None, Option("--cases", metavar="FILE", help="A table of them, with a column 'case'.")]
Encoding = Annotated[str | None, Option(help="The table's, such as cp1251. Default: UTF-8 or UTF-16, else a guess.")]


def sensitivity(
    name: Reference,
    limits: Limits = None,
    samples: Annotated[int | None, Option(help="Default: until the indices settle.")] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    server: Server = None,
) -> None:
    """Rank the parameters by their share of each quantity's variance: Sobol indices."""
    options = _limits(limits or [])
    _report(name, server, as_json, lambda model: model.sensitivity(**options, samples=samples, seed=seed))


def optimize(
    name: Reference,
    limits: Limits = None,
    minimize: Annotated[str | None, Option(metavar="EXPR", help="In the quantities and the parameters.")] = None,
    maximize: Annotated[str | None, Option(metavar="EXPR")] = None,
    subject_to: Constraints = None,
    case: Cases = None,
    case_table: CaseTable = None,
    encoding: Encoding = None,
    starts: Starts = 8,
    no_verify: Annotated[bool, Option("--no-verify", help="Skip the full solves at the optimum.")] = False,
    seed: Seed = 0,
    as_json: AsJson = False,
    server: Server = None,
) -> None:
    """Find the best parameters under constraints, and check them with the full solver on two grids."""
    options = _limits(limits or [])
    options.update(minimize=minimize, maximize=maximize, subject_to=subject_to or [], verify=not no_verify)
    options.update(cases=_cases(case, case_table, encoding))
    _report(name, server, as_json, lambda model: model.optimize(**options, starts=starts, seed=seed))


def pareto(
    name: Reference,
    limits: Limits = None,
    minimize: Annotated[list[str] | None, Option(metavar="EXPR", help="An objective; give two or more in all.")] = None,
    maximize: Annotated[list[str] | None, Option(metavar="EXPR")] = None,
    subject_to: Constraints = None,
    case: Cases = None,
    case_table: CaseTable = None,
    encoding: Encoding = None,
    points: Annotated[int, Option(help="How many designs to find.")] = 33,
    starts: Starts = 4,
    seed: Seed = 0,
    files: Annotated[
        list[Path] | None,
        Option("--output", "-o", metavar="FILE", help="Also write a table (.csv, .xlsx, .json) or a plot (.png)."),
    ] = None,
    as_json: AsJson = False,
    server: Server = None,
) -> None:
    """Find the designs at which no objective can be bettered without worsening another."""
    from rocflow.app.python.studies.front import require_savable

    for path in files or []:
        require_savable(path)
        if case_table and path.exists() and path.samefile(case_table):
            raise InvalidInputError(f"{path} is the table of cases; write to another file.")
    options = _limits(limits or [])
    options.update(minimize=minimize or [], maximize=maximize or [], subject_to=subject_to or [], points=points)
    options.update(cases=_cases(case, case_table, encoding))
    front = _report(name, server, as_json, lambda model: model.pareto(**options, starts=starts, seed=seed))
    for path in files or []:
        front.save(path)
        notices.print(f"Wrote {path}")


def calibrate(
    name: Reference,
    words: Annotated[
        list[str] | None, Argument(metavar="[QUANTITY=VALUE+-SIGMA]...", help=f"Such as drag=2.8+-0.05. {_LIMITS}")
    ] = None,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="Runs: columns of known parameters and measured quantities.")
    ] = None,
    fit: Annotated[
        list[str] | None, Option(metavar="NAME", help="An unknown parameter. Default: all that are not given.")
    ] = None,
    sigma: Annotated[
        list[str] | None, Option(metavar="QUANTITY=SIGMA", help="For a table, such as drag=0.05 or drag=2%.")
    ] = None,
    encoding: Encoding = None,
    starts: Starts = 4,
    no_model_error: Annotated[bool, Option("--no-model-error", help="Leave out the model's error bars.")] = False,
    seed: Seed = 0,
    as_json: AsJson = False,
    server: Server = None,
) -> None:
    """Fit the parameters to measured quantities, with standard errors."""
    words = words or []
    measured: Any = _by_name([word for word in words if _PLUS_MINUS.search(word)], _PLUS_MINUS, "drag=2.8+-0.05")
    if table and measured:
        raise InvalidInputError("Give the measurements in --table or on the command line, not in both.")
    if not table and (sigma or not measured):
        raise InvalidInputError("Give each measurement with its sigma, as in drag=2.8+-0.05; or runs, with --table.")
    measured = measured or _table(table, encoding)
    options = _limits([word for word in words if not _PLUS_MINUS.search(word)])
    options.update(model_error=not no_model_error, sigma=_sigmas(sigma) if sigma else None)
    options.update(fit=[each.strip() for names in fit for each in names.split(",")] if fit else None)
    _report(name, server, as_json, lambda model: model.calibrate(measured, **options, starts=starts, seed=seed))


def _by_name(words: list[str], separator: re.Pattern[str], example: str) -> dict[str, Any]:
    """The numbers of each word."""
    found = {}
    for word in words:
        name, _, text = word.partition("=")
        if name in found:
            raise InvalidInputError(f"'{name}' is given twice; give it once.")
        try:
            found[name] = [float(part) for part in separator.split(text)]
        except ValueError:
            raise InvalidInputError(f"{word!r} cannot be read; write it like {example}.") from None
    return found


def _table(path: Path | None, encoding: str | None) -> Any:
    from rocflow.app.python.studies.tables import TableFile

    return TableFile(path, encoding) if path else None


def _sigmas(words: list[str]) -> dict[str, Any]:
    numbers = _by_name([word.removesuffix("%") for word in words], _NO_SEPARATOR, "drag=0.05 or drag=2%")
    return {
        name: f"{number:.15f}%" if word.endswith("%") else number
        for word, (name, (number,)) in zip(words, numbers.items(), strict=True)
    }


def _cases(words: list[str] | None, table: Path | None, encoding: str | None) -> Any:
    if not words:
        return _table(table, encoding)
    if table:
        raise InvalidInputError("Give the cases with --case or with --cases, not with both.")
    cases = {}
    for word in words:
        name, colon, settings = word.partition(":")
        if not colon:
            raise InvalidInputError(f"{word!r} cannot be read; write a case like back:Q=-1,T_in=20.")
        if name in cases:
            raise InvalidInputError(f"The case '{name}' is given twice; give it once.")
        numbers = _by_name(settings.replace(",", " ").split(), _NO_SEPARATOR, "back:Q=-1,T_in=20")
        cases[name] = {parameter: value for parameter, (value,) in numbers.items()}
    return cases


def _limits(words: list[str]) -> dict[str, Any]:
    given = _by_name(words, re.compile(r":|\.\."), "Re=20 or Re=10:30")
    fixed = {name: numbers[0] for name, numbers in given.items() if len(numbers) == 1}
    return {"fixed": fixed, "bounds": {name: numbers for name, numbers in given.items() if name not in fixed}}


def _report(reference: str, server: str | None, as_json: bool, study: "Callable[[Model], Any]") -> Any:
    import orjson

    from rocflow.app.python.display import text_without_warnings
    from rocflow.app.python.entry import open_model
    from rocflow.app.python.failures import RocflowWarning

    with warnings.catch_warnings(action="ignore", category=RocflowWarning):  # the result lists them
        result = study(open_model(backend(Settings(), server), reference))
    warn(result.warnings)
    if as_json:
        output.print(orjson.dumps(result.to_dict(), option=orjson.OPT_INDENT_2).decode())
    else:
        output.print(text_without_warnings(result))
    return result


COMMANDS = (sensitivity, optimize, pareto, calibrate)
