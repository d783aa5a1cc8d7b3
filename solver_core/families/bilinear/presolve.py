"""Turns bap, bqap1 and bqap2 into one form: two sides whose costs are int64, to be minimised.

Whole numbers stay as they are. Fractional ones, and whole ones too near 64 bits for the sums of a
search, are scaled by a power of two that fills the 64 bits, and each term is cut to an integer.
"""

import math

import numpy as np

from solver_core.families.bilinear import rows
from solver_core.families.bilinear.assignment import matching
from solver_core.families.bilinear.problem import Bap, Bqap1, Bqap2
from solver_core.families.bilinear.tables import BATCH, UNASSIGNED, Pair, SideTables
from solver_core.model.arrays import Array, is_whole, magnitude, narrowest_integer
from solver_core.search.outliers import ceiling

Bilinear = Bap | Bqap1 | Bqap2

_LARGEST_COST = 2.0**62
_LARGEST_ENTRY = 2.0**58
_ENCODINGS = {"int16": rows.INT16, "int32": rows.INT32, "int64": rows.INT64}
_TILE = 256


class BilinearForm:
    """What the threads share. The interactions are held twice, so both sides read whole rows."""

    def __init__(self, problem: Bilinear) -> None:
        self.shapes = [(side.length, side.choices) for side in problem.sides]
        self.distinct = problem.sides[0].distinct
        self.flow, matrix = _factors(problem)
        largest = magnitude(matrix)
        largest_flow = 1.0 if self.flow is None else magnitude(self.flow)
        scale = _scale(problem, largest * largest_flow)
        self.weight = problem.sign * scale
        self.largest_entry = scale * _largest_entry(problem, largest * largest_flow)
        d = problem.d if problem.d is None or self.distinct else problem.d.T
        self.linear = [
            _scaled(costs, shape, self.weight)
            for costs, shape in zip((problem.c, d), self.shapes, strict=True)
        ]
        # Weights travel as floats, which hold whole numbers exactly up to 2⁵³.
        whole_flow = self.flow is None or (is_whole(self.flow) and largest_flow < 2**53)
        if is_whole(matrix) and whole_flow and scale >= 1:
            dtype = np.promote_types(narrowest_integer(0, int(largest)), np.int16)
            small = dtype == np.int16 and 4 * scale * largest_flow * largest < 2**31
            self.encoding = rows.SMALL if small else _ENCODINGS[dtype.name]
        else:
            dtype = np.dtype(np.float64)
            self.encoding = rows.FLOAT64
        self.matrix = np.ascontiguousarray(matrix, dtype)
        self._sources = [_as_bytes(self.matrix), _as_bytes(_transposed(self.matrix))]
        flow = np.zeros((0, 0)) if self.flow is None else self.flow * self.weight
        self._flows = [flow, np.ascontiguousarray(flow.T)]

    @staticmethod
    def memory(problem: Bilinear, threads: int) -> int:
        """Bytes for the shared data, and for a few tables a thread."""
        cells = sum(side.length * side.choices for side in problem.sides)
        tables = 8 * cells * (4 + 5 * threads)
        if problem.q is None:
            return tables + 5 * 8 * problem.terms
        in_integers = is_whole(problem.q) and _scale(problem, magnitude(problem.q)) >= 1
        width = max(2, problem.q.itemsize) if in_integers else 8
        as_given = isinstance(problem, Bap) and (in_integers or not is_whole(problem.q))
        copies = 1 if as_given and width == problem.q.itemsize else 3
        return tables + copies * width * problem.q.size

    def pair(self) -> Pair:
        """A new workspace, with nothing assigned."""
        solution = np.full(self.shapes[0][0] + self.shapes[1][0], UNASSIGNED)
        first, second = (
            SideTables(
                assignment=assignment,
                basis=assignment.copy(),
                table=self.linear[side].copy(),
                linear=self.linear[side],
                prices=np.zeros(self.shapes[side][1], np.int64),
                source=self._sources[side],
                flow=self._flows[side],
            )
            for side, assignment in enumerate(np.split(solution, [self.shapes[0][0]]))
        )
        return Pair(
            sides=(first, second),
            solution=solution,
            distinct=self.distinct,
            encoding=self.encoding,
            weight=self.weight,
            terms=np.zeros((4, BATCH + 4), np.int64),
            weights=np.zeros(BATCH + 4),
            matching=matching(max(*self.shapes[0], *self.shapes[1])),
        )

    def cheapest(self) -> tuple[int, int, int, int]:
        """The row and choice on each side whose interaction is the smallest."""
        if self.flow is None:
            cell = self.matrix.argmin() if self.weight > 0 else self.matrix.argmax()
            i, j, k, l = np.unravel_index(cell, (*self.shapes[0], *self.shapes[1]))
        else:
            flow = self._flows[0]
            (i, k), (j, l) = min(
                ((f, d) for f in _extremes(flow) for d in _extremes(self.matrix)),
                key=lambda cells: flow[cells[0]] * self.matrix[cells[1]],
            )
        return int(i), int(j), int(k), int(l)

    def largest_ordinary_sum(self) -> float:
        """A bound on a table entry's ordinary interactions; infinite if there is no outlier."""
        factors = [self.matrix] if self.flow is None else [self.matrix, self.flow]
        limits = [ceiling(factor) for factor in factors]
        if min(limits) == math.inf:
            return math.inf
        largest = math.prod(map(min, limits, map(magnitude, factors)))
        return abs(self.weight) * largest * max(rows for rows, _ in self.shapes)

    def mean_table(self) -> Array:
        """The second side's costs when each row of the first takes all its choices equally."""
        sums = self.matrix.sum(axis=0, dtype=np.float64)
        if self.flow is not None:
            sums = np.outer(self.flow.sum(axis=0, dtype=np.float64), sums)
        table = sums.reshape(self.shapes[1]) * self.weight / self.shapes[0][1] + self.linear[1]
        return (table * (2.0**56 / (magnitude(table) or 1))).astype(np.int64)


def _factors(problem: Bilinear) -> tuple[Array | None, Array]:
    """Flow and distance; or no flow, and `q` with a row for each i → j of the first side."""
    if not isinstance(problem, Bap):
        q = problem.q.swapaxes(2, 3)
    elif problem.q is None:
        return problem.doors
    else:
        q = problem.q
    return None, q.reshape(q.shape[0] * q.shape[1], -1)


def _largest_entry(problem: Bilinear, largest_interaction: float) -> float:
    """A bound on the size of any entry of the two tables."""
    m, n = (side.length for side in problem.sides)
    c = magnitude(problem.c)
    d = magnitude(problem.d)
    return max(n * largest_interaction + c, m * largest_interaction + d)


def _scale(problem: Bilinear, largest_interaction: float) -> float:
    m, n = (side.length for side in problem.sides)
    c = magnitude(problem.c)
    d = magnitude(problem.d)
    cost = m * n * largest_interaction + m * c + n * d
    entry = _largest_entry(problem, largest_interaction)
    excess = max(cost / _LARGEST_COST, entry / _LARGEST_ENTRY)
    if excess == 0 or (problem.whole and excess <= 1):
        return 1.0
    # No factor may overflow on its own, as a huge flow times tiny distances could.
    factor = max(1.0, magnitude(getattr(problem, "flow", None)))
    return 2.0 ** min(-math.ceil(math.log2(excess)), 1000 - math.ceil(math.log2(factor)))


def _scaled(costs: Array | None, shape: tuple[int, int], weight: float) -> Array:
    if costs is None:
        return np.zeros(shape, np.int64)
    exact = is_whole(costs) and 1 <= abs(weight) < _LARGEST_COST
    return np.ascontiguousarray(costs * (int(weight) if exact else weight), np.int64)


def _transposed(matrix: Array) -> Array:
    """Tile by tile, which is several times as fast as one strided copy."""
    result = np.empty(matrix.shape[::-1], matrix.dtype)
    for top in range(0, matrix.shape[0], _TILE):
        for left in range(0, matrix.shape[1], _TILE):
            down = slice(top, top + _TILE)
            across = slice(left, left + _TILE)
            result[across, down] = matrix[down, across].T
    return result


def _as_bytes(matrix: Array) -> Array:
    view = matrix.reshape(-1).view(np.uint8).reshape(len(matrix), -1)
    view.flags.writeable = False  # as the user's arrays are: to Numba that is part of the type
    return view


def _extremes(matrix: Array) -> list[tuple[np.intp, ...]]:
    return [np.unravel_index(cell, matrix.shape) for cell in (matrix.argmin(), matrix.argmax())]
