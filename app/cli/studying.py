"""`sensitivity`, `optimize` and `calibrate`: the Python model's methods, as commands."""

import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rocflow.app.backends import backend
from rocflow.app.cli.arguments import Reference, Server
from rocflow.app.cli.console import output, warn
from rocflow.app.settings import Settings
from rocflow.solver.errors import InvalidInputError

if TYPE_CHECKING:
    from rocflow.app.python.model import Model

_LIMITS = "Re=20 fixes a parameter, and Re=10:30 narrows its range."
_PLUS_MINUS = re.compile(r"\+/?-|±|,")

Limits = Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...", help=_LIMITS)]
Starts = Annotated[int, Option(help="How many points to search from.")]
Seed = Annotated[int, Option(help="For the sample of the ranges.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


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
    subject_to: Annotated[
        list[str] | None, Option(metavar="CONSTRAINT", help="Such as 'outlet_T >= 0.2'; repeat for more.")
    ] = None,
    starts: Starts = 8,
    no_verify: Annotated[bool, Option("--no-verify", help="Skip the full solves at the optimum.")] = False,
    seed: Seed = 0,
    as_json: AsJson = False,
    server: Server = None,
) -> None:
    """Find the best parameters under constraints, and check them with the full solver on two grids."""
    options = _limits(limits or [])
    options.update(minimize=minimize, maximize=maximize, subject_to=subject_to or [], verify=not no_verify)
    _report(name, server, as_json, lambda model: model.optimize(**options, starts=starts, seed=seed))


def calibrate(
    name: Reference,
    words: Annotated[
        list[str], Argument(metavar="QUANTITY=VALUE+-SIGMA...", help=f"Such as drag=2.8+-0.05. {_LIMITS}")
    ],
    starts: Starts = 4,
    no_model_error: Annotated[bool, Option("--no-model-error", help="Leave out the model's error bars.")] = False,
    seed: Seed = 0,
    as_json: AsJson = False,
    server: Server = None,
) -> None:
    """Fit the parameters to measured quantities, with standard errors."""
    measured = _by_name([word for word in words if _PLUS_MINUS.search(word)], _PLUS_MINUS, "drag=2.8+-0.05")
    if not measured:
        raise InvalidInputError("Give each measurement with its sigma, as in drag=2.8+-0.05.")
    options = _limits([word for word in words if not _PLUS_MINUS.search(word)])
    options.update(model_error=not no_model_error)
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


def _limits(words: list[str]) -> dict[str, Any]:
    given = _by_name(words, re.compile(r":|\.\."), "Re=20 or Re=10:30")
    fixed = {name: numbers[0] for name, numbers in given.items() if len(numbers) == 1}
    return {"fixed": fixed, "bounds": {name: numbers for name, numbers in given.items() if name not in fixed}}


def _report(reference: str, server: str | None, as_json: bool, study: "Callable[[Model], Any]") -> None:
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


COMMANDS = (sensitivity, optimize, calibrate)
