"""How far an answer is from the truth, and whether its bars cover that."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.space.answers import Answer
from benchmarks.space.truth import SCATTERED, Truth, Values
from rocflow.solver.arrays import Floats
from rocflow.solver.core.bar_constants import BarConstants

_NOISE = 1e-4  # of an output's scale, which is the reference's tolerance. It leaves out what is given, or zero


def _vector(values: Values, name: str) -> Floats:
    return np.array([values.totals[f"{name}_{axis}"] for axis in "xyz"])


def about_centres(values: Values, centres: dict[str, Floats]) -> Values:
    """From torques about the origin."""
    totals = dict(values.totals)
    for name, centre in centres.items():
        torque = _vector(values, f"{name}.torque") - np.cross(centre, _vector(values, f"{name}.force"))
        totals |= {f"{name}.torque_{axis}": each for axis, each in zip("xyz", torque, strict=True)}
    return Values(values.probes, totals)


def _is_wet(true: Values) -> NDArray[np.bool_]:
    """Of each probe. Where the reference is at rest, one lies on a mesh's surface, and so perhaps within the solid."""
    speeds = np.linalg.norm(true.probes[:3], axis=0)
    return speeds > _NOISE * speeds.mean()


def _mean_error(found: Floats, true: Floats) -> float:
    """Of vectors, `(components, points)`."""
    return float(np.linalg.norm(found - true, axis=0).mean() / np.linalg.norm(true, axis=0).mean())


def relative_errors(found: Values, true: Values) -> dict[str, float]:
    """A field's is as `grid_error` measures it. A force or a heat flow is beside the flow's largest."""
    scattered = np.flatnonzero(_is_wet(true)[:SCATTERED])
    probes, exact = found.probes[:, scattered], true.probes[:, scattered]
    levels = exact.mean(axis=1, keepdims=True)
    varying = [_mean_error((probes - levels)[[k]], (exact - levels)[[k]]) for k in range(3, len(exact))]
    errors = {"velocity": _mean_error(probes[:3], exact[:3]), "pressure": varying[0]}
    if varying[1:]:
        errors["T or a species"] = max(varying[1:])
    if forces := [name.removesuffix("_x") for name in true.totals if name.endswith(".force_x")]:
        worst = max(np.linalg.norm(_vector(found, name) - _vector(true, name)) for name in forces)
        errors["force on a solid"] = float(worst / max(np.linalg.norm(_vector(true, name)) for name in forces))
    if heat := [name for name in true.totals if name.endswith(".heat_flow")]:
        worst = max(abs(found.totals[name] - true.totals[name]) for name in heat)
        errors["heat flow"] = worst / max(abs(true.totals[name]) for name in heat)
    drops = [each.totals["left.mean_pressure"] - each.totals["right.mean_pressure"] for each in (found, true)]
    if true.totals["left.flow_rate"] > _NOISE and abs(drops[1]) > 0.1 * np.ptp(exact[3]):
        errors["pressure drop"] = abs(drops[0] / drops[1] - 1)
    return errors


def _kind(name: str) -> str:
    kinds = {".force": "forces", ".torque": "torques", "fluid.": "means over the fluid"}
    return next((kind for part, kind in kinds.items() if part in name), "flows and means")


def errors_and_bars(answer: Answer, truth: Truth, constants: BarConstants) -> dict[str, Floats]:
    """For each kind of number, `(2, numbers)`."""
    found, true, bars = answer.values, about_centres(truth.values, answer.centres), answer.bars(constants)
    errors = np.abs(found.probes - true.probes)
    pairs, counts = np.array([errors, bars.probes]), ~(errors <= _NOISE * np.ptp(true.probes, axis=1, keepdims=True))
    counts &= _is_wet(true)
    is_close = np.arange(errors.shape[1]) >= SCATTERED
    by_kind = {"probes": pairs[:, counts & ~is_close], "probes beside solids": pairs[:, counts & is_close]}
    names, kinds = np.array(list(true.totals)), np.array([_kind(name) for name in true.totals])
    totals = np.array([(abs(found.totals[name] - true.totals[name]), bars.totals[name]) for name in names]).T
    force = max((abs(true.totals[name]) for name in names[kinds == "forces"]), default=0)
    scales = np.select([kinds == "forces", kinds == "torques"], [force, 0.1 * force], 1.0)
    counts = ~(totals[0] <= _NOISE * scales)
    return by_kind | {str(kind): totals[:, counts & (kinds == kind)] for kind in np.unique(kinds)}
