"""What a running start shares with the driver: its best solution, its counts and a halt flag."""

from typing import Any, NamedTuple

from numba.core import types
from numba.extending import intrinsic

from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array

CYCLES, ITERATIONS, REVISION = range(3)


class Monitor(NamedTuple):
    """The driver reads a monitor while its kernel runs, so even a long cycle shows progress."""

    best: Array  # int64: the best solution, in the search's own encoding
    value: Array  # one int64 or float64: its cost, lower being better; huge until there is one
    counts: Array  # int64: CYCLES, ITERATIONS and REVISION, which is odd while `best` is written
    random: Array  # the start's random stream
    halt: Array  # one int64, shared by all starts: not zero once the search must end


@inlined
def halted(monitor: Monitor) -> bool:
    """Whether to return now. Every loop that can run for over 10 ms or so must ask."""
    return bool(_load_fresh(monitor.halt) != 0)


@inner
def record(monitor: Monitor, solution: Array, value: Any) -> None:
    """Keeps a feasible solution if it is the start's best so far."""
    if value < monitor.value[0]:
        monitor.counts[REVISION] += 1
        _fence()
        copy(monitor.best, solution)
        monitor.value[0] = value
        _fence()
        monitor.counts[REVISION] += 1


@inlined
def copy(target: Array, source: Array) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@intrinsic
def _load_fresh(_: Any, array: Any) -> Any:
    """`array[0]`, as a load that the compiler may not move out of a loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load_atomic(data, "monotonic", 8)

    return array.dtype(array), emit


@intrinsic
def _fence(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.fence("release")
        return context.get_dummy_value()

    return types.none(), emit
