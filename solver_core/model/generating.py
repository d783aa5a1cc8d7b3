"""What the families' generators of random instances share."""

import inspect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from solver_core.model.arrays import Array, narrowest_integer
from solver_core.model.errors import TooLargeError

Fields = dict[str, Any]

_MOST_FOUR_WAY_CELLS = 2**31


class Generator(NamedTuple):
    """One kind of random instance."""

    type: str
    summary: str
    make: Callable[..., Fields]  # of the size, the seed and the settings
    is_sparse: bool = False  # it makes nothing that grows with the square of the size

    @property
    def settings(self) -> list[str]:
        return list(inspect.signature(self.make).parameters)[2:]


def seeded(seed: int | None) -> np.random.Generator:
    """Random numbers that repeat, also without a seed."""
    return np.random.default_rng(seed or 0)


def distances_between(first: Array, second: Array) -> Array:
    """The Euclidean distance from each of the `first` points to each of the `second`."""
    return np.hypot(*(first[:, None, axis] - second[:, axis] for axis in (0, 1)))


def four_way(shape: tuple[int, ...], largest: float, block: Callable[[int], Array]) -> Array:
    """Fills one first index at a time, so that only the narrow result is ever held whole."""
    if math.prod(shape) > _MOST_FOUR_WAY_CELLS:
        limit = f"the limit is {_MOST_FOUR_WAY_CELLS:,}"
        raise TooLargeError(f"this size makes {math.prod(shape):,} entries; {limit}", "size")
    array: Array = np.empty(shape, narrowest_integer(0, math.ceil(largest)))
    for i in range(shape[0]):
        array[i] = np.rint(block(i))
    return array
