"""A four-way array laid out as rows, so that everything a swap needs is contiguous.

A row runs over one index, padded with zeros to whole vectors. Write `u` for the difference of two
entries on an axis, x − y. The sections, in order:

| section     | row number                 | entry i                                       |
|-------------|----------------------------|-----------------------------------------------|
| (from 0)    | (axis, j, k, l)            | i on that axis, j, k, l on the others         |
| `paired`    | (two axes, pair x < y, k)  | u on both axes, k and i on the others         |
| `tripled`   | (axis, x, y)               | i on that axis, u on the others               |
| `twice`     | (two axes, k, l)           | i on both axes, k and l on the others         |
| `thrice`    | (axis, k)                  | k on that axis, i on the others               |
| `diagonal`  |                            | i on every axis                               |
| `zero`      |                            | 0                                             |

A symmetric array keeps one choice of axis instead of four, and one of two axes instead of six.
"""

from collections.abc import Iterator
from itertools import accumulate, combinations
from typing import NamedTuple

import numpy as np

from solver_core.jit.lanes import LANES, aligned
from solver_core.model.arrays import Array


class RowLayout(NamedTuple):
    """Where the sections start, and how many choices of one axis and of two they hold."""

    paired: int
    tripled: int
    twice: int
    thrice: int
    diagonal: int
    zero: int
    pairs: int
    axes: int
    planes: int


def layout_for(n: int, symmetric: bool) -> RowLayout:
    axes, planes = (1, 1) if symmetric else (4, 6)
    pairs = n * (n - 1) // 2
    sizes = axes * n**3, planes * pairs * n, axes * n**2, planes * n**2, axes * n, 1
    return RowLayout._make([*accumulate(sizes), pairs, axes, planes])


def padded(n: int) -> int:
    return -(-n // LANES) * LANES


def is_symmetric(array: Array) -> bool:
    """Whether the order of the indices never matters. A swap and a rotation make every order."""
    return all(np.array_equal(array, array.transpose(o)) for o in ((1, 0, 2, 3), (1, 2, 3, 0)))


def as_rows(array: Array, layout: RowLayout) -> Array:
    n = len(array)
    rows = aligned((layout.zero + 1) * padded(n), array.dtype).reshape(-1, padded(n))
    end = 0
    for section in _sections(array, layout):
        start = end
        end = end + section.size // n
        rows[start:end, :n] = section.reshape(-1, n)
    return rows


def _sections(array: Array, layout: RowLayout) -> Iterator[Array]:
    axes = [np.moveaxis(array, axis, 3) for axis in (3, 2, 1, 0)[: layout.axes]]
    planes = [np.moveaxis(array, two, (0, 1)) for two in combinations(range(4), 2)][: layout.planes]
    yield from axes
    x: Array
    y: Array
    x, y = np.triu_indices(len(array), 1)
    for plane in planes:
        yield plane[x, x] - plane[x, y] - plane[y, x] + plane[y, y]
    y, x = np.meshgrid(range(len(array)), range(len(array)))
    for a in axes:
        one = a[x, x, y] + a[x, y, x] + a[y, x, x]
        yield a[x, x, x] - one + one.swapaxes(0, 1) - a[y, y, y]
    yield from (np.einsum("iikl->kli", plane) for plane in planes)
    yield from (np.einsum("iiik->ki", a) for a in axes)
    yield np.einsum("iiii->i", array)
