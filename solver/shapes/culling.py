"""A hierarchy of bounding boxes, so that a point is measured only against the figures near it."""

from collections.abc import Callable, Iterator

import numpy as np

from rocflow.solver.arrays import Floats, Ints


class Group:
    """Of the figures with these `numbers`, among those whose extents are `(figures, 2, 3)`."""

    def __init__(self, extents: Floats, numbers: Ints) -> None:
        own = extents[numbers]
        self._low, self._high, self._number = own[:, 0].min(axis=0), own[:, 1].max(axis=0), int(numbers[0])
        self._halves: tuple[Group, ...] = ()
        if len(numbers) > 1:
            centres = own.mean(axis=1)
            self._axis = int(np.ptp(centres, axis=0).argmax())
            order = np.argsort(centres[:, self._axis], kind="stable")
            along = centres[order, self._axis]
            # In the middle of an array, between two of its rows.
            quarter = max(len(order) // 4, 1)
            count = quarter + int(np.diff(along)[quarter - 1 : len(order) - quarter].argmax())
            self._divide = (along[count - 1] + along[count]) / 2
            self._halves = tuple(Group(extents, numbers[half]) for half in np.split(order, [count]))

    def likely(self, points: Floats, chosen: Ints) -> Iterator[tuple[int, Ints]]:
        """Shares the chosen points out, each to one figure that is near it."""
        if not self._halves:
            yield self._number, chosen
            return
        is_low = points[chosen, self._axis] < self._divide
        for half, its_own in zip(self._halves, (chosen[is_low], chosen[~is_low]), strict=True):
            if len(its_own):
                yield from half.likely(points, its_own)

    def within(self, points: Floats, chosen: Ints, reach: Callable[[Ints], Floats]) -> Iterator[tuple[int, Ints]]:
        """Each figure, with the chosen points that are within reach of its extent. A reach may shrink meanwhile."""
        spare = reach(chosen) ** 2
        for coordinates, low, high in zip(points.T, self._low, self._high, strict=True):  # quicker than all at once
            own = coordinates[chosen]
            spare -= (own - own.clip(low, high)) ** 2
        chosen = chosen[spare >= 0]
        if len(chosen) and not self._halves:
            yield self._number, chosen
        for half in self._halves if len(chosen) else ():
            yield from half.within(points, chosen, reach)
