"""The state at t = 0, from the spec's `initial`."""

from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import matrix
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import Initial
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import VELOCITIES
from rocflow.solver.linalg.lu.sparse import SparseLu
from rocflow.solver.mac2d.given import Given, Reach, around_faces, over_cells
from rocflow.solver.mac2d.layout.fields import PUMP
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import PointFormula
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.scheme.operators import MacOperators


def initial_values(layout: Layout, values: Values, metric: Floats) -> Floats:
    """The spec's initial value in each row."""
    grid, initial, at_rows = layout.grid, layout.flow.initial, np.zeros(layout.rows)
    assert isinstance(initial, Initial)

    def fill(name: str, rows: Ints, points: Floats, reaches: tuple[Reach, ...]) -> None:
        is_species = name in layout.flow.species
        place = f"initial.species.{name}" if is_species else f"initial.{name}"
        text = initial.species.get(name, "0") if is_species else getattr(initial, name)
        given = Given(place, parse(text), points, rows, reaches)
        formula = PointFormula.averaging(layout, given, slice(None), rows, timed=False)
        at_rows[rows] = formula.evaluate({**values, "t": 0.0}, metric)

    for axis, name in enumerate(VELOCITIES):
        faces = np.flatnonzero((layout.cuts.wet > 0) & (grid.face_axes == axis))
        fill(name, faces, layout.boundary.wet_middles[faces], around_faces(grid, faces))
    for field in layout.scalars.keys() - {PUMP}:
        sites, live = layout.sites[field], np.flatnonzero(layout.sites[field].live)
        fill(field.name, layout.rows_of[field].start + live, sites.points[live], over_cells(grid, sites.cells[live]))
    return at_rows


def projected(problem: Problem, mass: SparseLu, wanted: Floats) -> Floats:
    """The fields nearest to `wanted` that are free of divergence, and have the walls' flux."""
    operators = problem.operators
    fields = problem.fitted(np.zeros(operators.layout.fields))
    for _ in range(2):  # the second pass removes the first's round-off
        misfit = operators.scheme.mass * (wanted - problem.read(fields)[VALUE])
        fields = fields + (operators.scheme.unknowns.spread @ mass.solve(operators.test @ misfit))[: len(fields)]
    return fields


def mass_lu(operators: MacOperators) -> SparseLu:
    """An unknown that has no time derivative stays as it is."""
    mass = operators.mass_matrix
    without = np.flatnonzero(mass.diagonal() == 0)
    return SparseLu(mass + matrix(without, without, 1.0, mass.shape))


def given_state(problem: Problem, values: Values, next_inputs: Floats, step: float) -> Floats:
    operators, layout, mass = problem.operators, problem.operators.layout, mass_lu(problem.operators)
    fields = _balanced(problem, projected(problem, mass, initial_values(layout, values, operators.metric)))

    zero = np.zeros(layout.fields)
    opening = (replace(problem, inputs=next_inputs).fitted(zero) - problem.fitted(zero)) / step
    return _with_pressure(problem, mass, fields, opening)


def _with_pressure(problem: Problem, mass: SparseLu, fields: Floats, opening: Floats) -> Floats:
    """The one that makes the acceleration free of divergence too. `opening` is that of the walls' flux."""
    operators = problem.operators
    residual = problem.residual(problem.read(fields)) + operators.scheme.mass * (operators.value_of_fields @ opening)
    rate = operators.value_of_unknowns @ mass.solve(-(operators.test @ residual))
    return problem.state(fields, residual + operators.scheme.mass * rate)


def _balanced(problem: Problem, fields: Floats) -> Floats:
    """With the unknowns that have no time derivative made to meet their equations, which are linear and separate."""
    operators = problem.operators
    without = operators.mass_matrix.diagonal() == 0
    if not without.any():
        return fields
    operands = problem.read(fields)
    residual, slopes = (
        operators.test @ problem.residual(operands),
        operators.jacobian(problem.slopes(operands)).diagonal(),
    )
    change = np.where(without, -residual / np.where(without, slopes, 1), 0)
    return np.asarray(fields + (operators.scheme.unknowns.spread @ change)[: len(fields)])


def resting_state(problem: Problem) -> Floats:
    """Nothing moves yet, walls included. The pressure is what the forces and the open walls make at once."""
    layout, loads = problem.operators.layout, problem.inputs.copy()
    pressures = layout.inputs.positions(*layout.inputs.pressure_places)
    loads[np.setdiff1d(np.arange(layout.inputs.surface_count), pressures)] = 0
    problem = replace(problem, inputs=loads)
    return _with_pressure(problem, mass_lu(problem.operators), np.zeros(layout.fields), np.zeros(layout.fields))
