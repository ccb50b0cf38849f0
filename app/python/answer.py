"""One answer, and the forms that it can take."""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rocflow.app import formats
from rocflow.app.backends.reply import scalars
from rocflow.app.backends.saving import beside, save_series
from rocflow.app.formats import FORMATS, JSON, SERIES, Format
from rocflow.app.formats.common import error_names, frame_numbers, is_spatial, trust
from rocflow.app.formats.sheets import answer_sheet
from rocflow.app.python.display import Page, Printable
from rocflow.app.python.failures import as_rocflow_errors, warn
from rocflow.app.python.plain import plain
from rocflow.app.query.schemas import Options
from rocflow.app.query.space import placed
from rocflow.app.validation import validate
from rocflow.models_store.files import write_users_files
from rocflow.solver.errors import InvalidInputError, describe, suggest
from rocflow.solver.flow.sections import Section
from rocflow.solver.post.numbers import Wanted

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

_NOT_OUTPUTS = ("t", "gradient", "uncertainty", "extrapolated")  # of a frame's keys


def _without_surfaces(part: Any) -> Any:
    """Also among its error bars and gradients."""
    if not isinstance(part, dict):
        return part
    return {
        key: _without_surfaces(each) for key, each in part.items() if key != "surfaces" or not isinstance(each, dict)
    }


class Answer(Printable):
    """What `Model.query` and `rocflow.solve` give.

    `answer[key]` is any key of the HTTP answer, with NumPy arrays for its fields and NaN for its nulls.
    """

    def __init__(self, content: dict[str, Any], query: dict[str, Any]) -> None:
        self._content, self._query = content, query

    def __getitem__(self, key: str) -> Any:
        return self._content[key]

    def __contains__(self, key: object) -> bool:
        return key in self._content

    def keys(self) -> list[str]:
        return list(self._content)

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._content["parameters"])

    @property
    def frames(self) -> list[dict[str, Any]]:
        """The outputs at each time. A steady flow has one frame."""
        return list(self._content["frames"])

    @property
    def quantities(self) -> dict[str, float]:
        """Those of the last frame, and any statistics."""
        return scalars(self._content)

    @property
    def uncertainty(self) -> dict[str, float]:
        """The error bar of each of `quantities`, if the query asked for them."""
        return scalars(self._content, "uncertainty")

    @property
    def gradient(self) -> dict[str, dict[str, float]]:
        """`gradient[PARAMETER][QUANTITY]`, if the query asked for it."""
        return {name: scalars(self._content, "gradient", name) for name in self.frames[-1].get("gradient", ())}

    @property
    def warnings(self) -> list[str]:
        return list(self._content["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """Exactly as the HTTP answer: lists, and None where there is no number."""
        return dict(json.loads(JSON.write(self._content, self._wanted)))

    def to_xarray(self) -> "xarray.Dataset":
        """As the NetCDF format."""
        import xarray

        self._admit(FORMATS["netcdf"])
        content = io.BytesIO(FORMATS["netcdf"].write(self._content, self._wanted))
        return xarray.load_dataset(content, engine="scipy", decode_times=False, decode_timedelta=False)

    def to_pandas(self) -> "pandas.DataFrame":
        """As the CSV format: a row for each cell if there are fields, else for each probe, else for each frame."""
        import pandas

        self._admit(FORMATS["csv"])
        columns, rows = answer_sheet(self._content_for(FORMATS["csv"]), self._wanted)
        table = pandas.DataFrame(list(rows), columns=columns)
        return table.astype({name: float for name in columns if table[name].isna().all()})

    def save(self, path: str | os.PathLike[str]) -> None:
        """In the format that the suffix names, as `rocflow query -o` does."""
        path = Path(path)
        form = formats.by_suffix(path.suffix)
        self._admit(form)
        with as_rocflow_errors():
            if form is SERIES:
                save_series(self._content, self._wanted, path)
            else:
                write_users_files(
                    [(path, form.write(self._content_for(form), self._wanted)), *beside(self._content, path)]
                )

    def plot(self, name: str | None = None, *, slice: Mapping[str, Any] | None = None) -> "Figure":
        """A field or `"speed"`, with a panel for each frame; or the history of a quantity. The figure is pyplot's.

        Whole fields of a 3-D flow are shown in the plane `slice`, such as `{"z": 2}`, or else in a middle one.
        """
        from matplotlib import pyplot

        from rocflow.app.formats.png_format import draw

        fields = self._wanted.fields
        velocities = [*"uvw"[: 2 + is_spatial(self._content)]]
        pictures = {"speed": velocities} if set(velocities) <= set(fields) else {}
        pictures |= {field: [field] for field in fields}
        histories = list(self.frames[0].get("quantities", ())) if len(self.frames) > 1 else []
        known = [*pictures, *histories]
        name = name or next(iter(known), "speed")
        if name not in known:
            held = f"; it has {', '.join(known)}" if known else ""
            if name in ("speed", *FORMATS["vtu"].holds, *error_names([self._content])) or not known:
                raise InvalidInputError(f"This answer has no '{name}' to plot{held}. Ask for the field in outputs.")
            raise InvalidInputError(f"'{name}' cannot be plotted; {suggest(name, known)}")
        if name in pictures:
            wanted = Wanted(tuple(pictures[name]), staggered=self._wanted.staggered)
            FORMATS["png"].admit(wanted, False)
            return draw(self._to_plot(slice), wanted, pyplot.figure)
        figure, axes = pyplot.subplots(layout="constrained")
        axes.plot(*zip(*sorted((frame["t"], frame["quantities"][name]) for frame in self.frames), strict=True))
        axes.set(xlabel="t", ylabel=name, title=self._title)
        return figure

    def _to_plot(self, plane: Mapping[str, Any] | None) -> dict[str, Any]:
        from rocflow.app.formats.cutting import cut

        content = self._content
        if plane is None:
            return content
        if not is_spatial(content) or "slice" in content:
            raise InvalidInputError("slice cuts the whole fields of a 3-D flow, which this answer lacks; leave it out.")
        section = validate(Options, {"slice": plain(plane)}).slice
        if not isinstance(section, Section):
            raise InvalidInputError('plot takes a plane as its slice, such as {"z": 2}; give a name to solve instead.')
        has_units = "outputs" in content.get("units", ())
        return cut(content, self._wanted.fields, placed(section, self.parameters, has_units=has_units))

    @property
    def _wanted(self) -> Wanted:
        outputs = tuple(key for key in self.frames[0] if key not in _NOT_OUTPUTS)
        outputs += ("statistics",) if "statistics" in self._content else ()
        points = np.array(self._query["points"], dtype=float) if self._query.get("points") else None
        along = tuple(self.frames[0].get("profiles", ()))
        return Wanted(outputs, points, staggered=self._query.get("layout") == "staggered", along=along)

    def _content_for(self, form: Format) -> dict[str, Any]:
        """Unasked, a 3-D flow's surfaces would add a hundred columns to each of a million rows."""
        if not form.is_sheet or not is_spatial(self._content) or self._query.get("outputs"):
            return self._content
        return self._content | {"frames": [_without_surfaces(self.frames[0])]}

    def _admit(self, form: Format) -> None:
        """Warn only of leaving out what the query asked for by name."""
        gradient, uncertainty = (bool(self._query.get(key)) for key in ("gradient", "uncertainty"))
        wanted = self._wanted
        named = self._query.get("outputs") or [*filter(form.can_hold, wanted.outputs)]
        wanted.outputs = tuple(name for name in wanted.outputs if name in named)
        warn(form.admit(wanted, gradient, uncertainty))

    @property
    def _title(self) -> str:
        model, version = self._content["model"], self._content["version"]
        source = f"{model}@{version}" if version else model or "flow"
        return " at ".join(filter(None, (source, describe(self.parameters))))

    def _page(self) -> Page:
        last, bars = self.frames[-1], self.uncertainty
        values = self.quantities or frame_numbers({"summary": last.get("summary", {})}, ())
        rows = [[name, value, f"{bars[name]:.2g}" if name in bars else None] for name, value in values.items()]
        notes = [f"Outputs: {', '.join(self._wanted.outputs)}."]
        if is_spatial(self._content):
            notes.append(f"Cells: {' × '.join(f'{count:.0f}' for count in self._content['cells'])}.")
        if last["t"] is not None:
            notes.append(f"Frames: {len(self.frames)}. The last is at t={last['t']:g}.")
        return Page(f"{self._title} ({trust(self._content)})", [[["quantity", "value", "±"], *rows]], notes)
