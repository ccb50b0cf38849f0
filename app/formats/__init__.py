"""The registry of output formats, for HTTP and for `rocflow query -o`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from rocflow.app.answer import Answer
from rocflow.solver.core.fields import FIELDS
from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.post.numbers import Wanted

if TYPE_CHECKING:
    from rocflow.app.formats.sheets import Sheet

_SCALARS = ("summary", "surfaces", "balances", "quantities", "statistics", "uncertainty")
_NUMBERS = (*FIELDS, "profiles", "probes", *_SCALARS, "gradient")
_EVERYTHING = (*_NUMBERS, "streamlines", "vortices")
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_WORKBOOK_ROWS = 200_000  # of a 3-D flow's fields, which have some 25 columns


def _kind_of(output: str) -> str:
    """A species goes wherever T does."""
    return output if output in _EVERYTHING else "T"


@dataclass(frozen=True)
class Format:
    """Its writer is the module `app.formats.<name>_format`, which is imported when it is first needed."""

    name: str
    media_type: str
    suffix: str
    holds: tuple[str, ...]
    defaults: tuple[str, ...] = ("u", "v", "p")
    staggered: bool = True
    batches: bool = False
    is_sheet: bool = False  # rows under a header
    holds_meshes: bool = False  # the surfaces of a 3-D flow's solids

    def _writer(self, function: str) -> Callable[..., bytes]:
        return getattr(import_module(f"rocflow.app.formats.{self.name}_format"), function)

    def write(self, answer: Answer, wanted: Wanted) -> bytes:
        return self._writer("write")(answer, wanted)

    def write_batch(self, results: list[dict[str, Any]], wanted: Wanted) -> bytes:
        return self._writer("write_batch")(results, wanted)

    def write_sheet(self, sheet: "Sheet") -> bytes:
        return self._writer("write_sheet")(sheet)

    def write_arrays(self, arrays: dict[str, Any], wanted: Wanted) -> bytes:
        """A batch, from the arrays that npz has for it."""
        return self._writer("write_arrays")(arrays, wanted)

    def can_hold(self, output: str) -> bool:
        return _kind_of(output) in self.holds

    def default_outputs(self, probes: bool, gradient: bool, scalars: tuple[str, ...] = ()) -> tuple[str, ...]:
        """`gradient` stands for any option that needs numbers to apply to. The flow's `scalars` join the fields."""
        implied = ("probes",) if probes else ("summary",) if gradient else ()
        if implied and self.is_sheet and not set(self.defaults).isdisjoint(FIELDS):
            return implied  # its rows are either cells or probes
        defaults = self.defaults
        if scalars and "u" in defaults:
            defaults = (scalars[0], "streamlines") if self.name == "png" else (*defaults, *scalars)
        return tuple(dict.fromkeys(defaults + implied))

    def for_batches(self) -> "Format":
        if not self.batches:
            raise InvalidInputError(f"format '{self.name}' cannot hold a batch; use json, npz, netcdf, csv or xlsx.")
        if self.name == "json":
            return self
        # A table has a row for each parameter set, and no room for fields or profiles.
        table = replace(self, holds=_NUMBERS[len(FIELDS) + 1 :], defaults=("summary",))
        return table if self.is_sheet else replace(self, holds=_NUMBERS, holds_meshes=False)

    def admit_rows(self, rows: int) -> None:
        """Before a long solve. The writer counts them exactly."""
        if self.name == "xlsx" and rows > _WORKBOOK_ROWS:
            raise InvalidInputError(
                f"format 'xlsx' cannot hold a row for each of {rows:,} cells; give a slice or a resolution, or use csv."
            )

    def admit(self, wanted: Wanted, gradient: bool, uncertainty: bool = False) -> list[str]:
        """Refuse what this format cannot hold at all, and warn of what it leaves out."""
        if self.holds is _EVERYTHING:
            return []
        if wanted.staggered and wanted.fields and not self.staggered:
            raise InvalidInputError(
                f"format '{self.name}' needs the 'centers' layout; use npz or netcdf for 'staggered'."
            )
        if not any(map(self.can_hold, wanted.outputs)):
            held = ", ".join(name for name in self.holds if name not in ("gradient", "uncertainty"))
            raise InvalidInputError(f"format '{self.name}' holds none of these outputs; ask for {held}.")
        holds = self.holds
        if self.is_sheet and any(map(self.can_hold, wanted.fields)):  # its rows are cells, so they cannot be probes
            holds = (*FIELDS, *_SCALARS)
        elif self.is_sheet and "profiles" in wanted.outputs and "profiles" in holds:  # likewise
            holds = ("profiles", *_SCALARS)
        asked = (*wanted.outputs, *["gradient"] * gradient, *["uncertainty"] * uncertainty)
        lost = [name for name in asked if _kind_of(name) not in holds]
        return [f"The format '{self.name}' leaves out {', '.join(lost)}."] if lost else []


FORMATS = {
    each.name: each
    for each in (
        Format(
            "json",
            "application/json",
            ".json",
            _EVERYTHING,
            ("u", "v", "p", "streamlines"),
            batches=True,
            holds_meshes=True,
        ),
        Format("npz", "application/x-npz", ".npz", _EVERYTHING, batches=True, holds_meshes=True),
        Format("netcdf", "application/x-netcdf", ".nc", _NUMBERS, batches=True, holds_meshes=True),
        Format("vtk", "application/x-vtk", ".vtk", FIELDS, staggered=False, holds_meshes=True),
        Format("vtu", "application/x-vtu+xml", ".vtu", FIELDS, staggered=False, holds_meshes=True),
        Format("csv", "text/csv", ".csv", _NUMBERS, staggered=False, batches=True, is_sheet=True),
        Format("xlsx", _WORKBOOK, ".xlsx", _NUMBERS, staggered=False, batches=True, is_sheet=True),
        Format("png", "image/png", ".png", (*FIELDS, "streamlines"), ("u", "v", "streamlines"), staggered=False),
    )
}
JSON = FORMATS["json"]
SERIES = replace(FORMATS["vtu"], suffix=".pvd")  # several files, so only the command line writes it
_BY_MEDIA_TYPE = {each.media_type: each for each in FORMATS.values()} | {
    "application/netcdf": FORMATS["netcdf"],
    "application/*": JSON,
    "image/*": FORMATS["png"],
    "text/*": FORMATS["csv"],
    "*/*": JSON,
}


def by_name(name: str) -> Format:
    if name.lower() not in FORMATS:
        raise InvalidInputError(f"format {name[:40]!r} is not known; {suggest(name, FORMATS)}")
    return FORMATS[name.lower()]


def by_suffix(suffix: str) -> Format:
    suffixes = {each.suffix: each for each in (*FORMATS.values(), SERIES)}
    if suffix.lower() not in suffixes:
        raise InvalidInputError(f"No format has the suffix {suffix!r}; use one of: {', '.join(suffixes)}.")
    return suffixes[suffix.lower()]


def by_accept(header: str) -> Format:
    """The format that an Accept header ranks highest, or JSON if it names none."""
    if header in _BY_MEDIA_TYPE:
        return _BY_MEDIA_TYPE[header]
    best, rank = JSON, (0.0, 0)
    for entry in header.lower().replace(" ", "").split(","):
        media_type, _, quality = entry.partition(";q=")
        try:
            preference = (float(quality or 1), -media_type.count("*"))
        except ValueError:
            continue
        if (found := _BY_MEDIA_TYPE.get(media_type.partition(";")[0])) and preference[0] > 0 and preference > rank:
            best, rank = found, preference
    return best
