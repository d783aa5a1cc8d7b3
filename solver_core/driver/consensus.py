"""Passes the starts' best solutions to the incumbent, and finds the starts that agree on it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from solver_core.driver.incumbent import Incumbent
from solver_core.model.arrays import Array
from solver_core.model.problem import Number
from solver_core.model.result import same_objective
from solver_core.search.contract import Search

if TYPE_CHECKING:
    from solver_core.driver.monitors import MonitorTable

_DRIFT = 1e-9  # a kernel's running float cost is at most this far off, relatively


class Consensus:
    """Follows a table of monitors, whose first `starts` rows are independent starts."""

    def __init__(
        self, incumbent: Incumbent, search: Search, monitors: MonitorTable, starts: int
    ) -> None:
        self._incumbent = incumbent
        self._search = search
        self._monitors = monitors
        self._starts = starts
        self._priced: dict[int, tuple[int, Number | None]] = {}  # row → revision, cost
        self._exact: dict[Number, Number] = {}  # a kernel's integer cost → the user's
        self._scale = 0.0
        self._given = incumbent.cost, incumbent.solution  # before the search
        self._tied: list[int] = []  # the rows that hold the best objective
        self.holders: frozenset[int] = frozenset()  # the independent starts among them

    def review(self, now: float) -> None:
        """Prices the rows that may hold the best, and no others: pricing can be slow."""
        values = self._monitors.values.copy()
        costs: dict[int, Number | None] = {}
        while all(cost is None for cost in costs.values()):
            values[list(costs)] = self._monitors.blank
            lowest = values.min()
            if lowest == self._monitors.blank:
                break
            if not self._monitors.whole:
                self._scale = max(self._scale, abs(lowest))
                lowest += _DRIFT * self._scale
            costs = {row: self._cost(row, now) for row in np.flatnonzero(values <= lowest).tolist()}
        self._tied = [
            row
            for row, cost in costs.items()
            if cost is not None and same_objective(cost, self._incumbent.cost)
        ]
        self.holders = frozenset(row for row in self._tied if row < self._starts)

    def break_ties(self, finished: bool) -> None:
        """Takes the first of equal solutions, so that the answer does not depend on timing.

        A start can trade its best for a twin that differs by rounding, and only luck decides
        whether a review saw the former. So once all starts have `finished`, it is forgotten.
        """
        incumbent = self._incumbent
        cost, known = self._given if finished else (incumbent.cost, incumbent.solution)
        entries = [] if known is None else [(cost, known.tolist())]
        for row in self._tied:
            solution = self._search.decode(self._monitors.read(row)[2])
            entries.append((self._priced[row][1] or 0, solution.tolist()))
        if self._tied:
            first = np.array(min(entries)[1])
            if (price := incumbent.price(first)) is not None:
                incumbent.solution = first
                incumbent.cost = price

    def solutions(self) -> Iterator[Array]:
        """The best solution of each row that has one, best first; it may break a ban."""
        for row in np.argsort(self._monitors.values, kind="stable").tolist():
            if self._monitors.revision(row):
                yield self._search.decode(self._monitors.read(row)[2])

    def _cost(self, row: int, now: float) -> Number | None:
        if row not in self._priced or self._priced[row][0] != self._monitors.revision(row):
            revision, value, encoded = self._monitors.read(row)
            cost = self._exact.get(value)
            if cost is None:
                cost = self._incumbent.consider(self._search.decode(encoded), now)
            if cost is not None and self._monitors.whole:
                self._exact = {value: cost}
            self._priced[row] = revision, cost
        return self._priced[row][1]
