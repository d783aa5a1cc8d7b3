"""The rules of a problem by index: who is together or apart, how far, and how many may move."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from solver_core.model.arrays import Array, is_whole
from solver_core.model.conditions import Names
from solver_core.model.errors import InputError, listing

# A fractional distance that meets its bound exactly, such as 0.1 + 0.2 within 0.3, must keep it.
_ROUNDING = 1e-12
_WIDEST = np.iinfo(np.int64)


class Spacing(NamedTuple):
    """Bounds on the distance between two facilities, both ways. An open one is infinite."""

    first: int
    second: int
    least: float
    most: float


@dataclass(frozen=True, eq=False)
class Rules:
    """The rules that tie facilities to each other. Pins, bans and loads are not among them.

    Args:
        distance: The problem's main distance, which is an array if there are spacings.
        together: Disjoint groups of two or more, each of which shares one location.
        apart: Lists of two or more, no two of which share a location.
        spacings: One for each pair of facilities whose distance is bounded.
        current: Today's location of each facility, or -1 for a new one.
        max_relocations: How many facilities may leave their current location.
    """

    distance: Any
    together: list[Array]
    apart: list[Array]
    spacings: list[Spacing]
    current: Array | None
    max_relocations: int | None

    @cached_property
    def limits_relocations(self) -> bool:
        """Whether `max_relocations` is below the number of facilities that could relocate."""
        if self.current is None or self.max_relocations is None:
            return False
        return self.max_relocations < int((self.current >= 0).sum())

    @property
    def restrict(self) -> bool:
        """Whether a solution could break any of the rules."""
        return bool(self.together or self.apart or self.spacings or self.limits_relocations)

    def breaks(self, spacing: Spacing, row: int | slice = slice(None)) -> Array:
        """`breaks[l, k]`: whether a spacing is broken with its two at locations l and k.

        Args:
            spacing: The spacing.
            row: A location l, to get its row alone.
        """
        least, most = self.kept_range(spacing)
        there = self.distance[row]
        back = self.distance.T[row]
        return np.asarray((there < least) | (there > most) | (back < least) | (back > most))

    def kept_range(self, spacing: Spacing) -> tuple[float, float]:
        """The least and the largest distance that keep a spacing, in the distance's number type."""
        least = spacing.least
        most = spacing.most
        if is_whole(self.distance):
            return math.ceil(max(least, _WIDEST.min)), math.floor(min(most, _WIDEST.max))
        return least - _ROUNDING * abs(least), most + _ROUNDING * abs(most)

    @cached_property
    def _spacing_columns(self) -> tuple[Array, Array]:
        ends = np.array([spacing[:2] for spacing in self.spacings], np.int64)
        ranges = np.array(list(map(self.kept_range, self.spacings)), self.distance.dtype)
        return ends.reshape(-1, 2).T, ranges.reshape(-1, 2).T

    def _spacing_faults(self, solutions: Array) -> tuple[Array, Array]:
        """For each solution and each spacing, whether its two are too near, and whether too far."""
        (first, second), (least, most) = self._spacing_columns
        there = self.distance[solutions[..., first], solutions[..., second]]
        back = self.distance[solutions[..., second], solutions[..., first]]
        return np.minimum(there, back) < least, np.maximum(there, back) > most

    def relocated(self, solutions: Array) -> Array:
        """Which facilities have left their current location, in one solution or in many."""
        if self.current is None:
            return np.zeros(solutions.shape, bool)
        return np.asarray((self.current >= 0) & (solutions != self.current))

    def kept(self, solutions: Array) -> Array:
        """For each row of `solutions`, whether it keeps every rule."""
        kept = np.ones(len(solutions), bool)
        for group in self.together:
            kept &= (solutions[:, group] == solutions[:, group[:1]]).all(axis=1)
        for group in self.apart:
            kept &= np.diff(np.sort(solutions[:, group])).all(axis=1)
        if self.spacings:
            too_near, too_far = self._spacing_faults(solutions)
            kept &= ~(too_near | too_far).any(axis=1)
        if self.limits_relocations:
            kept &= self.relocated(solutions).sum(axis=1) <= self.max_relocations
        return kept

    def violations(self, solution: Array, facility: Names, location: Names) -> list[str]:
        """Each rule that the solution breaks, in the names of `facility` and `location`."""
        found = []
        for group in self.together:
            places = dict.fromkeys(solution[group].tolist())
            if len(places) > 1:
                who = listing(map(facility, group.tolist()))
                found.append(f"{who} must be together but are at {listing(map(location, places))}")
        for group in self.apart:
            for place in np.flatnonzero(np.bincount(solution[group]) > 1).tolist():
                who = listing(map(facility, group[solution[group] == place].tolist()))
                found.append(f"{who} must be apart but share {location(place)}")
        found += self._spacing_violations(solution, facility)
        count = int(self.relocated(solution).sum())
        if self.max_relocations is not None and count > self.max_relocations:
            moves = "1 facility relocates" if count == 1 else f"{count} facilities relocate"
            found.append(f"{moves} but max_relocations is {self.max_relocations}")
        return list(dict.fromkeys(found))

    def _spacing_violations(self, solution: Array, facility: Names) -> list[str]:
        if not self.spacings:
            return []
        found = []
        too_near, too_far = self._spacing_faults(solution)
        for k in np.flatnonzero(too_near | too_far).tolist():
            first, second, least, most = self.spacings[k]
            ends = solution[[first, second]]
            gaps = self.distance[ends, ends[::-1]].tolist()
            who = f"{facility(first)} and {facility(second)}"
            if too_near[k]:
                found.append(f"{who} are {min(gaps):.15g} apart but their min_distance is {least}")
            if too_far[k]:
                found.append(f"{who} are {max(gaps):.15g} apart but their max_distance is {most}")
        return found


def resolved_lists(lists: Sequence[Sequence[Any]], field: str, facility: Names) -> list[list[int]]:
    """The lists of `together` or `apart` by index, without those too short to say anything."""
    resolved = []
    for k, members in enumerate(lists):
        group: dict[int, None] = {}
        for position, member in enumerate(members):
            i = facility.index(member, f"{field}[{k}][{position}]")
            if i in group and field == "apart":
                message = f"apart[{k}] lists {facility(i)} twice, and nothing is apart from itself"
                raise InputError(message, f"apart[{k}]")
            group[i] = None
        if len(group) > 1:
            resolved.append(list(group))
    return resolved


def merged(lists: Iterable[list[int]], count: int) -> list[Array]:
    """Joins the lists that have a member in common. Members are below `count`."""
    leader = np.arange(count)
    for members in lists:
        leader[np.isin(leader, leader[members])] = leader[members].min()
    return [np.flatnonzero(leader == i) for i in np.flatnonzero(np.bincount(leader) > 1)]


def resolved_spacings(
    minimums: Sequence[Any], maximums: Sequence[Any], facility: Names
) -> list[Spacing]:
    """One spacing for each pair that `min_distance` or `max_distance` names, with its tightest."""
    spacings: dict[tuple[int, int], Spacing] = {}
    for field, rows in (("min_distance", minimums), ("max_distance", maximums)):
        for k, (*ends, amount) in enumerate(rows):
            row = f"{field}[{k}]"
            i, j = sorted(facility.index(end, f"{row}[{side}]") for side, end in enumerate(ends))
            if i == j:
                raise InputError(f"{row} names {facility(i)} twice; it needs two facilities", row)
            known = spacings.get((i, j), Spacing(i, j, -math.inf, math.inf))
            if field == "min_distance":
                spacings[i, j] = known._replace(least=max(known.least, amount))
            else:
                spacings[i, j] = known._replace(most=min(known.most, amount))
    return sorted(spacings.values())


def resolved_current(
    current: Sequence[Any] | Mapping[str, Any], facility: Names, location: Names
) -> Array:
    """Today's location of each facility, with -1 for one that is left out."""
    if isinstance(current, Mapping):
        entries = [
            (facility.index(facility.unlabelled(name), "current"), location.unlabelled(place))
            for name, place in current.items()
        ]
    elif len(current) == facility.count:
        entries = list(enumerate(current))
    else:
        fault = f"current has {len(current)} entries but must have {facility.count}"
        raise InputError(f"{fault}; give null for a facility that is new", "current")
    places: dict[int, int] = {}
    for i, place in entries:
        l = -1 if place is None else location.index(place, f"current[{i}]")
        if places.setdefault(i, l) != l:
            raise InputError(f"current gives {facility(i)} two locations", "current")
    return np.array([places.get(i, -1) for i in range(facility.count)], np.int64)
