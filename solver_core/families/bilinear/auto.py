"""`auto`: alternation on averaged costs under a falling penalty, then kicks and restarts.

Plain alternation stops after a few steps, as each side has bent the other's table in its own
favour. Charging for recent choices cancels that echo, and averaging lets a side answer many recent
assignments at once. This is mean-field annealing, sampled so that a step reads little of `q`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solver_core.families.bilinear.alternating import alternate
from solver_core.families.bilinear.base import BilinearSearch, completed, set_out
from solver_core.families.bilinear.constructions import Constructor, randomise
from solver_core.families.bilinear.presolve import Bilinear
from solver_core.families.bilinear.tables import (
    UNASSIGNED,
    Pair,
    choose,
    cost,
    forget_prices,
    moved,
    refresh,
    reply,
)
from solver_core.jit.compiling import inner, kernel
from solver_core.jit.random import random_below, random_fraction
from solver_core.model.arrays import Array
from solver_core.search.contract import Params
from solver_core.search.monitor import CYCLES, Monitor, copy, halted

# Each start runs many independent cycles, so a few starts are enough.
_STARTS = 8
# Cooling draws starts into the same wide basins before any finds a deeper, narrow one. So the best
# must stand for a time that grows with the rows of both sides before agreement counts.
_ROWS_PER_SETTLING_SECOND = 20
_MOST_SETTLING_SECONDS = 10.0
# No one setting suits every instance, so a cycle draws from these ranges: the weight of the newest
# table in the average, the first penalty, and the share of a side's rows that a kick disturbs.
_RATES = (0.3, 0.65)
_FIRST_PENALTIES = (2.5, 12.0)
_KICKED_SHARES = (0.03, 0.6)
# Penalties are in units of a table's noise. One well below the noise changes few choices.
_LAST_PENALTY = 0.5
_ENTRIES_PER_CHANGE = 8  # one sample of the noise adds up this many entries of tables
# A short first cooling gives an answer soon. Later ones double, up to a length that grows with the
# rows, so that a long run still tries many settings.
_FIRST_STEPS = 8
_MOST_STEPS_PER_ROW = 16
# One more kick may fail for every so many steps of cooling, which keeps the phases in proportion.
_STEPS_PER_FAILED_KICK = 24
# A cycle's plain restarts times (m + n)³. That is some milliseconds, as only small problems gain.
_RESTART_WORK = 10**7


class Cooling(NamedTuple):
    """Scratch space of a thread."""

    blends: tuple[Array, Array]  # a side's recent tables and penalties, averaged, times `scale`
    scale: float  # takes any entry of a table to at most 2⁵², which leaves room for penalties
    kept: Array  # the solution that kicks set out from
    ordinary_change: float  # a larger change in a table's differences comes from an outlier


@kernel
def run_cooling(
    pair: Pair,
    constructor: Constructor,
    cooling: Cooling,
    given: Array,
    monitor: Monitor,
    cycles: int,
) -> None:
    """Each cycle of a start is twice as long as the last, up to a limit. `given` is only kicked.

    It runs `cycles` of them in the tables of `pair` and `cooling`, each from a solution that
    `constructor` draws, and records their gains in `monitor`.
    """
    for _ in range(cycles):
        steps = _FIRST_STEPS << min(monitor.counts[CYCLES], 30)  # no overflow
        steps = min(steps, _MOST_STEPS_PER_ROW * len(pair.solution))
        value = set_out(pair, constructor, given, monitor)
        if given[0] == UNASSIGNED and not halted(monitor):
            value = _cool(pair, cooling, monitor, steps)
            forget_prices(pair)
        value = alternate(pair, monitor, value)
        _kick_until_stuck(pair, cooling.kept, monitor, value, 1 + steps // _STEPS_PER_FAILED_KICK)
        _restart(pair, monitor, min(steps, _RESTART_WORK // len(pair.solution) ** 3))
        if not completed(given, monitor):
            return


@inner
def _cool(pair: Pair, cooling: Cooling, monitor: Monitor, steps: int) -> int:
    # Outliers set the scale where they are too many to avoid, so every other cycle counts them.
    limit = math.inf if monitor.counts[CYCLES] % 2 else cooling.ordinary_change
    noises = (
        _noise(pair, 0, cooling.blends[0], limit, monitor),
        _noise(pair, 1, cooling.blends[1], limit, monitor),
    )
    rate = _drawn(monitor, _RATES)
    first = _drawn(monitor, _FIRST_PENALTIES)
    value = 0
    for step in range(steps):
        penalty = first * (_LAST_PENALTY / first) ** (step / steps)
        for side in range(2):
            own = pair.sides[side]
            blend = cooling.blends[side]
            refresh(pair, side, monitor)
            if halted(monitor):
                return 0
            _mix(blend.reshape(-1), own.table.reshape(-1), cooling.scale, rate if step else 1.0)
            for row in range(len(blend)):
                blend[row, own.assignment[row]] += int(
                    rate * penalty * noises[side] * cooling.scale
                )
            choose(pair, side, blend, monitor)
            value = cost(pair, side)
            moved(pair, monitor, value)
    return value


@inner
def _mix(blend: Array, table: Array, scale: float, rate: float) -> None:
    for cell in range(len(blend)):
        blend[cell] = int((1 - rate) * blend[cell] + rate * scale * table[cell])


@inner
def _noise(pair: Pair, side: int, former: Array, limit: float, monitor: Monitor) -> float:
    """How much an entry of a side's table varies with the other side, which ends up random.

    Only differences that a move can feel are sampled, so costs common to a row do not count, and
    for permutations nor do those common to a column. Changes beyond `limit` are left out.
    """
    table = pair.sides[side].table
    refresh(pair, side, monitor)
    copy(former.reshape(-1), table.reshape(-1))
    randomise(pair, 1 - side, monitor)
    refresh(pair, side, monitor)
    rows, choices = table.shape
    squares = 0.0
    samples = 0
    for row in range(rows):
        for j in range(choices):
            other = random_below(monitor.random, rows)
            l = random_below(monitor.random, choices)
            change = table[row, j] - table[row, l] - former[row, j] + former[row, l]
            if pair.distinct:
                change -= table[other, j] - table[other, l] - former[other, j] + former[other, l]
            if abs(change) <= limit:
                squares += float(change) ** 2
                samples += 1
    return math.sqrt(squares / (max(samples, 1) * (8 if pair.distinct else 4)))


@inner
def _kick_until_stuck(
    pair: Pair, kept: Array, monitor: Monitor, lowest: int, patience: int
) -> None:
    """Disturbs one side and alternates, until that has gained nothing `patience` times in a row."""
    copy(kept, pair.solution)
    failures = 0
    while failures < patience and not halted(monitor):
        side = random_below(monitor.random, 2)
        _kick(pair, side, monitor)
        value = reply(pair, 1 - side, monitor)
        moved(pair, monitor, value)
        value = alternate(pair, monitor, value)
        failures = 0 if value < lowest else failures + 1
        if value <= lowest:
            lowest = value
            copy(kept, pair.solution)
        else:
            copy(pair.solution, kept)


@inner
def _kick(pair: Pair, side: int, monitor: Monitor) -> None:
    assignment = pair.sides[side].assignment
    (rows, choices) = pair.sides[side].table.shape
    for _ in range(1 + int(rows * _drawn(monitor, _KICKED_SHARES))):
        row = random_below(monitor.random, rows)
        choice = random_below(monitor.random, choices)
        if pair.distinct:
            assignment[row], assignment[choice] = assignment[choice], assignment[row]
        else:
            assignment[row] = choice


@inner
def _restart(pair: Pair, monitor: Monitor, count: int) -> None:
    """Cooling favours wide basins. In a small problem, plain restarts find the narrow ones."""
    for _ in range(count):
        randomise(pair, 1, monitor)
        value = reply(pair, 0, monitor)
        moved(pair, monitor, value)
        alternate(pair, monitor, value)
        if halted(monitor):
            return


@inner
def _drawn(monitor: Monitor, limits: tuple[float, float]) -> float:
    """A number between two limits, whose logarithm is uniform."""
    return limits[0] * (limits[1] / limits[0]) ** random_fraction(monitor.random)


class CooledAlternation(BilinearSearch):
    """Alternation on averaged costs, under a falling penalty on recent choices."""

    default_starts = _STARTS

    def __init__(self, problem: Bilinear, params: Params) -> None:
        super().__init__(problem, "Random")
        self.settle = min(self.length / _ROWS_PER_SETTLING_SECOND, _MOST_SETTLING_SECONDS)
        self._ordinary_change = _ENTRIES_PER_CHANGE * self.form.largest_ordinary_sum()

    def workspace(self) -> Any:
        first, second = (np.zeros(shape, np.int64) for shape in self.form.shapes)
        scale = 2.0**52 / max(self.form.largest_entry, 1.0)
        return *super().workspace(), Cooling(
            (first, second), scale, np.zeros(self.length, np.int64), self._ordinary_change
        )

    def advance(self, workspace: Any, state: Array, monitor: Monitor, cycles: int) -> None:
        pair, constructor, cooling = workspace
        run_cooling(pair, constructor, cooling, state, monitor, cycles)
