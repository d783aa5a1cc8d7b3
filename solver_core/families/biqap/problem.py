"""The biquadratic assignment problem."""

from collections.abc import Iterator
from itertools import combinations, product
from math import perm
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from solver_core.model.arrays import Array, FourWay, magnitude, require_shape, widened
from solver_core.model.problem import Problem, Side


class Biqap(Problem):
    """Minimise Σ flow[i][j][k][l]·distance[p[i]][p[j]][p[k]][p[l]] over permutations p."""

    type: Literal["biqap"]
    flow: FourWay
    distance: FourWay

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, array in self.arrays.items():
            require_shape(array, name, (len(self.flow),) * 4, "every axis has n entries")
        flows = sum(float(np.abs(block).sum(dtype=np.float64)) for block in self.flow)
        self._refuse_overflow(flows * magnitude(self.distance))
        return self

    @property
    def sides(self) -> tuple[Side, ...]:
        return (Side(len(self.flow), len(self.flow), distinct=True),)

    @property
    def terms(self) -> int:
        return self.flow.size

    def objectives(self, solutions: Array) -> Array:
        n = len(self.flow)
        count = len(solutions)
        pairs = (solutions[:, :, None] * n + solutions[:, None, :]).reshape(count, -1)
        triples = (pairs[:, :, None] * n + solutions[:, None, :]).reshape(count, -1)
        distance = self.distance.reshape(-1)
        flow = self.flow.reshape(n, -1)
        values = np.zeros(count, np.int64 if self.whole else np.float64)
        for i in range(n):
            values += (distance[triples + solutions[:, i, None] * n**3] * widened(flow[i])).sum(1)
        return values

    def average(self) -> float:
        """A permutation maps an index tuple to any other with the same pattern of equalities."""
        n = len(self.flow)
        return sum(
            float(self.flow.sum(where=cells, dtype=np.float64))
            * float(self.distance.sum(where=cells, dtype=np.float64))
            / perm(n, distinct)
            for distinct, cells in _equality_patterns(n)
        )


def _equality_patterns(n: int) -> Iterator[tuple[int, Array]]:
    """For each way that four indices can coincide: how many differ, and the cells like that."""
    axes = np.indices((n,) * 4, sparse=True)
    for pattern in product(range(min(n, 4)), repeat=4):
        distinct = list(dict.fromkeys(pattern))
        if distinct == list(range(len(distinct))):
            cells = np.ones((n,) * 4, bool)
            for a, b in combinations(range(4), 2):
                cells &= (axes[a] == axes[b]) == (pattern[a] == pattern[b])
            yield len(distinct), cells
