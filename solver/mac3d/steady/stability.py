"""Whether small disturbances of a steady flow die out. Each implicit step of the search is a few multigrid cycles."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.core.progress import report
from rocflow.solver.flow.materials import diffusivities_of
from rocflow.solver.flow.seams import is_uniform_along
from rocflow.solver.linalg.arnoldi import Search, slowest
from rocflow.solver.linalg.krylov import gmres
from rocflow.solver.mac3d.cells.lattice import AXES
from rocflow.solver.mac3d.problem import FLOW, Fields
from rocflow.solver.mac3d.scalars.preconditioner import consumption
from rocflow.solver.mac3d.steady.stages import coupled_blocks
from rocflow.solver.mac3d.steady.system import System

_SEARCH = Search(looks=(20, 30, 45, 65, 90), converged=3e-3, waits=False)
_REDUCTION = 2e-3  # of each step's residual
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
    momentum, side = problem.momentum, mesh.lattice.box.min()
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
    system = System(problem, fields.blocks, names, least_speed=0.1 * shift * length)
    around = system.linearised(system.start, system.residual(system.start), shift)
    assert around.storage is not None
    disturbed = np.flatnonzero(around.storage)
    loads = (around.storage * around.units * around.weights)[disturbed]

    def step(vector: Floats) -> Floats:
        rhs = np.zeros(len(system.start))
        rhs[disturbed] = loads * vector
        found = gmres(around.apply, around.precondition, rhs, _REDUCTION, 20, 2).vector
        return np.asarray((found * around.columns / around.units)[disturbed])

    spectrum = slowest(step, len(disturbed), _SEARCH._replace(neutral=_NEUTRAL * _may_slide(fields)), tick)
    return Growth(spectrum.worst, spectrum.is_close(viscous_rate / shift))
