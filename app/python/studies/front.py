"""A Pareto front, as a table, a plot and a file."""

import io
import itertools
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson

from rocflow.app.formats import csv_format
from rocflow.app.formats.sheets import Sheet
from rocflow.app.formats.units import titled
from rocflow.app.python.display import Page, Printable
from rocflow.app.python.failures import as_rocflow_errors
from rocflow.app.python.plain import plain
from rocflow.models_store.files import write_users_files
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_SUFFIXES = (".csv", ".xlsx", ".json", ".png")
_PANEL_INCHES, _PANELS_ACROSS = (5.0, 4.0), 3


def require_savable(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InvalidInputError(f"A front cannot be saved as {path.name!r}; end the name in {', '.join(_SUFFIXES)}.")


@dataclass(frozen=True, repr=False, eq=False)
class Front(Printable):
    """What `Model.pareto` gives. Each array has a value for each design, in rising order of the first objective."""

    goal: str
    parameters: dict[str, Floats]  # the fixed ones too
    objectives: dict[str, Floats]  # by their text
    objective_uncertainty: dict[str, Floats]  # if the quantities' errors all push one way
    quantities: dict[str, Floats]  # by the model; with cases, each is `CASE.QUANTITY`
    uncertainty: dict[str, Floats]  # their error bars
    units: dict[str, str]
    warnings: list[str]

    def __len__(self) -> int:
        return len(next(iter(self.objectives.values())))

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(asdict(self)))

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each design. An error bar is under `uncertainty_NAME`."""
        import pandas

        return pandas.DataFrame({title: column for title, _, column in self._columns()})

    def plot(self) -> "Figure":
        """A panel for each pair of objectives, with their error bars. The figure is pyplot's."""
        from matplotlib import pyplot

        return self._draw(pyplot.figure)

    def save(self, path: str | os.PathLike[str]) -> None:
        """The table as .csv or .xlsx, everything as .json, or the plot as .png."""
        path = Path(path)
        require_savable(path)
        with as_rocflow_errors():
            write_users_files([(path, self._encoded(path.suffix.lower()))])

    def _columns(self) -> list[tuple[str, str | None, Floats]]:
        """Each one's title, unit and values."""
        bars = self.uncertainty | self.objective_uncertainty
        values = self.parameters | self.objectives | self.quantities
        columns = [(name, self.units.get(name), column) for name, column in values.items()]
        barred = [name for name in bars if name not in self.parameters]
        return columns + [(f"uncertainty_{name}", self.units.get(name), bars[name]) for name in barred]

    def _encoded(self, suffix: str) -> bytes:
        if suffix == ".json":
            return orjson.dumps(self.to_dict(), option=orjson.OPT_INDENT_2)
        if suffix == ".png":
            from matplotlib.figure import Figure

            self._draw(Figure).savefig(picture := io.BytesIO(), format="png")
            return picture.getvalue()
        from rocflow.app.formats import xlsx_format

        columns = self._columns()
        rows = np.column_stack([column for _, _, column in columns]).tolist()
        sheet = Sheet([titled(title, unit) for title, unit, _ in columns], rows)
        return csv_format.write_sheet(sheet) if suffix == ".csv" else xlsx_format.write_sheet(sheet)

    def _draw(self, new_figure: "Callable[..., Figure]") -> "Figure":
        pairs = list(itertools.combinations(self.objectives, 2))
        across, down = min(len(pairs), _PANELS_ACROSS), -(-len(pairs) // _PANELS_ACROSS)
        figure = new_figure(figsize=np.multiply(_PANEL_INCHES, (across, down)), layout="constrained")
        values, bars = self.objectives, self.objective_uncertainty
        for k, (x, y) in enumerate(pairs, 1):
            axes = figure.add_subplot(down, across, k)
            axes.errorbar(values[x], values[y], bars[y], bars[x], "o", markersize=4, ecolor="0.65", elinewidth=1)
            axes.set_xlabel(titled(x, self.units.get(x)), parse_math=False)
            axes.set_ylabel(titled(y, self.units.get(y)), parse_math=False)
        figure.suptitle(self.goal, fontsize="medium", wrap=True)
        return figure

    def _page(self) -> Page:
        columns: list[list[object]] = [[name, *column.tolist()] for name, column in self.parameters.items()]
        for text, column in self.objectives.items():
            if text not in self.parameters:
                columns.append([text, *column.tolist()])
                columns.append(["±", *(f"{bar:.2g}" for bar in self.objective_uncertainty[text])])
        return Page(f"{self.goal}: {len(self)} design(s)", [list(zip(*columns, strict=True))])
