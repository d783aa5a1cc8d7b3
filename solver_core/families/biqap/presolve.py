"""A BiQAP as the kernels want it: a minimisation, in rows of the narrowest safe number type."""

from typing import Any

import numpy as np

from solver_core.families.biqap.landscape import BiqapLandscape
from solver_core.families.biqap.layout import as_rows, is_symmetric, layout_for, padded
from solver_core.families.biqap.problem import Biqap
from solver_core.families.biqap.products import BATCH, Products
from solver_core.jit.lanes import aligned
from solver_core.model.arrays import magnitude

# The heaviest term weighs 4 and has sums of 8 entries on both sides; a weighted row reaches 48.
_LARGEST_PRODUCT = (2**31 - 1) // (4 * 8 * 8 * BATCH)
_LARGEST_ENTRY = (2**15 - 1) // 48


class ReducedBiqap:
    def __init__(self, problem: Biqap) -> None:
        self.size = len(problem.flow)
        self.cost_type: Any = np.int64 if problem.whole else np.float64
        stored, self._summed = _number_types(problem)
        flow = problem.flow.astype(stored)
        distance = problem.distance.astype(stored, copy=False)
        flow *= problem.sign
        self._layout = layout_for(self.size, is_symmetric(flow) and is_symmetric(distance))
        self._rows = as_rows(flow, self._layout), as_rows(distance, self._layout)
        # Float costs are compared relatively, so they are kept as large as the terms that round.
        self._offset = 0 if problem.whole else 2 * np.abs(flow).sum() * magnitude(distance)

    @staticmethod
    def memory(problem: Biqap, threads: int) -> int:
        n = len(problem.flow)
        item = np.dtype(_number_types(problem)[0]).itemsize
        symmetric = is_symmetric(problem.flow) and is_symmetric(problem.distance)
        rows = 2 * (layout_for(n, symmetric).zero + 1) * padded(n)
        return item * (rows + 5 * n**4) + threads * (600 * padded(n) ** 2 + 2**20)

    def landscape(self) -> BiqapLandscape:
        n = self.size
        width = padded(self.size)
        number = self.cost_type
        assignment = np.arange(n)
        left, right = aligned(2 * BATCH * width, self._rows[0].dtype).reshape(2, -1)
        terms = np.zeros((12 * n * n + 16, 5), np.int64)
        sums = aligned(width**2, self._summed)
        table, corrections, after = np.zeros((3, width, width), number)
        return BiqapLandscape(
            assignment=assignment,
            cost=np.zeros(1, number),
            facilities=n,
            places=assignment.view(np.uint64),
            identity=np.arange(n),
            layout=self._layout,
            products=Products(*self._rows, terms, left, right, sums),
            table=table,
            corrections=corrections,
            after=after,
            offset=number(self._offset),
            zero=number(0),
            never=number((np.iinfo if number is np.int64 else np.finfo)(number).max),
        )


def _number_types(problem: Biqap) -> tuple[Any, Any]:
    """The types that rows are stored in, and that a batch of their products is summed in."""
    if not problem.whole:
        return np.float64, np.float64
    flow = magnitude(problem.flow)
    distance = magnitude(problem.distance)
    if max(flow, distance) <= _LARGEST_ENTRY and flow * distance <= _LARGEST_PRODUCT:
        return np.int16, np.int32
    return np.int64, np.int64
