"""Capacities of the generalized problem: quick proofs that nothing fits, and a quick packing."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from functools import cached_property
from operator import le, sub
from typing import TYPE_CHECKING

import numpy as np

from solver_core.model.allowed import AllowedCells
from solver_core.model.arrays import Array, is_whole
from solver_core.model.blocks import fitting
from solver_core.model.errors import InfeasibleError, listing

if TYPE_CHECKING:
    from solver_core.families.gqap.problem import Gqap

# Fractional sizes that fill a location exactly, such as 0.1 + 0.2 in 0.3, must fit.
_ROUNDING = 1e-12
_MOST_SETS = 200  # of locations to check, as each takes a pass over all facilities


def room(demands: Array, capacities: Array) -> Array:
    """The largest load of each location and resource, in the number type of `demands`."""
    usable = np.minimum(capacities, demands.sum(axis=0))
    return usable.astype(np.int64) if is_whole(demands) else usable * (1 + _ROUNDING)


def floor(demands: Array, minimums: Array) -> Array:
    """The least load of each location and resource, in the number type of `demands`."""
    if not is_whole(demands):
        return minimums * (1 - _ROUNDING)
    # No load reaches 2**62, so a larger minimum is missed just the same.
    return minimums if is_whole(minimums) else np.ceil(minimums.clip(max=2**62)).astype(np.int64)


def refuse_infeasible(problem: "Gqap") -> None:
    """Raises if some facilities are too large, too many or too few for the locations."""
    facility = problem.facility_names
    location = problem.location_names
    fits = _Fits(problem)
    for i in np.flatnonzero(fits.counts(np.ones(problem.shape[1], bool)) == 0).tolist():
        size = _size_text(problem, problem.demands[i])
        message = f"infeasible: {facility(i)}, of size {size}, fits no location that it may use"
        raise InfeasibleError(message, "sizes")
    resources = list(zip(problem.demands.T, problem.room.T, strict=True))
    for r, (sizes, space) in enumerate(resources):
        needed = sizes.sum(dtype=np.float64)
        available = space.sum(dtype=np.float64)
        if needed > available * (1 + _ROUNDING):
            fault = f"the sizes{problem.of_resource(r)} add up to {needed:.10g}"
            message = f"infeasible: {fault} but the capacities to {available:.10g}"
            raise InfeasibleError(message, "capacities")
    for places in fits.telling_sets():
        group = np.flatnonzero(fits.counts(~places) == 0)
        if any(_overfills(sizes[group], space[places]) for sizes, space in resources):
            who = listing(map(facility, group.tolist()))
            where = listing(map(location, np.flatnonzero(places).tolist()))
            raise InfeasibleError(f"infeasible: {who} cannot all fit in {where}", "capacities")
    if problem.minimums is not None and problem.floor.any():
        _refuse_minimums(problem, problem.by_resource(problem.minimums), fits.table)


class _Fits:
    """The locations that each facility may use, and that it does not overfill on its own."""

    def __init__(self, problem: "Gqap") -> None:
        self._problem = problem
        self._cells = cells = problem.allowed_cells
        self._sizes = problem.demands[:, 0]
        self._room = problem.room[:, 0]
        self._rising = np.argsort(self._room)
        # For each facility, how many locations are too small for it.
        self._too_small = np.searchsorted(self._room[self._rising], self._sizes)
        # For each ban, whether the facility would otherwise fit there.
        self._ban_matters = (
            self._sizes[cells.banned_facilities] <= self._room[cells.banned_locations]
        )

    @cached_property
    def table(self) -> Array:
        problem = self._problem
        return fitting(problem.demands, problem.room, problem.allowed)

    def counts(self, places: Array) -> Array:
        """For each facility, how many of the locations marked in `places` it fits."""
        if self._problem.demands.shape[1] > 1:
            return np.asarray(self.table[:, places].sum(axis=1))
        cells = self._cells
        from_rank = np.append(places[self._rising][::-1].cumsum()[::-1], 0)
        banned = cells.banned_facilities[self._ban_matters & places[cells.banned_locations]]
        free = from_rank[self._too_small] - np.bincount(banned, minlength=len(self._sizes))
        at_pin = places[cells.pinned] & (self._sizes <= self._room[cells.pinned])
        return np.where(cells.pinned < 0, free, at_pin)

    def telling_sets(self) -> Iterator[Array]:
        """Where each of the first unlike facilities fits; then a location that pins overfill."""
        problem = self._problem
        cells = self._cells
        # Facilities with the same traits fit the same locations. Bans count by a weighted sum.
        weights = np.sqrt(cells.banned_locations + np.pi)
        bans = np.bincount(cells.banned_facilities, weights, len(self._sizes))
        traits = np.column_stack([self._too_small, problem.demands[:, 1:], cells.pinned, bans])
        firsts = np.sort(np.unique(traits, axis=0, return_index=True)[1])
        for i in firsts[:_MOST_SETS].tolist():
            yield cells.row(i) & (problem.demands[i] <= problem.room).all(axis=1)
        is_pinned = cells.pinned >= 0
        loads = np.zeros_like(problem.room)
        np.add.at(loads, cells.pinned[is_pinned], problem.demands[is_pinned])
        for place in np.flatnonzero((loads > problem.room).any(axis=1))[:1]:
            yield np.arange(len(loads)) == place


def _refuse_minimums(problem: "Gqap", minimums: Array, fits: Array) -> None:
    capacities = problem.by_resource(problem.capacities)
    within_reach = np.einsum("il,ir->lr", fits, problem.demands)
    for what, most, is_short in (
        ("its capacity is", capacities, minimums > capacities * (1 + _ROUNDING)),
        ("all that may stand there adds up to", within_reach, problem.floor > within_reach),
        ("the largest load that fits is", problem.room, problem.floor > problem.room),
    ):
        for l, r in np.argwhere(is_short).tolist():
            need = f"{problem.location_names(l)} needs {minimums[l, r]}{problem.of_resource(r)}"
            raise InfeasibleError(f"infeasible: {need} but {what} {most[l, r]}", "minimums")
    needed = problem.floor.sum(axis=0, dtype=np.float64)
    available = problem.demands.sum(axis=0, dtype=np.float64)
    for r in np.flatnonzero(needed > available * (1 + _ROUNDING)).tolist():
        fault = f"the minimums{problem.of_resource(r)} need {needed[r]:.10g} in all"
        message = f"infeasible: {fault} but the sizes add up to {available[r]:.10g}"
        raise InfeasibleError(message, "minimums")
    count = int(problem.floor.any(axis=1).sum())
    if count > len(fits):
        fault = f"{count} locations have minimums, which is more than there are facilities"
        raise InfeasibleError(f"infeasible: {fault}", "minimums")


def _size_text(problem: "Gqap", demand: Array) -> str:
    """An amount of each resource, for a message."""
    return listing(f"{size}{problem.of_resource(r)}" for r, size in enumerate(demand.tolist()))


def _overfills(sizes: Array, room: Array) -> bool:
    if sizes.sum(dtype=np.float64) > room.sum(dtype=np.float64) * (1 + _ROUNDING):
        return True
    # A location holds no more facilities than it holds of the smallest ones.
    return bool(np.searchsorted(np.sort(sizes).cumsum(), room, side="right").sum() < len(sizes))


def best_fit(demands: Array, room: Array, allowed: AllowedCells) -> Array | None:
    """Pinned and large facilities first, each where it leaves least room; None if that fails."""
    left = room.tolist()
    needs = demands.tolist()
    settled = allowed.settled.tolist()
    by_room = sorted((space[0], place) for place, space in enumerate(left))
    assignment = np.zeros(len(demands), np.int64)
    for i in np.lexsort((-demands[:, 0], allowed.choices > 1)).tolist():
        need = needs[i]
        if (home := settled[i]) >= 0:
            first = bisect_left(by_room, (left[home][0], home))
            ranks = range(first, first + 1)
        else:
            ranks = range(bisect_left(by_room, (need[0], 0)), len(by_room))
        banned = set(allowed.bans_of(i).tolist())
        for rank in ranks:
            place = by_room[rank][1]
            if place not in banned and all(map(le, need, left[place])):
                break
        else:
            return None
        assignment[i] = place
        left[place] = list(map(sub, left[place], need))
        del by_room[rank]
        insort(by_room, (left[place][0], place))
    return assignment
