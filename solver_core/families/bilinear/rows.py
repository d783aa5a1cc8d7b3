"""Adds weighted rows of a matrix to a vector, which is where a search of `q` spends its time.

The matrix comes as bytes with a code for its number type, and sums are always int64. So every
kernel above this one is compiled once, whatever the user's numbers are.
"""

from typing import Any

import numpy as np

from solver_core.jit.compiling import inner
from solver_core.model.arrays import Array

# SMALL is int16 whose weighted sums of four fit in 32 bits, which doubles the vector lanes.
SMALL, INT16, INT32, INT64, FLOAT64 = range(5)


@inner
def add_rows(
    target: Array, matrix: Array, encoding: int, rows: Array, weights: Array, count: int
) -> None:
    """Adds the first `count` of `weights[t]·matrix[rows[t]]`; both lists need three spare places.

    A product with a float entry is cut to an integer, so the opposite weight undoes it exactly.
    Rows go four at a time: that saves passes over the target, and keeps the memory bus busy.
    """
    for spare in range(count, count + 3):
        rows[spare] = rows[0]
        weights[spare] = 0.0
    for t in range(0, count, 4):
        four = matrix[rows[t]], matrix[rows[t + 1]], matrix[rows[t + 2]], matrix[rows[t + 3]]
        factors = weights[t], weights[t + 1], weights[t + 2], weights[t + 3]
        if encoding == SMALL:
            _add_whole(target, four, factors, np.int16, np.int32)
        elif encoding == INT16:
            _add_whole(target, four, factors, np.int16, np.int64)
        elif encoding == INT32:
            _add_whole(target, four, factors, np.int32, np.int64)
        elif encoding == INT64:
            _add_whole(target, four, factors, np.int64, np.int64)
        else:
            _add_fractional(target, four, factors)


@inner
def _add_whole(
    target: Array, rows: tuple[Any, ...], factors: tuple[float, ...], stored: type, summed: type
) -> None:
    a = rows[0].view(stored)
    b = rows[1].view(stored)
    c = rows[2].view(stored)
    d = rows[3].view(stored)
    u = int(factors[0])
    v = int(factors[1])
    w = int(factors[2])
    x = int(factors[3])
    for j in range(len(target)):
        target[j] += summed(u * a[j] + v * b[j] + w * c[j] + x * d[j])


@inner
def _add_fractional(target: Array, rows: tuple[Array, ...], factors: tuple[float, ...]) -> None:
    real = np.float64
    a = rows[0].view(real)
    b = rows[1].view(real)
    c = rows[2].view(real)
    d = rows[3].view(real)
    u, v, w, x = factors
    for j in range(len(target)):
        target[j] += int(u * a[j]) + int(v * b[j]) + int(w * c[j]) + int(x * d[j])
