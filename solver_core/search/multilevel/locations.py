"""The shape of the locations: which are near each other, and how a region of them is halved."""

import numpy as np
from scipy.spatial import KDTree

from solver_core.jit.compiling import kernel
from solver_core.model.arrays import Array
from solver_core.search.multilevel.space import TABLE, UNITS, Space, distance_between

# Lists of the nearest locations. Long ones help a hot run on a small problem, and take time.
_LISTED_IN_ALL = 2**18
_LIST_LENGTHS = (16, 128)
_LEAST_UNIT = 8  # a smaller unit offers too few swaps, so the lists take in the next level
_SAMPLED = 64  # locations: enough to tell the usual step, or the middle of a region


class Neighbours:
    """For each location, some locations from the nearest on.

    A list is made only when a facility comes to its location, as most locations may be spare.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        count = len(space.rows)
        length = min(count, int(np.clip(_LISTED_IN_ALL // count, *_LIST_LENGTHS)))
        if space.kind == UNITS:
            sizes = [int((level == 0).sum()) for level in space.rows.T]
            self._unit = next((size for size in sizes if size >= _LEAST_UNIT), count)
            length = min(length, self._unit)
        elif space.kind != TABLE:
            periods = np.where(np.isinf(space.scales), 0, space.scales)
            self._tree = KDTree(space.rows, boxsize=periods, balanced_tree=False)
        self.nearest = np.zeros((count, length), np.int32)
        self._is_listed = np.zeros(count, bool)

    def cover(self, locations: Array) -> None:
        """Makes the lists of `locations`."""
        new = locations[~self._is_listed[locations]]
        if len(new):
            self.nearest[new] = self._lists(new)
            self._is_listed[new] = True

    def short_step(self) -> float:
        """By how much the shortest move that matters changes a distance, on average."""
        space = self._space
        if space.kind == UNITS:
            rises = np.abs(np.diff(space.scales[1:]))
            return float(min(rises[rises > 0], default=1.0))
        sample = _sample(np.arange(len(space.rows)))
        beside = self._lists(sample)[:, 1:3]
        steps = [
            distances_from(space, here, sample) - distances_from(space, there, sample)
            for here, near in zip(sample, beside, strict=True)
            for there in near
        ]
        return float(np.abs(steps).mean()) or 1.0

    def _lists(self, locations: Array) -> Array:
        space = self._space
        length = self.nearest.shape[1]
        if space.kind == UNITS:
            offsets = locations[:, None] % self._unit
            return np.asarray(
                locations[:, None] - offsets + (offsets + np.arange(length)) % self._unit
            )
        if space.kind == TABLE:
            return np.array([np.argsort(space.rows[here])[:length] for here in locations])
        return np.asarray(self._tree.query(space.rows[locations], range(1, length + 1))[1])


def distances_from(space: Space, here: int, locations: Array) -> Array:
    distances = np.empty(len(locations))
    _measure(space, int(here), np.ascontiguousarray(locations, np.int64), distances)
    return distances


@kernel
def _measure(space: Space, here: int, locations: Array, distances: Array) -> None:
    for index in range(len(locations)):
        distances[index] = distance_between(space, here, locations[index])


def halves(space: Space, region: Array) -> tuple[Array, Array] | None:
    """Cuts a region near its middle, between units or planes. None if all of it is alike."""
    if space.kind == TABLE:
        pole = region[distances_from(space, region[0], region).argmax()]
        from_pole = distances_from(space, pole, region)
        along = from_pole - distances_from(space, region[from_pole.argmax()], region)
    else:
        rows = space.rows[region].T.copy()
        extents = np.ptp(rows, axis=1)
        top_level = max(int(np.count_nonzero(extents)) - 1, 1) % len(rows)
        along = rows[top_level if space.kind == UNITS else extents.argmax()]
    median = np.partition(along, len(along) // 2)[len(along) // 2]
    cuts = (along < median, along <= median)
    left = min(cuts, key=lambda cut: abs(2 * np.count_nonzero(cut) - len(region)))
    return (region[left], region[~left]) if 0 < np.count_nonzero(left) < len(region) else None


def middle(space: Space, region: Array) -> int:
    """The location that stands for a region."""
    if space.kind == UNITS:
        return int(region[len(region) // 2])
    if space.kind == TABLE:
        return int(region[space.rows[np.ix_(_sample(region), region)].sum(axis=0).argmin()])
    points = space.rows[region]
    points -= points.sum(axis=0) / len(points)
    return int(region[np.einsum("ij,ij->i", points, points).argmin()])


def random_sweep(space: Space, random: np.random.Generator) -> Array:
    """A number for each location, such that the lowest few make up a random region."""
    rows = space.rows
    if space.kind == TABLE:
        return np.asarray(rows[random.integers(len(rows))])
    if space.kind == UNITS:
        units = rows[:, max(int(np.count_nonzero(rows[-1])) - 1, 0)].astype(np.int64)
        return np.asarray(random.permutation(units[-1] + 1)[units])
    along = rows @ random.normal(size=rows.shape[1])
    width = np.ptp(along) or 1.0
    along += random.random() * width - along.min()
    return np.asarray(np.where(along > width, along - width, along))


def _sample(region: Array) -> Array:
    return region[:: 1 + len(region) // _SAMPLED]
