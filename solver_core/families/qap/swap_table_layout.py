"""Lays a reduced QAP out for the swap kernel, in the narrowest number types that are safe."""

import numpy as np

from solver_core.families.qap.presolve import ReducedQap, terms_of
from solver_core.families.qap.swap_table import QapLandscape
from solver_core.jit.lanes import LANES, aligned
from solver_core.model.arrays import Array, magnitude

_MOST_HIDDEN = 4096  # visited neighbours of one solution; past that a tabu search ends


def swap_bounds(terms: list[tuple[Array, Array]], linear: Array) -> tuple[float, float]:
    """Bounds on the size of one facility's cost, and on what one swap can change."""
    own = magnitude(linear)
    for flow, distance in terms:
        # At worst a facility's largest flows meet the largest distances that any location has.
        farthest = np.sort(np.abs(distance), axis=1).max(axis=0).astype(np.float64)
        own += float((np.sort(np.abs(flow), axis=1) * farthest).sum(axis=1).max())
    one_sign = all(matrix.min() >= 0 for term in terms for matrix in term)
    return own, (2 if one_sign else 4) * own


class QapTables:
    """The constant arrays, which all threads share."""

    def __init__(self, reduced: ReducedQap) -> None:
        self._reduced = reduced
        terms = terms_of(reduced)
        own, swap_bound = swap_bounds(terms, reduced.linear)
        self.factor_type = self.sum_type = reduced.cost_type
        if reduced.cost_type is np.int64 and own + 3 * swap_bound < 2**31 - 2:
            widest = len(terms) * max(np.ptp(matrix) for term in terms for matrix in term)
            if widest < 2**31:
                self.factor_type = np.int16 if widest < 2**15 else np.int32
                self.sum_type = np.int32
        # More than any two swaps differ by. The choice of number type has left room for it.
        whole = reduced.cost_type is np.int64
        self.penalty = 2 * int(swap_bound) + 1 if whole else 3 * swap_bound
        self._width = -(-reduced.size // LANES) * LANES
        self._flows = self._padded([flow.T for flow, _ in terms], self.factor_type)
        self._distances = self._padded([distance.T for _, distance in terms], self.factor_type)
        self._mutual: tuple[Array, ...] = (self._flows, self._distances)
        if len(terms) > 1:
            sums = (first + second for first, second in zip(*terms, strict=True))
            self._mutual = tuple(self._padded([both], self.factor_type) for both in sums)
        self._paired = self._in_pairs([distance for _, distance in terms])
        self._linear = self._padded([reduced.linear], self.sum_type)
        self._terms = len(terms)
        # Block k holds columns 16k to 16k + 15, of the rows from 16k on.
        heights = reduced.size - np.arange(0, self._width, LANES)
        self._column = (LANES * (heights.cumsum() - reduced.size)[:, None] + range(LANES)).ravel()
        self._table_size = LANES * int(heights.sum())
        rows = np.arange(reduced.size)
        below = np.tril(self._column[rows] + LANES * rows[:, None]).astype(np.uint32)
        self._entries = np.maximum(below, below.T).ravel()

    def landscape(self) -> QapLandscape:
        reduced = self._reduced
        width = self._width
        size = reduced.size
        return QapLandscape(
            assignment=aligned(size, np.int64),
            cost=aligned(1, reduced.cost_type),
            facilities=reduced.facilities,
            occupant=aligned(size, np.int64),
            terms=self._terms,
            flows=self._flows,
            distances=self._distances,
            paired=self._paired,
            linear=self._linear,
            mutual_flow=self._mutual[0],
            mutual_distance=self._mutual[1],
            allowed=reduced.allowed.ravel() if reduced.has_bans else np.zeros(0, bool),
            column=self._column,
            entries=self._entries,
            table=aligned(self._table_size, self.sum_type),
            sums=aligned(5 * width, self.sum_type),
            factors=aligned(8 * width, self.factor_type),
            scratch=aligned(3 * width, np.int64),
            state=aligned(2 + _MOST_HIDDEN, np.int64),
            hidden=aligned(_MOST_HIDDEN, self.sum_type),
        )

    def _padded(self, matrices: list[Array], dtype: type) -> Array:
        size = self._reduced.size
        flat = aligned(len(matrices) * size * self._width, dtype)
        for target, matrix in zip(flat.reshape(-1, size, self._width), matrices, strict=True):
            target[:, :size] = matrix
        return flat

    def _in_pairs(self, matrices: list[Array]) -> Array:
        """Axes: term, block of columns, pair of rows, column in the block, row in the pair."""
        size = self._reduced.size
        width = self._width
        height = size + size % 2
        flat = aligned(len(matrices) * height * width, self.factor_type)
        targets = flat.reshape(len(matrices), width // LANES, height // 2, LANES, 2)
        for target, matrix in zip(targets, matrices, strict=True):
            narrow: Array = matrix.astype(self.factor_type)
            padded = np.pad(narrow, [(0, size % 2), (0, width - size)])
            target[:] = padded.reshape(height // 2, 2, -1, LANES).transpose(2, 0, 3, 1)
        return flat
