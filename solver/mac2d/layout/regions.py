"""The separate regions of fluid, such as two streams with a wall between them."""

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.shapes.errors import at


class Regions:
    """A region with no open wall is *sealed*: its walls' flux must sum to zero, and its pressure's level is free."""

    def __init__(self, layout: Layout) -> None:
        self._layout, boundary = layout, layout.boundary
        self.of_cells = _labels(layout)
        self.count = int(self.of_cells.max()) + 1
        opened = self.of_faces(np.flatnonzero(boundary.open_faces & boundary.active))
        self.sealed: list[int] = np.setdiff1d(np.arange(self.count), opened).tolist()

    def of_faces(self, faces: Ints) -> Ints:
        return np.asarray(self.of_cells[self._layout.grid.face_cells[:, faces].max(axis=0)])

    def solids_around(self, region: int) -> str:
        segments = self._layout.cuts.segments
        around = np.unique(segments.surfaces[self.of_cells[segments.cells] == region])
        flow = self._layout.flow
        return ", ".join(flow.surface_names[k] for k in around if flow.side_of(k) is None)

    def place(self, region: int) -> str:
        """`near (1, 0.5)`, for messages."""
        layout, flow = self._layout, self._layout.flow
        x, y = layout.grid.cell_points[(self.of_cells == region) & (layout.cuts.volumes > 0)].mean(axis=0)
        return f"near ({x:.3g}, {y:.3g}){at(flow, dict(flow.placement.reference_values))}"


def _labels(layout: Layout) -> Ints:
    """Of each cell, from 0. Faces that have an equation join cells; a crevice with none joins the nearest region."""
    grid, labels = layout.grid, np.zeros(layout.grid.cells, dtype=np.int64)
    if not layout.flow.solids:
        return labels
    from scipy import ndimage
    from scipy.sparse import csgraph, csr_array

    beside = grid.face_cells[:, layout.boundary.active]
    first, second = beside[:, (beside >= 0).all(axis=0)]
    links = csr_array((np.ones(len(first)), (first, second)), (grid.cells, grid.cells))
    parts, is_live = csgraph.connected_components(links, directed=False)[1], np.isin(np.arange(grid.cells), beside)
    labels[is_live] = np.unique(parts[is_live], return_inverse=True)[1]
    if not labels.any():
        return labels
    j, i = ndimage.distance_transform_edt(~is_live.reshape(grid.ny, -1), return_distances=False, return_indices=True)
    return np.asarray(labels[j * grid.nx + i].ravel())
