"""Tells whether solutions differ only by a symmetry of the locations.

A symmetry renumbers the locations so that every distance, linear cost and condition stays as it
was: it exchanges two like tables, or mirrors a hall. There can be far too many to list, so they
are recognised by colour refinement. Each location gets a colour, a 64-bit hash, from what it holds
and from the colours of the others at each distance. Symmetric solutions then have the same colours.
"""

from collections.abc import Sequence

import numpy as np

from solver_core.model.arrays import Array, is_whole

_KEPT_BITS = 40  # of a fraction, so that distances that differ by rounding alone count as equal
_MOST_ROUNDS = 32  # of refining the empty locations; more would only tell apart long chains
# Occupied locations are distinct at once. One round then names each empty one by its distances to
# them, and a second takes in the distances among the empty ones.
_SOLUTION_ROUNDS = 2


class Symmetry:
    """The symmetries of some locations.

    Args:
        distances: Square matrices that a symmetry must keep.
        traits: Arrays with a row for each location, which a symmetry must keep too.
        offsets: Added to a solution, to number the locations of all its sides in one row.
    """

    def __init__(
        self, distances: Sequence[Array], traits: Sequence[Array], offsets: Array | int = 0
    ) -> None:
        self._offsets = offsets
        self.links: Array = np.zeros(distances[0].shape, np.uint64)
        for matrix in distances:
            self.links = _mixed(self.links + _bits(matrix))
        self.links += _mixed(self.links.T)
        colours = np.diagonal(self.links)
        for trait in traits:
            cells = _bits(trait).reshape(len(colours), -1)
            colours = _mixed(colours + _mixed(cells + _names(cells.shape[1])).sum(axis=1))
        self.colours = self.stable(colours)

    @property
    def is_trivial(self) -> bool:
        """Whether every location is unlike all the others."""
        return len(np.unique(self.colours)) == len(self.colours)

    def fingerprints(self, solutions: Array) -> Array:
        """A number for each row of `solutions`, the same for those that are symmetric."""
        colours = np.tile(self.colours, (len(solutions), 1))
        rows: Array = np.arange(len(solutions))[:, None]
        locations: Array = solutions + self._offsets
        np.add.at(colours, (rows, locations), _names(solutions.shape[1])[None, :])
        for _ in range(0 if self.is_trivial else _SOLUTION_ROUNDS):
            colours = self._refined(colours)
        return np.asarray(_mixed(colours).sum(axis=1))

    def singled_out(self, colours: Array, location: int) -> Array:
        """The stable colours once one location has been given a colour of its own."""
        colours = colours.copy()
        colours[[location]] = _mixed(colours[[location]])
        return self.stable(colours)

    def twins(self) -> Array:
        """For each location, the first with which it can be exchanged while all others stay."""
        weighted = self.links * _names(len(self.links))
        np.fill_diagonal(weighted, 0)
        to_the_others = weighted.sum(axis=1)[:, None] - weighted
        are_twins = (to_the_others == to_the_others.T) & (self.links == self.links.T)
        return np.asarray((are_twins & (self.colours[:, None] == self.colours)).argmax(axis=1))

    def stable(self, colours: Array) -> Array:
        """Refines colours until no class of locations splits any further."""
        for _ in range(_MOST_ROUNDS):
            classes = len(np.unique(colours))
            colours = self._refined(colours)
            if len(np.unique(colours)) == classes:
                break
        return colours

    def _refined(self, colours: Array) -> Array:
        return _mixed(colours + np.einsum("lk,...k->...l", self.links, _mixed(colours)))


def _names(count: int) -> Array:
    return _mixed(np.arange(count, dtype=np.uint64))


def _bits(values: Array) -> Array:
    """Equal numbers as equal unsigned integers."""
    if is_whole(values) or values.dtype == bool:
        return values.astype(np.uint64)
    dropped = np.uint64(52 - _KEPT_BITS)
    half = np.uint64(1) << (dropped - np.uint64(1))
    return np.asarray(((values + 0.0).view(np.uint64) + half) >> dropped)


def _mixed(values: Array) -> Array:
    """The output function of SplitMix64, which scatters like numbers."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
