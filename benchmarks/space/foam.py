"""OpenFOAM's simpleFoam on a duct: SIMPLEC with 0.9 on U, GAMG, and central differences."""

import os
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.space.foam_mesh import Patch, numbers_in, patches_of
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.expressions import parse

_LOOK, _MOST_ITERATIONS = 5, 120
_SCHEMES = """
ddtSchemes { default steadyState; }
gradSchemes { default Gauss linear; }
divSchemes { default Gauss linear; div(phi,U) bounded Gauss linear; }
laplacianSchemes { default Gauss linear corrected; }
interpolationSchemes { default linear; }
snGradSchemes { default corrected; }
"""
_SOLUTION = """
solvers {
  p { solver GAMG; smoother GaussSeidel; tolerance 1e-12; relTol 0.1; }
  U { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-12; relTol 0.1; }
}
SIMPLE { nNonOrthogonalCorrectors 0; consistent yes; }
relaxationFactors { equations { U 0.9; } }
"""


def is_installed() -> bool:
    return shutil.which("simpleFoam") is not None


class Fields(NamedTuple):
    patches: dict[str, Patch]
    u: Floats
    p: Floats

    def drag(self, viscosity: float) -> float:
        """On the body, as OpenFOAM takes it: from the cells beside it."""
        body = self.patches["body"]
        sizes = np.linalg.norm(body.areas, axis=1)
        depths = ((body.corners.mean(axis=1) - body.cell_centres) * body.areas).sum(axis=1) / sizes
        return float(self.p[body.cells] @ body.areas[:, 0] + viscosity * (self.u[body.cells, 0] / depths) @ sizes)

    def inlet_pressure(self) -> float:
        inlet = self.patches["inlet"]
        return float(self.p[inlet.cells] @ inlet.areas[:, 0] / inlet.areas[:, 0].sum())


class Result(NamedTuple):
    cells: int
    number: float
    seconds: float


@dataclass
class Case:
    folder: Path
    viscosity: float
    inflow: str  # an expression in y and z
    number: Callable[[Fields], float]
    settled: float  # it stops once the number stays within this share of where it ends

    def _write(self, path: str, text: str, kind: str = "dictionary") -> None:
        file = self.folder / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"FoamFile {{ version 2.0; format ascii; class {kind}; object {file.name}; }}\n{text}\n")

    def _run(self, program: str, iterations: int, every: int, form: str) -> float:
        """Gives its processor time."""
        self._write(
            "system/controlDict",
            f"startFrom startTime; startTime 0; stopAt endTime; endTime {iterations}; deltaT 1; writeControl timeStep;"
            f"writeInterval {every}; writeFormat {form}; writePrecision 10;",
        )
        environment = {"WM_PROJECT_DIR": "/usr/share/openfoam"} | dict(os.environ)
        with (self.folder / f"{program}.log").open("w") as log:
            child = subprocess.Popen([program], cwd=self.folder, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise RuntimeError((self.folder / f"{program}.log").read_text()[-2000:])
        return usage.ru_utime + usage.ru_stime

    def _write_fields(self, inlet: Patch) -> None:
        low, high = inlet.corners.min(axis=1), inlet.corners.max(axis=1)
        nodes = (1 + np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 3**0.5) / 2
        points = low[:, 1:] + nodes[:, None] * (high - low)[:, 1:]
        speeds = parse(self.inflow).evaluate({"y": points[..., 0], "z": points[..., 1]}).mean(axis=0)
        listed = " ".join(f"({each} 0 0)" for each in speeds)
        mean = speeds @ inlet.areas[:, 0] / inlet.areas[:, 0].sum()
        given = f"inlet {{ type fixedValue; value nonuniform List<vector> {len(speeds)} ({listed}); }}"
        others = 'outlet { type zeroGradient; } "(body|walls)" { type noSlip; }'
        text = f"dimensions [0 1 -1 0 0 0 0]; internalField uniform ({mean} 0 0); boundaryField {{ {given} {others} }}"
        self._write("0/U", text, "volVectorField")
        sides = 'outlet { type fixedValue; value uniform 0; } "(inlet|body|walls)" { type zeroGradient; }'
        text = f"dimensions [0 2 -2 0 0 0 0]; internalField uniform 0; boundaryField {{ {sides} }}"
        self._write("0/p", text, "volScalarField")

    def solve(self, blocks: str) -> Result:
        """A first run, which is not timed, finds the iteration at which the timed one may stop."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self._write("system/blockMeshDict", blocks)
        self._write("system/fvSchemes", _SCHEMES)
        self._write("system/fvSolution", _SOLUTION)
        self._write("constant/transportProperties", f"transportModel Newtonian; nu {self.viscosity};")
        self._write("constant/turbulenceProperties", "simulationType laminar;")
        self._run("blockMesh", 1, 1, "ascii")
        cells, patches = patches_of(self.folder)
        self._write_fields(patches["inlet"])
        self._run("simpleFoam", _MOST_ITERATIONS, _LOOK, "ascii")
        looks = np.arange(_LOOK, _MOST_ITERATIONS + 1, _LOOK)
        numbers = np.array([self.number(self._fields(patches, each)) for each in looks])
        stop = np.flatnonzero(np.append(True, np.abs(numbers / numbers[-1] - 1) > self.settled))[-1]
        seconds = sum(self._run(each, looks[stop], looks[stop], "binary") for each in ("blockMesh", "simpleFoam"))
        return Result(cells, numbers[stop], seconds)

    def _fields(self, patches: dict[str, Patch], iteration: int) -> Fields:
        u, p = ((self.folder / str(iteration) / name).read_text() for name in "Up")
        return Fields(patches, numbers_in(u, 3), numbers_in(p, 1)[:, 0])
