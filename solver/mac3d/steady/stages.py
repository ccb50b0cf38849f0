"""The steady state on one grid: first the flow with whatever acts on it, and then what it only carries."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rocflow.solver.core.discretisation import Tick
from rocflow.solver.core.progress import report
from rocflow.solver.flow.carrier import is_only_carried, moves_the_flow
from rocflow.solver.mac3d.problem import FLOW, Blocks, Problem
from rocflow.solver.mac3d.steady import chemistry
from rocflow.solver.mac3d.steady.newton import Newton, StalledError
from rocflow.solver.mac3d.steady.system import System

_ROUGH = 1e-2  # the tolerance of a first guess


def coupled_blocks(problem: Problem) -> list[str]:
    """The flow, and the scalars that it must be solved with."""
    flow = problem.mesh.flow
    if not is_only_carried(flow):
        return [*problem.sizes]
    return [FLOW, *(name for name in problem.transports if moves_the_flow(flow, name))]


@dataclass
class Stages:
    problem: Problem
    tolerance: float
    tick: Tick
    cycles: int = 0  # of the multigrid for the flow

    def _groups(self) -> list[list[str]]:
        """Scalars that neither read another nor are read are solved one by one."""
        coupled, transports = coupled_blocks(self.problem), self.problem.transports
        carried = [name for name in transports if name not in coupled]
        alone = [[name] for name in carried if transports[name].is_linear]
        return [coupled, *alone, *filter(None, [[name for name in carried if not transports[name].is_linear]])]

    def _newton(self, blocks: Blocks, names: list[str], tolerance: float, *, is_upwind: bool = False) -> Newton:
        cells = " × ".join(map(str, self.problem.mesh.lattice.counts))

        def progress(step: int, residual: float) -> None:
            report(f"{cells} cells: {', '.join(names)}, step {step}, residual {residual:.0e}")

        return Newton(System(self.problem, blocks, names, is_upwind=is_upwind), tolerance, progress, self.tick)

    @np.errstate(all="ignore")
    def from_guess(self, blocks: Blocks) -> Blocks:
        for names in self._groups():
            if len(names) > 1 and FLOW in names and not self.problem.mesh.flow.is_buoyant:
                blocks = self._in_turn(blocks, names)
            blocks = self._solved(blocks, names, self.tolerance)
        return blocks

    def _in_turn(self, blocks: Blocks, names: list[str]) -> Blocks:
        """A viscosity ties the flow to its scalars only loosely, and they take many more steps than it does."""
        with suppress(StalledError):
            for tolerance in (_ROUGH / 10, self.tolerance):
                for some in ([FLOW], names[1:]):
                    blocks = self._solved(blocks, some, max(tolerance, self.tolerance))
        return blocks

    @np.errstate(all="ignore")
    def from_rest(self) -> Blocks:
        """By way of the creeping flow, and of upwind differences, with which Newton's method goes astray less."""
        blocks = self.problem.at_rest()
        for names in self._groups():
            for name in names if FLOW in names else ():
                blocks = self._newton(blocks, [name], 0, is_upwind=True).one_step(_ROUGH)
            blocks = self._solved(self._solved(blocks, names, _ROUGH, is_upwind=True), names, self.tolerance)
        return blocks

    def _solved(self, blocks: Blocks, names: list[str], tolerance: float, *, is_upwind: bool = False) -> Blocks:
        newton = self._newton(blocks, names, tolerance, is_upwind=is_upwind)
        if FLOW not in names and chemistry.used_up(newton.system):
            return chemistry.solve(newton)
        blocks = newton.solve()
        self.cycles += newton.cycles * (FLOW in names)
        return chemistry.require_positive(newton.system, blocks)
