"""Distances that are computed on demand, and so take memory in the locations alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from solver_core.model.arrays import Array

EARTH_RADIUS = 6371.0088  # the mean radius, in kilometres


class Formula(ABC):
    """Stands for a symmetric matrix of distances, and is indexed like one, by arrays of indices."""

    ndim = 2

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def between(self, sources: Array, sinks: Array) -> Array:
        """The distance from each of `sources` to each of `sinks`, which broadcast."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self[[0], [0]].dtype

    def __getitem__(self, cells: tuple[Any, Any]) -> Array:
        return self.between(*map(np.asarray, cells))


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
        if self.metric == "haversine":
            return self._great_circles(sources, sinks)
        axes = self.points.T.astype(np.float64) if self.metric == "euclidean" else self.points.T
        gaps = [np.abs(axis[sources] - axis[sinks]) for axis in axes]
        if self.periods is not None:
            gaps = [np.minimum(g, period - g) for g, period in zip(gaps, self.periods, strict=True)]
        if self.metric in ("euclidean", "squared"):
            gaps = [gap * gap for gap in gaps]
        total: Array = reduce(np.maximum if self.metric == "chebyshev" else np.add, gaps)
        return np.sqrt(total) if self.metric == "euclidean" else total

    def _great_circles(self, sources: Array, sinks: Array) -> Array:
        latitude, longitude = np.radians(self.points).T
        north, east = (np.sin((a[sources] - a[sinks]) / 2) ** 2 for a in (latitude, longitude))
        haversine = north + np.cos(latitude[sources]) * np.cos(latitude[sinks]) * east
        return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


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
