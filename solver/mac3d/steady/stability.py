"""Whether small disturbances of a steady flow die out. Each implicit step of the search is a few multigrid cycles."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.core.progress import report
from rocflow.solver.flow.materials import diffusivities_of
from rocflow.solver.flow.seams import is_uniform_along
from rocflow.solver.grid.space import width_of
from rocflow.solver.linalg.arnoldi import Search, slowest
from rocflow.solver.mac3d.cells.lattice import AXES
from rocflow.solver.mac3d.problem import FLOW, Fields
from rocflow.solver.mac3d.scalars.preconditioner import consumption
from rocflow.solver.mac3d.steady.linearised import Inverse, Linearised
from rocflow.solver.mac3d.steady.stages import coupled_blocks
from rocflow.solver.mac3d.steady.system import System

_SEARCH = Search(looks=(20, 30, 45, 65, 90), converged=3e-3)
_REDUCTION = 1e-2  # of each step's residual
_CALM = 2.0  # times the viscous rate. That is a Reynolds number of 20, and no flow by itself is unstable below it
_PATTERN, _NEUTRAL = 1e-3, 2e-3  # a flow that varies so much along a seam's axis may slide, at about this rate


class Growth(NamedTuple):
    rate: float  # of the least stable disturbance, over the flow's own rate; negative if the flow is stable
    is_close: bool  # to zero, so that a finer grid might decide otherwise


def _feeding_rates(fields: Fields) -> dict[str, float]:
    """For each scalar whose sources rise with it: how quickly."""
    rates = {}
    for name, transport in fields.problem.transports.items():
        volumes, nudge = transport.network.media.volumes, 1e-7 * (np.abs(fields.blocks[name]).max() or 1.0)
        rates[name] = float(np.max(-consumption(transport, fields, name, nudge)[: len(volumes)] / volumes))
    return {name: rate for name, rate in rates.items() if rate > 0}


def _may_slide(fields: Fields) -> bool:
    flow, velocities = fields.problem.mesh.flow, fields.motion.velocities
    axes = [axis for axis in AXES if is_uniform_along(flow, axis)]
    along = (np.ptp(velocities.reshape(3, *fields.problem.mesh.lattice.shape), axis=3 - axis).max() for axis in axes)
    return max(along, default=0) > _PATTERN * np.abs(velocities).max()


@np.errstate(all="ignore")
def growth(fields: Fields, tick: Tick) -> Growth:
    problem, mesh, feeding = fields.problem, fields.problem.mesh, _feeding_rates(fields)
    momentum, side = problem.momentum, width_of(mesh.flow, mesh.lattice.box)
    names = [*problem.sizes] if feeding else coupled_blocks(problem)
    speed = float(np.abs(fields.motion.velocities).max())
    diffusions = dict(zip(problem.transports, diffusivities_of(mesh.flow, problem.values), strict=True))
    viscous_rate = np.pi**2 * min([momentum.viscosity, *(diffusions[name] for name in names[1:])]) / side**2
    is_calm = speed / side < _CALM * viscous_rate or (not momentum.has_inertia and names == [FLOW])
    if is_calm and not (feeding or mesh.flow.is_buoyant):
        return Growth(-1.0, False)

    report("Looking for disturbances that grow")
    length = min([side, *(body.figures[0].girth or np.ptp(body.bounds, axis=0).max() for body in mesh.domain.solids)])
    lifts = (np.abs(lift).max() * np.ptp(fields.blocks[name]) for name, lift in momentum.forces.lifts.items())
    shift = max(
        [speed / length, 4 * viscous_rate, *feeding.values(), *(0.3 * (each / length) ** 0.5 for each in lifts)]
    )
    system = System(problem, fields.blocks, names)
    residual, masses = system.residual(system.start), system.all_masses()
    inverse = Inverse(system, system.start, residual, shift, least_speed=0.1 * shift * length)
    around, disturbed = Linearised(inverse, system.start, residual), np.flatnonzero(masses)
    units = inverse.units[disturbed]

    def step(vector: Floats) -> Floats:
        rhs = np.zeros(len(masses))
        rhs[disturbed] = shift * masses[disturbed] * units * vector
        return np.asarray(around.solve(rhs, _REDUCTION, tick).vector[disturbed] / units)

    has_flow_through = mesh.flow.is_open and not (feeding or mesh.flow.is_buoyant)  # which may sweep everything out
    spectrum = slowest(
        step, len(disturbed), _SEARCH._replace(neutral=_NEUTRAL * _may_slide(fields), waits=not has_flow_through), tick
    )
    return Growth(spectrum.worst, spectrum.is_close(viscous_rate / shift))
