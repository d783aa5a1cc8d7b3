"""The choice of number type for kernels that are compiled for as few types as possible."""

import numpy as np

# Below the first, floats hold whole costs exactly and a gain of one is not taken for rounding.
# Above the second, the difference of two costs could wrap round.
_EXACT_IN_FLOATS = 2.0**42
_SAFE_IN_INTEGERS = 2.0**62


def wide_type(whole: bool, bound: float) -> type:
    """float64, unless costs up to `bound` need int64 to be told apart."""
    return np.int64 if whole and _EXACT_IN_FLOATS < bound < _SAFE_IN_INTEGERS else np.float64


def cost_offset(bound: float) -> float:
    """What to add to fractional costs of up to `bound`.

    Gains are judged against the cost, so near zero they would be rounding errors. The divisor is
    odd enough that no ordinary cost cancels the offset.
    """
    return bound / 61
