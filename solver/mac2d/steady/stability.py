"""Whether small disturbances of a steady flow die out."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.flow.carrier import is_only_carried, moves_the_flow
from rocflow.solver.linalg.arnoldi import Search, slowest
from rocflow.solver.mac2d.layout.fields import VELOCITY, parts_of
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layouts import terms_in
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.newton.runaway import rises
from rocflow.solver.mac2d.terms.base import Linearised
from rocflow.solver.mac2d.terms.reaction import Reaction

_STEPS = (40, 70, 110, 170, 250)  # Arnoldi steps after which the Ritz values are looked at
_CONVERGED = 1e-3  # the error of a rate, over σ
_PATTERN = 1e-4  # a flow that varies this much along a sliding axis may be shifted, which is no instability
_NEUTRAL = 1e-4  # of σ: the rate of that shift, which only the grid makes other than zero
_UNIFORM = 1e-12  # of T's level: a smaller span is round-off


class Disturbance(NamedTuple):
    rate: float
    shape: Floats  # of the unknowns, over their units. Its largest is 1
    units: Floats


class Growth(NamedTuple):
    rate: float  # of the least stable disturbance, over the flow's own rate σ; negative if the flow is stable
    is_close: bool  # to zero, so that a finer grid might decide otherwise
    drifting: Disturbance | None = None  # the least stable of those that do not oscillate


class _Scales(NamedTuple):
    shift: float  # σ: the flow's own rate
    viscous_rate: float  # of the slowest diffusion across the box
    units: Floats  # of each unknown
    disturbed: Ints  # the unknowns that can take part in an instability


def can_be_unstable(layout: Layout) -> bool:
    return any(term.can_destabilise for term in layout.shared(terms_in))


def _is_passive(problem: Problem, operands: Floats, *, is_uniform: bool) -> bool:
    """Whether the scalars' own disturbances can only fade. On a grid that does not resolve T, they may seem to grow."""
    flow = problem.operators.layout.flow
    if flow.source_reads_t and rises(problem, operands).any():
        return False
    if not is_only_carried(flow):
        return False
    feels_the_flow = not is_uniform or any(map(flow.source_reads, flow.flow_values - {"T"}))
    return not (moves_the_flow(flow, "T") and feels_the_flow)


def _scales(problem: Problem, state: Floats, operands: Floats) -> _Scales:
    scheme, layout = problem.operators.scheme, problem.operators.layout
    side = min(layout.grid.width, layout.grid.height)
    pieces = [piece for shape in layout.domain.shapes for piece in shape.pieces]
    length = min([side, *(np.ptp(shape.vertices, axis=0).max() for shape in pieces)])
    speed = np.abs(operands[VALUE, layout.speed_rows]).max()
    spans, scalar_units = {}, np.ones(len(layout.groups))  # one that is zero everywhere has no scale, and takes any
    is_uniform = True  # of T
    for name in layout.boundary.transported:
        field = parts_of(name).fluid
        values = state[layout.scalars[field]][layout.cuts.volumes > 0]
        spans[name], level = float(np.ptp(values)), float(np.abs(values).max())
        varies = spans[name] > _UNIFORM * level
        scalar_units[layout.groups.index(field.group)] = spans[name] if varies else level or 1.0
        is_uniform &= name != "T" or not varies

    slopes, rates, feeds_itself = problem.slopes(operands), [speed / length], False
    for term in layout.shared(terms_in):
        readings, by_reading = (scheme.packing.of_term(term, each) for each in (operands, slopes))
        rates.append(term.growth_rate(Linearised(readings, by_reading, length, spans)))
        feeds_itself |= bool(layout.flow.species) and isinstance(term, Reaction) and rates[-1] > 0
    is_speed = scheme.unknowns.groups == layout.groups.index(VELOCITY.group)
    is_passive = not feeds_itself and _is_passive(problem, operands, is_uniform=is_uniform)
    diffusion = problem.diffusion[0] if is_passive else min(filter(None, problem.diffusion))
    viscous_rate = np.pi**2 * diffusion / side**2
    shift = max(*rates, 4 * viscous_rate)
    flux = 0.1 * shift * length**2 * (length if layout.flow.is_round else 1)
    units = np.select([scheme.unknowns.is_psi, is_speed], [flux, shift * length], scalar_units[scheme.unknowns.groups])
    return _Scales(shift, viscous_rate, units, np.flatnonzero(is_speed | (not is_passive)))


def _variation(problem: Problem, state: Floats, axis: int) -> float:
    """How much the velocity varies along an axis, over its scale."""
    grid, operands = problem.operators.layout.grid, problem.read(state)
    variation = max(np.ptp(each, axis=1 - axis).max() for each in grid.split_faces(operands[VALUE, : grid.faces]))
    return float(variation / problem.scales(operands)[0])


def growth(problem: Problem, state: Floats, tick: Tick) -> Growth:
    operators = problem.operators
    if not can_be_unstable(operators.layout):
        return Growth(-1.0, False)
    operands = problem.read(state)
    shift, viscous_rate, all_units, disturbed = _scales(problem, state, operands)
    jacobian, mass = operators.jacobian(operators.slopes(operands, problem.diffusion, shift)), operators.mass_matrix
    if len(disturbed) < len(all_units):
        mass = csr_array(mass[disturbed][:, disturbed])
    lu, units = operators.factorised(jacobian, disturbed), all_units[disturbed]

    def step(vector: Floats) -> Floats:
        return lu.solve(mass @ (units * vector)) * shift / units

    may_slide = any(_variation(problem, state, axis) > _PATTERN for axis in operators.layout.sliding_axes)
    spectrum = slowest(step, len(units), Search(_STEPS, _CONVERGED, _NEUTRAL * may_slide), tick)
    # Rolls that may lie anywhere have a double rate, which round-off can split into a complex pair.
    drifting, steady = None, np.flatnonzero(np.abs(spectrum.rates.imag) < _NEUTRAL)
    if len(steady):
        least_stable = steady[spectrum.rates.real[steady].argmax()]
        shape = np.zeros(len(all_units))
        shape[disturbed] = spectrum.modes[least_stable].real @ spectrum.vectors
        shape /= shape[np.abs(shape).argmax()]
        drifting = Disturbance(float(spectrum.rates.real[least_stable] * shift), shape, all_units)
    return Growth(spectrum.worst, spectrum.is_close(viscous_rate / shift), drifting)
