"""The locations that pins and bans leave to each facility, in memory that grows with the pairs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from solver_core.model import conditions
from solver_core.model.arrays import Array
from solver_core.model.conditions import Names, Pair
from solver_core.model.errors import InfeasibleError

# SciPy matches over a table of this many cells in some hundredths of a second.
_MOST_CELLS_TO_MATCH = 1 << 20


class AllowedCells:
    """Which facility may stand where.

    Args:
        pinned: The location to which each facility is fixed, or -1.
        bans: The cells that are forbidden to the other facilities, counted row by row, rising.
        locations: How many there are.
    """

    def __init__(self, pinned: Array, bans: Array, locations: int) -> None:
        self.pinned = pinned
        self.shape = len(pinned), locations
        self._bans = bans
        self.banned_facilities, self.banned_locations = np.divmod(bans, locations)
        # Where the bans of each facility begin in those two lists, and then where the last end.
        self.first_ban = np.searchsorted(self.banned_facilities, np.arange(len(pinned) + 1))
        # How many locations each facility may use.
        self.choices = np.where(pinned >= 0, 1, locations - np.diff(self.first_ban))

    @classmethod
    def of_pairs(
        cls, fixed: Sequence[Pair], forbidden: Sequence[Pair], facility: Names, location: Names
    ) -> Self:
        """Resolves a user's pairs, and refuses those that contradict each other."""

        def resolved(pairs: Sequence[Pair], field: str) -> list[tuple[int, int]]:
            return [
                (facility.index(i, f"{field}[{k}][0]"), location.index(l, f"{field}[{k}][1]"))
                for k, (i, l) in enumerate(pairs)
            ]

        banned = {i * location.count + l for i, l in resolved(forbidden, "forbidden")}
        pinned = np.full(facility.count, -1, np.int64)
        for i, l in resolved(fixed, "fixed"):
            if pinned[i] not in (-1, l):
                fault = f"{facility(i)} is fixed at {location(pinned[i])} and {location(l)}"
                raise InfeasibleError(f"conflicting fixed: {fault}", "fixed")
            if i * location.count + l in banned:
                message = f"infeasible: {facility(i)} is both fixed and forbidden at {location(l)}"
                raise InfeasibleError(message, "fixed")
            pinned[i] = l
        bans = np.sort(np.fromiter(banned, np.int64))
        cells = cls(pinned, bans[pinned[bans // location.count] < 0], location.count)
        for i in np.flatnonzero(cells.choices == 0).tolist():
            raise InfeasibleError(f"infeasible: {facility(i)} is forbidden everywhere", "forbidden")
        return cells

    @classmethod
    def of_table(cls, allowed: Array) -> Self:
        """The reverse of `table`."""
        pinned = np.where(allowed.sum(axis=1) == 1, allowed.argmax(axis=1), -1)
        return cls(pinned, np.flatnonzero(~allowed & (pinned < 0)[:, None]), allowed.shape[1])

    def table(self) -> Array:
        """`table[i, l]`: whether facility i may stand at location l."""
        allowed = np.repeat((self.pinned < 0)[:, None], self.shape[1], axis=1)
        allowed.flat[self._bans] = False
        fixed = np.flatnonzero(self.pinned >= 0)
        allowed[fixed, self.pinned[fixed]] = True
        return allowed

    def row(self, facility: int) -> Array:
        """One row of `table`."""
        if self.pinned[facility] >= 0:
            return np.asarray(np.arange(self.shape[1]) == self.pinned[facility])
        allowed = np.ones(self.shape[1], bool)
        allowed[self.bans_of(facility)] = False
        return allowed

    def bans_of(self, facility: int) -> Array:
        """The locations that are forbidden to a facility that is not pinned."""
        return self.banned_locations[self.first_ban[facility] : self.first_ban[facility + 1]]

    def kept(self, solutions: Array) -> Array:
        """Whether each facility may stand where it does, in one solution or in many."""
        return self.permits(np.arange(self.shape[0]), solutions)

    def permits(self, facilities: Array, locations: Array) -> Array:
        """Whether each of `facilities` may stand at each of `locations`, which broadcast."""
        pinned = self.pinned[facilities]
        permitted: Array = (pinned < 0) | (locations == pinned)
        if len(self._bans):
            cells = facilities * self.shape[1] + locations
            permitted &= self._bans.take(np.searchsorted(self._bans, cells), mode="clip") != cells
        return permitted

    @cached_property
    def lowest(self) -> Array:
        """The first location that each facility may use."""
        facilities = self.banned_facilities
        is_leading = (
            self.banned_locations == np.arange(len(facilities)) - self.first_ban[facilities]
        )
        leading = np.bincount(facilities[is_leading], minlength=self.shape[0])
        return np.where(self.pinned >= 0, self.pinned, leading)

    @cached_property
    def settled(self) -> Array:
        """The location of each facility that has no other choice, or -1."""
        return np.where(self.choices == 1, self.lowest, -1)

    def matching(self, facility: Names, location: Names) -> Array:
        """A location of its own for each facility, or an error naming a group that has too few."""
        count, locations = self.shape
        if (self.choices == locations).all():
            return np.arange(count)
        if count * locations <= _MOST_CELLS_TO_MATCH:
            return conditions.matching(self.table(), facility, location)
        places = self._placed_greedily()
        for stranded in np.flatnonzero(places < 0).tolist():
            self._make_room(places, stranded, facility, location)
        return places

    def _placed_greedily(self) -> Array:
        """The most restricted first, each at the first vacant location it may use, or at -1."""
        places = self.pinned.copy()
        vacant = np.setdiff1d(np.arange(self.shape[1]), places)[::-1].tolist()
        order = np.argsort(self.choices, kind="stable")
        for i in order[places[order] < 0].tolist():
            banned = set(self.bans_of(i).tolist())
            for k in reversed(range(len(vacant))):
                if vacant[k] not in banned:
                    places[i] = vacant.pop(k)
                    break
        return places

    def _make_room(self, places: Array, stranded: int, facility: Names, location: Names) -> None:
        """Places one more facility, by a shortest chain of others that each give way."""
        holder = np.full(self.shape[1], -1)
        holder[places[places >= 0]] = np.flatnonzero(places >= 0)
        claimant = np.full(self.shape[1], -1)
        unreached = np.arange(self.shape[1])
        group = [stranded]
        for i in group:
            if self.pinned[i] >= 0:
                continue
            # What stays unreached is among this facility's bans, so the search is linear in them.
            is_banned = np.isin(unreached, self.bans_of(i))
            reached = unreached[~is_banned]
            unreached = unreached[is_banned]
            claimant[reached] = i
            for place in reached[holder[reached] < 0][:1].tolist():
                while place >= 0:
                    mover = claimant[place]
                    places[mover], place = place, places[mover]
                return
            group += holder[reached].tolist()
        usable = np.flatnonzero(claimant >= 0).tolist()
        raise conditions.too_few(map(facility, sorted(group)), map(location, usable))
