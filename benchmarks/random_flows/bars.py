"""Whether the error bar and the chosen grid hold on random flows, against finite elements."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from time import process_time

import numpy as np

from benchmarks.harness import Bench, Row
from benchmarks.random_flows.families import FAMILIES, draw
from benchmarks.random_flows.parts import Case
from benchmarks.random_flows.truth import Solved, by_finite_elements, solved, true_numbers
from benchmarks.reference_flows import SCATTERED
from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import no_tick
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.surface_keys import FORCE_X, FORCE_Y, TORQUE
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.grid.ladder import Ladder, Room
from rocflow.solver.grid_choice import DEFAULT_ACCURACY, rung_after, rung_for
from rocflow.solver.mac2d.layouts import forget_layouts

HELD_OUT = range(200, 210)  # the bar's constants were fitted on lower seeds
_NOISE = 1e-5  # of an output's variation: smaller errors may be the reference's own


def with_truths(family: str, seeds: range) -> Iterator[tuple[Case, Numbers]]:
    """Those that the finite elements can solve."""
    for seed in seeds:
        with suppress(RuntimeError):
            truth = true_numbers(case := draw(family, seed))
            yield case, truth


def errors_and_bars(answer: Solved, truth: Numbers) -> dict[str, Floats]:
    """For each kind of number, `(2, numbers)`."""
    _, numbers, bars, _ = answer

    def counted(name: str, chosen: object, scale: Floats | float) -> Floats:
        errors = np.abs(numbers[name] - truth[name])[chosen]
        return np.array([errors, bars[name][chosen]])[:, errors > _NOISE * scale]

    found = {"probes": counted("probes", np.s_[:], np.ptp(truth["probes"], axis=1, keepdims=True) + 1e-6)}
    if "surfaces" in truth:
        force = np.nanmax(np.abs(truth["surfaces"][WALLS:, :TORQUE]), initial=0)
        if force < 1e-3 * np.nanmax(np.abs(truth["surfaces"][:, :TORQUE])):  # it is zero by symmetry
            force = np.inf
        found["forces"] = counted("surfaces", np.s_[WALLS:, :TORQUE], force)
        found["torques"] = counted("surfaces", np.s_[WALLS:, TORQUE], 0.1 * force)
        found["flows and means"] = counted("surfaces", np.s_[:, TORQUE + 1 :], 1.0)
    if "quantities" in truth:
        found["means over the fluid"] = counted("quantities", np.s_[:], 1.0)
    return found


def coverage_row(label: str, parts: list[Floats], least: float) -> Row:
    errors, bars = np.hstack(parts)
    covered, ratio = np.mean(errors <= bars), np.median(bars / errors)
    result = f"{len(errors)} numbers: {covered:.1%} covered, median bar {ratio:.1f} times the error"
    result += f", worst error {np.max(errors / bars):.1f} bars"
    is_whole = least > 0.98
    return Row(label, result, f"≥ {least:.0%}" + ", ≤ 4" * is_whole, covered >= least and (ratio <= 4 or not is_whole))


def coverage(_: Bench, seeds: range = HELD_OUT) -> Iterator[Row]:
    by_kind, flows = defaultdict(list), 0
    for family in FAMILIES:
        found = [errors_and_bars(solved(case), truth) for case, truth in with_truths(family, seeds)]
        flows += len(found)
        for kind, errors in (pair for each in found for pair in each.items()):
            by_kind[kind].append(errors)
        yield coverage_row(
            f"{len(found)} flows: {family}", [errors for each in found for errors in each.values()], 0.97
        )
    yield from (coverage_row(f"All {kind}", parts, 0.97) for kind, parts in by_kind.items())
    yield coverage_row(f"All {flows} flows", [part for parts in by_kind.values() for part in parts], 0.99)


def _of_species(numbers: Numbers, count: int) -> Numbers:
    """With all else unknown."""
    kept = {name: numbers[name].copy() for name in ("probes", "surfaces", "quantities")}
    kept["probes"][:-count] = kept["surfaces"][:, TORQUE : -2 * count] = np.nan
    return kept


def reacting(_: Bench, seeds: range = range(200, 230), refined: int = 6) -> Iterator[Row]:
    """More flows of that family, and their species by themselves. The first few are also solved on a finer mesh."""
    everything, by_kind, moves = [], defaultdict(list), []
    for k, (case, truth) in enumerate(with_truths("reacting flows", seeds)):
        found, count = solved(case), len(case.flow["species"])
        everything.append(np.hstack([*errors_and_bars(found, truth).values()]))
        of_species = errors_and_bars(found, _of_species(truth, count))
        for kind in ("probes", "flows and means", "means over the fluid"):
            by_kind[kind].append(of_species[kind])
        if k < refined:
            finer = by_finite_elements(case, case.flow, finer=1.4)
            moves.append((np.abs(finer["probes"] - truth["probes"]) / found.bars["probes"])[-count:].ravel())
    yield coverage_row(f"{len(everything)} reacting flows", everything, 0.97)
    yield from (coverage_row(f"Their species: {kind}", parts, 0.97) for kind, parts in by_kind.items())
    yield Row("The least covered flow", f"{min(np.mean(errors <= bars) for errors, bars in everything):.1%}")
    if moves:
        move = np.quantile(np.hstack(moves), 0.99)
        yield Row(f"A finer mesh moves 99% of {refined} flows' species by", f"{move:.3f} bars", "≤ 0.1", move <= 0.1)


def fine_grids(_: Bench) -> Iterator[Row]:
    """Forces beside the solid's own, and probes over the fluid beside the largest speed or their field's span."""
    for family in ("turned bodies", "plates", "pipes", "swirls", "lattices", "conducting bodies", "real fluids"):
        forces, probes = [0.0], []
        for case, truth in with_truths(family, HELD_OUT[:5]):
            found, true = solved(case, Flow.model_validate(case.flow | {"grid": [256, 128]})).numbers, truth["probes"]
            scales = np.r_[[np.hypot(*true[:2]).max()] * 2, np.ptp(true[2:], axis=1)]
            probes.append((np.quantile(np.abs(found["probes"] - true)[:, :SCATTERED], 0.99, axis=1) / scales).max())
            if family != "swirls":  # whose balls have no force
                loads = truth["surfaces"][WALLS, :TORQUE]
                forces.append(np.hypot(*(found["surfaces"][WALLS, :TORQUE] - loads)) / np.hypot(*loads))
        most = 0.02 if family in ("plates", "swirls") else 0.01
        result = f"forces {max(forces):.2%}, 99% of probes {max(probes):.2%}"
        yield Row(f"{len(probes)} {family}, on 256 × 128", result, f"≤ {most:.0%}", max(*forces, *probes) <= most)


def tips(_: Bench) -> Iterator[Row]:
    for family in ("triangles", "aerofoils"):
        forces, torques = [], []
        for case, truth in with_truths(family, HELD_OUT):
            true, found = truth["surfaces"][WALLS], solved(case, Flow.model_validate(case.flow | {"grid": [256, 128]}))
            errors, force = found.numbers["surfaces"][WALLS] - true, np.hypot(true[FORCE_X], true[FORCE_Y])
            outline = found.solution.layout.domain.shapes[0].vertices @ [1, 1j]
            forces.append(np.hypot(errors[FORCE_X], errors[FORCE_Y]) / force)
            torques.append(abs(errors[TORQUE]) / (force * np.abs(outline[:, None] - outline).max() / 2))
        for name, found in (("force", forces), ("torque", torques)):
            yield Row(f"{family} on 256 × 128: worst {name}", f"{max(found):.2%}", "≤ 1%", max(found) <= 0.01)


def _true_error(truth: Floats, found: Floats) -> float:
    """As `grid_error` measures it, from probes that are spread over the fluid."""
    truth, errors = truth[:, :SCATTERED], (found - truth)[:, :SCATTERED]
    of_t = [np.abs(errors[3]).mean() / np.abs(truth[3] - truth[3].mean()).mean()] if len(truth) > 3 else []
    return float(max([np.hypot(*errors[:2]).mean() / np.hypot(*truth[:2]).mean(), *of_t]))


def chosen_grids(_: Bench) -> Iterator[Row]:
    """As in a query, a grid whose check shows a miss is followed by a finer one. The choice is charged for both."""
    shares, costs = [], []
    for family in FAMILIES:
        for case, truth in with_truths(family, HELD_OUT[:4]):
            if case.exact or case.length != 1 or family == "swirls":
                continue
            forget_layouts()
            ladder, start = Ladder(Flow.model_validate(case.flow | {"grid": None}), {}, Room()), process_time()
            rung = rung_for(ladder, DEFAULT_ACCURACY, {}, None, no_tick)
            while True:
                forget_layouts()
                chosen, found = process_time(), solved(case, ladder.at(rung))
                error = found.solution.trust.sizes.held_to_accuracy
                if error <= DEFAULT_ACCURACY or rung >= ladder.top:
                    break
                rung = min(rung_after(rung, error, DEFAULT_ACCURACY), ladder.top)
            costs.append((chosen - start) / (process_time() - chosen))
            shares.append(_true_error(truth["probes"], found.numbers["probes"]) / DEFAULT_ACCURACY)
    met = np.mean(np.array(shares) <= 1)
    yield Row(f"Of {len(shares)} flows with no grid, those that meet `accuracy`", f"{met:.0%}", "≥ 90%", met >= 0.9)
    yield Row("Their worst error ÷ `accuracy`", f"{max(shares):.2f}", "≤ 2", max(shares) <= 2)
    result = f"{np.median(costs):.2f}, and {max(costs):.2f} at most"
    yield Row("The choice's time ÷ that of the checked solve: median", result, "≤ 1", max(costs) <= 1)
