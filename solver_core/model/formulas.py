"""Distances that are computed on demand, and so take memory in the locations alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from solver_core.model.arrays import MOST_CELLS, Array, is_whole, magnitude

EARTH_RADIUS = 6371.0088  # the mean radius, in kilometres
_CELLS_A_BLOCK = 1 << 17  # so that the arrays that make a block stay in the cache


class Formula(ABC):
    """Stands for a symmetric matrix of distances, and is indexed like one, by arrays of indices."""

    ndim = 2

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def between(self, sources: Array, sinks: Array) -> Array:
        """The distance from each of `sources` to each of `sinks`, which broadcast."""

    @property
    @abstractmethod
    def largest(self) -> float:
        """No distance is larger in size."""

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @property
    @abstractmethod
    def tally(self) -> tuple[Array, Array] | None:
        """The distances between different locations, and how many ordered pairs have each.

        None if only a look at every pair would tell.
        """

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self[[0], [0]].dtype

    def __getitem__(self, cells: tuple[Any, Any]) -> Array:
        return self.between(*map(np.asarray, cells))

    def blocks(self, locations: Array) -> Iterator[tuple[Array, Array]]:
        """A few of `locations` at a time, with their rows of the matrix."""
        everywhere = np.arange(len(self))
        for rows in _batches(locations, len(self)):
            yield rows, self.between(rows[:, None], everywhere)

    def toarray(self) -> Array:
        matrix = np.empty(self.shape, self.dtype)
        for rows, block in self.blocks(np.arange(len(self))):
            matrix[rows] = block
        return matrix


def _batches(locations: Array, row_length: int) -> Iterator[Array]:
    step = 1 + _CELLS_A_BLOCK // row_length
    return (locations[first : first + step] for first in range(0, len(locations), step))


class PointDistances(Formula):
    """Distances between points.

    Args:
        points: A row of one to three coordinates for each location.
        metric: manhattan, euclidean, squared or chebyshev; or haversine, for points that are a
            latitude and a longitude in degrees.
        periods: For a ring or a torus, the length after which each axis comes round.
    """

    def __init__(self, points: Array, metric: str, periods: Sequence[int] | None = None) -> None:
        self.points = points
        self.metric = metric
        self.periods = periods

    def __len__(self) -> int:
        return len(self.points)

    def between(self, sources: Array, sinks: Array) -> Array:
        return self._typed(self._measured(sources, sinks))

    @property
    def nbytes(self) -> int:
        return self.points.nbytes

    @property
    def largest(self) -> float:
        if self.metric == "haversine":
            return math.pi * EARTH_RADIUS
        gaps = list(np.ptp(self._axes, axis=1))
        if self.periods is not None:
            gaps = list(np.minimum(gaps, np.divide(self.periods, 2)))
        return float(self._length(gaps))

    @cached_property
    def tally(self) -> tuple[Array, Array] | None:
        """On a full grid, the pairs with the same gap along each axis are counted at once."""
        if self.metric == "haversine" or not is_whole(self.points):
            return None
        steps = self.points - self.points.min(axis=0)
        sides = (steps.max(axis=0) + 1).tolist()
        if math.prod(sides) != len(self):
            return None
        if np.bincount(np.ravel_multi_index(tuple(steps.T), sides)).max() > 1:
            return None
        gaps = np.ix_(*map(np.arange, sides))
        pairs = [(side - gap) * (1 + (gap > 0)) for side, gap in zip(sides, gaps, strict=True)]
        lengths = self._typed(self._length(self._wrapped(list(gaps))))
        return lengths.ravel()[1:], reduce(np.multiply, pairs).ravel()[1:]

    @cached_property
    def _axes(self) -> Array:
        if self.metric == "haversine":
            latitude, longitude = np.radians(self.points).T
            return np.array([latitude, longitude, np.cos(latitude)])
        return np.array(
            self.points.T, np.float64 if self.metric == "euclidean" else None, order="C"
        )

    def _measured(self, sources: Array, sinks: Array) -> Array:
        """A problem's id hashes these numbers, so the order of the operations must not change."""
        if self.metric != "haversine":
            gaps = [np.abs(axis[sources] - axis[sinks]) for axis in self._axes]
            return self._length(self._wrapped(gaps))
        *angles, cosines = self._axes
        north, east = (np.sin(np.abs(a[sources] - a[sinks]) / 2) ** 2 for a in angles)
        haversine = east * (cosines[sources] * cosines[sinks]) + north
        return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1))))

    def _wrapped(self, gaps: list[Array]) -> list[Array]:
        if self.periods is None:
            return gaps
        return [np.minimum(g, period - g) for g, period in zip(gaps, self.periods, strict=True)]

    def _length(self, gaps: list[Array]) -> Array:
        if self.metric in ("euclidean", "squared"):
            gaps = [gap * gap for gap in gaps]
        total: Array = reduce(np.maximum if self.metric == "chebyshev" else np.add, gaps)
        return np.sqrt(total) if self.metric == "euclidean" else total

    def _typed(self, lengths: Array) -> Array:
        return lengths.astype(np.int64, copy=False) if self._are_whole else lengths

    @cached_property
    def _are_whole(self) -> bool:
        """Whether every distance is a whole number, so that objectives are exact."""
        if is_whole(self.points) and self.metric != "haversine":
            is_line = np.count_nonzero(np.ptp(self.points, axis=0)) <= 1
            if is_line or self.metric != "euclidean":
                return True
        if len(self) ** 2 > MOST_CELLS:
            return False
        everywhere = np.arange(len(self))
        blocks = (self._measured(r[:, None], everywhere) for r in _batches(everywhere, len(self)))
        return all((block == np.rint(block)).all() for block in blocks)


class UnitDistances(Formula):
    """Distances in a hierarchy of units, such as cores in nodes in racks. Groups are one level.

    Args:
        branching: How many locations make a smallest unit, how many of those the next, and so on.
        costs: The distance from a location to itself, and then within a unit of each level.
    """

    def __init__(self, branching: Sequence[int], costs: Array) -> None:
        self.branching = tuple(branching)
        self.costs = costs

    def __len__(self) -> int:
        return math.prod(self.branching)

    @property
    def unit_sizes(self) -> Array:
        """The locations in a unit of each level but the top one, from a lone location on."""
        return np.cumprod([1, *self.branching[:-1]])

    def between(self, sources: Array, sinks: Array) -> Array:
        level = sum(sources // size != sinks // size for size in self.unit_sizes)
        return np.asarray(self.costs[level])

    @property
    def nbytes(self) -> int:
        return self.costs.nbytes

    @property
    def largest(self) -> float:
        return magnitude(self.costs)

    @property
    def tally(self) -> tuple[Array, Array]:
        return self.costs[1:], len(self) * np.diff([*self.unit_sizes, len(self)])
