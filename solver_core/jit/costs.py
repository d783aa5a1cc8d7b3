"""Comparing costs in kernels: exactly in integers, and beyond rounding in floats."""

from typing import Any

from numba.core import types
from numba.extending import intrinsic, overload


def gains(cost: Any, other: Any) -> bool:
    """Whether `cost` is below `other`. Rounding alone must not keep a descent going for ever."""
    return bool(cost < other)


@overload(gains, jit_options={"forceinline": True, "_nrt": False})
def _gains(cost: Any, other: Any) -> Any:
    def exactly(cost: Any, other: Any) -> Any:
        return cost < other

    def beyond_rounding(cost: Any, other: Any) -> Any:
        return cost < other - 1e-13 * abs(other)

    return exactly if isinstance(other, types.Integer) else beyond_rounding


@intrinsic
def is_exact(_: Any, costs: Any) -> Any:
    """Whether an array of costs holds integers. Known while compiling, so it costs nothing."""
    exact = isinstance(costs.dtype, types.Integer)
    return types.boolean(costs), lambda context, *_: context.get_constant(types.boolean, exact)
