"""Improves a child by tabu search, on a rounded copy if there is one, and gives its true cost."""

from typing import Any, NamedTuple

import numpy as np

from solver_core.families.qap.auto.rounding import rounded
from solver_core.families.qap.auto.tabu import LONGEST_TENURE, TabuList, tabu_search
from solver_core.families.qap.landscape import restart, total_cost
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.swap_table import QapLandscape
from solver_core.families.qap.swap_table_layout import QapTables
from solver_core.jit.compiling import inner
from solver_core.jit.lanes import aligned
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, copy

# Enough to cross the few swaps that rounding can put in the wrong order. A descent goes on longer.
_POLISHING_MOVES = 16
_FLOAT_ERROR = 1e-12  # of a sum of costs, relatively


class TrueData(NamedTuple):
    """What a thread that searches on a rounded copy holds of the problem itself."""

    landscape: QapLandscape
    tabu: TabuList
    origin: Array  # the child as it was before the search
    unit: float  # this and the rest are as in `Rounding`
    offset: float
    error: float
    noise: float


class ImprovementTables:
    """The constant arrays of a problem and of its rounded copy, which all threads share."""

    def __init__(self, reduced: ReducedQap) -> None:
        self._size = reduced.size
        self._true = self._searched = QapTables(reduced)
        rounding = rounded(reduced, self._true.factor_type is np.int16)
        if rounding is not None:
            self._searched = QapTables(rounding.copy)
            self._conversion = tuple(map(float, rounding[1:]))

    def for_thread(self) -> tuple[QapLandscape, TabuList, TrueData | None]:
        """The first three arguments of `improve`."""
        true_data = None
        if self._searched is not self._true:
            origin = aligned(self._size, np.int64)
            tabu = _tabu_list(self._true)
            true_data = TrueData(self._true.landscape(), tabu, origin, *self._conversion)
        return self._searched.landscape(), _tabu_list(self._searched), true_data


def _tabu_list(tables: QapTables) -> TabuList:
    penalty: Array = np.array([tables.penalty], tables.sum_type)
    return TabuList(aligned(2 * (LONGEST_TENURE + 1), np.int64), penalty)


@inner
def improve(
    landscape: QapLandscape,
    tabu: TabuList,
    true_data: TrueData | None,
    monitor: Monitor,
    child: Array,
    moves: int,
    tenure: int,
) -> Any:
    """Runs a tabu search from `child`, leaves its best solution there, and gives the true cost.

    Args:
        true_data: None if `landscape` holds the problem itself.
        moves: How many moves to make at least.
        tenure: The most moves for which a swap stays tabu.
    """
    restart(landscape, monitor, child)
    if true_data is None:
        return tabu_search(landscape, tabu, monitor, child, moves, tenure)
    copy(true_data.origin, child)
    rounded_cost = tabu_search(landscape, tabu, monitor, child, moves, tenure)
    expected = true_data.offset + true_data.unit * rounded_cost
    cost = _price(true_data.landscape, child)
    best = monitor.value[0]
    if abs(cost - expected) > true_data.error + _FLOAT_ERROR * abs(expected):
        # The copy led to an outlier or a ban that it makes too light of.
        copy(child, true_data.origin)
    elif cost != best and cost - true_data.noise < best:
        moves = _POLISHING_MOVES
    else:
        return cost
    restart(true_data.landscape, monitor, child)
    tabu_search(true_data.landscape, true_data.tabu, monitor, child, moves, tenure)
    return _price(true_data.landscape, child)


@inner
def _price(landscape: QapLandscape, assignment: Array) -> Any:
    """The cost of `assignment`. The landscape's table is unfit until it is rebuilt."""
    copy(landscape.assignment, assignment)
    return total_cost(landscape)
