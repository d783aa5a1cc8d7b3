"""Passes the starts' best solutions to the incumbent, and finds the starts that agree on it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from solver_core.driver.incumbent import Incumbent, Rank
from solver_core.model.arrays import Array
from solver_core.search.contract import Search

if TYPE_CHECKING:
    from solver_core.driver.monitors import MonitorTable

_DRIFT = 1e-9  # a kernel's running or rounded cost is at most this far off, relatively


class Consensus:
    """Follows a table of monitors, whose first `starts` rows are independent starts."""

    def __init__(
        self, incumbent: Incumbent, search: Search, monitors: MonitorTable, starts: int
    ) -> None:
        self._incumbent = incumbent
        self._search = search
        self._monitors = monitors
        self._starts = starts
        self._priced: dict[int, tuple[int, Rank | None]] = {}  # row → revision, rank
        self._scale = 0.0
        self._given = incumbent.solution  # before the search
        self._tied: list[int] = []  # the rows that hold the best objective
        self.holders: frozenset[int] = frozenset()  # the independent starts among them

    def review(self, now: float) -> None:
        """Prices the rows that may hold the best, and no others: pricing can be slow."""
        values = self._monitors.values.copy()
        ranks: dict[int, Rank | None] = {}
        while all(rank is None for rank in ranks.values()):
            values[list(ranks)] = self._monitors.blank
            if values.min() == self._monitors.blank:
                break
            ranks = {row: self._rank(row, now) for row in self._contenders(values)}
        self._tied = [
            row
            for row, rank in ranks.items()
            if rank is not None and self._incumbent.is_tied_with(rank)
        ]
        self.holders = frozenset(row for row in self._tied if row < self._starts)

    def break_ties(self, finished: bool) -> None:
        """Takes the first of equal solutions, so that the answer does not depend on timing.

        A start can trade its best for a twin that differs by rounding, and only luck decides
        whether a review saw the former. So once all starts have `finished`, it is forgotten.
        """
        incumbent = self._incumbent
        known = self._given if finished else incumbent.solution
        solutions = [self._search.decode(self._monitors.read(row)[2]) for row in self._tied]
        if solutions and known is not None:
            solutions.append(known)
        entries = [
            (rank.tamed_cost, solution.tolist(), rank)
            for solution in solutions
            if (rank := incumbent.rank(solution)) is not None and incumbent.is_tied_with(rank)
        ]
        if entries:
            _, first, best = min(entries)
            incumbent.keep(np.array(first), best)

    def solutions(self) -> Iterator[Array]:
        """The best solution of each row that has one, best first; it may break a ban."""
        for row in np.argsort(self._monitors.values, kind="stable").tolist():
            if self._monitors.revision(row):
                yield self._search.decode(self._monitors.read(row)[2])

    def _contenders(self, values: Array) -> list[int]:
        """The rows whose kernel costs leave it open whether they hold the best objective."""
        contending = values != self._monitors.blank
        # A tamed copy can order solutions that pay for outliers otherwise than the true costs do.
        if not self._incumbent.is_tamed:
            lowest = values.min().item()
            self._scale = max(self._scale, abs(lowest))
            contending &= values <= lowest + type(lowest)(_DRIFT * self._scale)
        return list(np.flatnonzero(contending).tolist())

    def _rank(self, row: int, now: float) -> Rank | None:
        if row not in self._priced or self._priced[row][0] != self._monitors.revision(row):
            revision, _, encoded = self._monitors.read(row)
            rank = self._incumbent.consider(self._search.decode(encoded), now)
            self._priced[row] = revision, rank
        return self._priced[row][1]
