"""A state on another grid of the same flow, as a first guess there."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.mac3d.cells.lattice import AXES, Lattice
from rocflow.solver.mac3d.cells.region import Region
from rocflow.solver.mac3d.problem import FLOW, Blocks, Fields, Problem


def regrid(source: Fields, problem: Problem) -> Blocks:
    if source.problem.mesh.lattice.counts == problem.mesh.lattice.counts and source.problem.sizes == problem.sizes:
        return source.blocks
    momentum, theirs, blocks = problem.momentum, source.problem, Blocks({FLOW: np.empty(problem.sizes[FLOW])})
    faces, old = problem.mesh.faces, source.blocks[FLOW]
    for axis in AXES:
        own = np.flatnonzero(faces.axes[momentum.velocities] == axis)
        blocks[FLOW][own] = _velocity(source, problem.mesh.lattice, axis)[faces.places(own, axis)]
    blocks[FLOW][momentum.pressures] = _in_cells(old[theirs.momentum.pressures], theirs.mesh.fluid, problem.mesh.fluid)
    blocks[FLOW][momentum.pumps] = old[theirs.momentum.pumps]
    for name, transport in problem.transports.items():
        network = transport.network
        pairs = zip(theirs.transports[name].network.media.each, network.media.each, strict=True)
        values = np.concatenate([_in_cells(source.blocks[name][a.nodes], a.region, b.region) for a, b in pairs])
        blocks[name] = np.append(values, values[network.media.facet_nodes[network.by_law]])
    return blocks


def _along(array: Floats, axis: int, places: Floats, wanted: Floats) -> Floats:
    """Linear between the places along one axis of `(nz, ny, nx)`, and beyond them too."""
    if len(places) == 1:
        return np.repeat(array, len(wanted), axis=2 - axis)
    low = np.clip(np.searchsorted(places, wanted) - 1, 0, len(places) - 2)
    shares = ((wanted - places[low]) / np.diff(places)[low]).reshape(-1, *[1] * axis)
    return np.asarray(array.take(low, 2 - axis) * (1 - shares) + array.take(low + 1, 2 - axis) * shares)


def _velocity(source: Fields, lattice: Lattice, own_axis: int) -> Floats:
    mesh = source.problem.mesh
    array = mesh.faces.staggered(source.motion.vector, own_axis)
    for axis in AXES:
        scale = mesh.lattice.box[axis] / lattice.box[axis]
        places, wanted = ((each.lines if axis == own_axis else each.middles)[axis] for each in (mesh.lattice, lattice))
        array = _along(array, axis, places, wanted * scale)
    return array


def _in_cells(values: Floats, source: Region, target: Region) -> Floats:
    """From the pieces round each alone. One that has none takes the mean of all."""
    mean = values.mean() if len(values) else 0.0
    sums, weights = np.zeros((2, source.lattice.size))
    sums[source.cells], weights[source.cells] = (values - mean) * source.shares, source.shares
    is_whole = source.size == source.lattice.size and not len(source.cut)
    arrays: list[Floats] = [each.reshape(source.lattice.shape) for each in (sums, weights)]
    for axis in AXES:
        places, wanted = source.lattice.middles[axis], target.lattice.middles[axis]
        wanted = wanted if is_whole else np.clip(wanted, places[0], places[-1])
        arrays = [_along(each, axis, places, wanted) for each in arrays]
    total, weight = (each.ravel()[target.cells] for each in arrays)
    return np.asarray(mean + total / np.maximum(weight, 1e-12))
