"""The parts of an answer, in the flat shapes that file formats need."""

import json
import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import orjson

from rocflow.app.answer import Answer
from rocflow.solver.arrays import Floats

_HEADER = (
    "model",
    "version",
    "solver",
    "parameters",
    "cells",
    "error_estimate",
    "warnings",
    "grid_error",
    "stable",
    "stable_against",
    "reynolds",
    "coordinates",
    "periodic",
    "conducting",
    "permeable",
    "units",
    "zones",
    "sections",
    "patches",
    "slice",
)
ERROR_KINDS = ("error_estimate", "grid_error")
REYNOLDS_NAMES = ("reynolds", "metadata_reynolds")
_PREFIXES = r"(probes?|gradient|uncertainty|extrapolated|quantity|surface|solid|vertex_of|parameter|column|input)_.*"
# What any format calls something else. A quantity has one flat name in all of them.
_TAKEN = re.compile(
    rf"{_PREFIXES}|[uvpT](_\d+)?|psi(_m..)?|vorticity|kinetic_energy|[xy](_nodes|_bounds)?|t|time|probe|points|ends|xy|"
    r"streamlines|vortices|outside|model|version|solver|parameters|metadata(_units)?|warnings|stable|error|"
    r"(error_estimate|grid_error)(_.*)?|file|allow_pickle"
)


def metadata_json(answer: Answer) -> str:
    return orjson.dumps({key: answer[key] for key in _HEADER if key in answer}, default=np.ndarray.tolist).decode()


def trust_json(answer: Answer) -> str:
    """All that `trust` reads. It goes in a header, so it is ASCII whatever the species are called."""
    text = orjson.dumps({key: answer.get(key) for key in (*ERROR_KINDS, "stable")})
    return json.dumps(orjson.loads(text), separators=(",", ":"))


def errors(answer: Answer, kind: str) -> dict[str, float | None]:
    """The `error_estimate` or the `grid_error` of each field; None where it is not known."""
    return {"velocity": None, "pressure": None} | (answer.get(kind) or {})


def error_names(answers: Iterable[Answer]) -> list[str]:
    """Those of the `errors`, as far as any of the answers knows them."""
    return [*max((errors(each, kind) for each in answers for kind in ERROR_KINDS), key=len)]


def source_columns(answer: Answer) -> dict[str, Any]:
    """The model, version, solver and error estimate as single values; None where there is none."""
    estimate = {f"error_estimate_{field}": value for field, value in errors(answer, "error_estimate").items()}
    return {key: answer[key] for key in ("model", "version", "solver")} | estimate


def check_columns(answer: Answer) -> dict[str, Any]:
    """The same for the grid's error, the flow's stability and its Reynolds number."""
    grid_error = {f"grid_error_{field}": value for field, value in errors(answer, "grid_error").items()}
    return grid_error | {"stable": answer.get("stable"), reynolds_name(answer): answer.get("reynolds")}


def reynolds_name(answer: Answer) -> str:
    """A spec's own `reynolds` keeps that name."""
    own = (answer["parameters"], answer["frames"][0].get("quantities", ()), answer.get("statistics") or ())
    return REYNOLDS_NAMES[any("reynolds" in names for names in own)]


def trust(answer: Answer) -> str:
    """How far to trust an answer, in a few words. The grid's error comes first, as it is nearly always the larger."""
    grid_error, estimate = answer.get("grid_error"), answer["error_estimate"]
    parts = [f"grid error {100 * grid_error['velocity']:.2g}% in velocity"] if grid_error else []
    kind = "model" if grid_error else "estimated"
    parts.append(f"{kind} error {max(estimate.values()):.1e}" if estimate else "full solver")
    return ", ".join(parts + ["unstable"] * (answer.get("stable") is False))


def times(answer: Answer) -> Floats | None:
    frames = answer["frames"]
    return None if frames[0]["t"] is None else np.array([frame["t"] for frame in frames])


def stacked(answer: Answer, name: str) -> Floats:
    """One field over all frames. It may share the answer's memory."""
    each = [frame[name] for frame in answer["frames"]]
    return np.asarray(each[0], dtype=float)[None] if len(each) == 1 else np.array(each, dtype=float)


def edges(middles: Floats) -> Floats:
    """The edges of cells, which start at 0 and have `middles` as their midpoints."""
    signs = (-1.0) ** np.arange(len(middles))
    found = np.append(0.0, 2 * signs * np.cumsum(signs * middles))
    found[-1] = float(f"{found[-1]:.12g}")  # the wall, without the rounding that the sum has gathered
    return found


def is_spatial(answer: Answer) -> bool:
    return len(answer.get("cells", ())) == 3


def field_axes(answer: Answer) -> list[str]:
    """The keys of `grid` that the fields run along, from their last index to their first."""
    return list(answer["slice"]["axes"]) if "slice" in answer else [*"xyz"[: 2 + is_spatial(answer)]]


def in_space(answer: Answer, along: list[Floats]) -> Floats:
    """The points `(..., 3)`, indexed as the fields are, that have these coordinates along the `field_axes`."""
    own = np.stack(np.meshgrid(*along[::-1], indexing="ij")[::-1], axis=-1)
    if "slice" in answer:
        return np.asarray(answer["slice"]["origin"] + own @ answer["slice"]["directions"])
    return own if len(along) == 3 else np.dstack([own, np.zeros(own.shape[:2])])


def centres(answer: Answer) -> list[Floats]:
    return [answer["grid"][axis] for axis in field_axes(answer)]


def rings_in(outline: Any) -> list[Floats]:
    """In an outline of several, each is closed, and each later one is followed by the outline's first point."""
    points, rings, start = np.asarray(outline), list[Floats](), 0
    rows = points.tolist()
    while start < len(rows):
        end = next((k for k in range(start + 1, len(rows)) if rows[k] == rows[start]), len(rows))
        rings.append(points[start:end])
        start = end + 1 + (start > 0)
    return rings


def solid_cells(answer: Answer, fields: Collection[str]) -> Any:
    """Shaped as a field: true for each cell of the centers layout whose centre is inside a solid, and has no value."""
    if blanked := [name for name in fields if name != "psi"]:
        return np.all([np.isnan(answer["frames"][0][name]) for name in blanked], axis=0)
    from matplotlib.path import Path  # slow, and only ψ has values inside solids

    x, y = np.meshgrid(answer["grid"]["x"], answer["grid"]["y"])
    solid = np.zeros(x.shape, dtype=bool)
    for name, outline in answer.get("solids", {}).items():
        within = Path(outline).contains_points(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
        solid |= within != (name in answer.get("outside", ()))
    return solid


def _is_taken(name: str, frame: dict[str, Any]) -> bool:
    """Without swirl, a quantity may be called w. In one row, the probes of a species A are `A_0`, `A_1`, ..."""
    is_probed = re.sub(r"_\d+$", "", name) in frame.get("probes", ()) or name in frame.get("probes", ())
    return bool(is_probed or (name == "w" and name in frame) or _TAKEN.fullmatch(name))


def _flattened(stem: str, nested: Any) -> dict[str, Any]:
    if not isinstance(nested, dict):
        return {stem.replace(".", "_"): nested}
    return {name: value for key, inner in nested.items() for name, value in _flattened(f"{stem}_{key}", inner).items()}


def frame_numbers(frame: dict[str, Any], parameters: Collection[str], probes: str = "probes_") -> dict[str, Any]:
    """All but a frame's fields and curves, under flat names: `probes_u`, `left_force_x`, `gradient_Re_psi_min`."""
    numbers = {probes + name: values for name, values in frame.get("probes", {}).items()} | frame.get("summary", {})
    for surface, values in frame.get("surfaces", {}).items():
        stem = f"surface_{surface}" if re.fullmatch(_PREFIXES, f"{surface}_") else surface
        numbers |= {f"{stem}_{key}": value for key, value in values.items()}
    numbers |= _flattened("balance", frame.get("balances", {}))
    for name, value in frame.get("quantities", {}).items():
        taken = name in numbers or name in parameters or _is_taken(name, frame)
        numbers[f"quantity_{name}" if taken else name] = value
    nested = {f"gradient_{parameter}": each for parameter, each in frame.get("gradient", {}).items()}
    nested |= {key: frame[key] for key in ("uncertainty", "extrapolated") if frame.get(key)}
    for prefix, inner in nested.items():
        numbers |= {f"{prefix}_{name}": value for name, value in frame_numbers(inner, parameters, probes).items()}
    return numbers


def statistic_numbers(answer: Answer) -> dict[str, Any]:
    """The statistics under flat names: `St`, `uncertainty_St`, `gradient_Re_St`."""
    if not answer.get("statistics"):
        return {}
    frame = answer["frames"][0]
    taken = {*frame_numbers(frame, answer["parameters"]), *answer["parameters"]}
    names = {
        name: f"statistic_{name}" if name in taken or _is_taken(name, frame) else name for name in answer["statistics"]
    }
    parts = {"": answer} | {f"gradient_{name}_": each for name, each in answer.get("gradient", {}).items()}
    parts |= {f"{key}_": answer[key] for key in ("uncertainty", "extrapolated") if answer.get(key)}
    return {prefix + names[name]: value for prefix, part in parts.items() for name, value in part["statistics"].items()}


def solid_arrays(answer: Answer) -> dict[str, np.ndarray]:
    """Of a 3-D flow's solids: their triangles, and their outlines in a slice, with a row of NaN between two rings."""
    found = {
        f"solid_{part}_{name}": array for name, mesh in answer.get("meshes", {}).items() for part, array in mesh.items()
    }
    for name, rings in answer.get("outlines", {}).get("solids", {}).items():
        found[f"solid_outline_{name}"] = np.vstack([row for ring in rings for row in (ring, [np.nan] * 2)][:-1])
    return found


def slice_arrays(answer: Answer) -> dict[str, Floats]:
    return {f"slice_{key}": answer["slice"][key] for key in ("origin", "directions") if "slice" in answer}


def stacked_profiles(answer: Answer) -> dict[str, Floats]:
    """Each column of each profile, `(frames, stations)`, under a name such as `profile_bottom_shear_stress`."""
    each = [frame.get("profiles", {}) for frame in answer["frames"]]
    return {
        f"profile_{name}_{key}": np.array([profiles[name][key] for profiles in each], dtype=float)
        for name, profile in each[0].items()
        for key in profile
    }


def stacked_numbers(answer: Answer) -> dict[str, Floats]:
    """`frame_numbers` over all frames."""
    each = [frame_numbers(frame, answer["parameters"]) for frame in answer["frames"]]
    return {name: np.array([numbers[name] for numbers in each], dtype=float) for name in each[0]}
