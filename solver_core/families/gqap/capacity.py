"""Capacities of the generalized problem: quick proofs that nothing fits, and a quick packing."""

from typing import TYPE_CHECKING

import numpy as np

from solver_core.model.arrays import Array, is_whole
from solver_core.model.blocks import fitting
from solver_core.model.errors import InfeasibleError, listing

if TYPE_CHECKING:
    from solver_core.families.gqap.problem import Gqap

# Fractional sizes that fill a location exactly, such as 0.1 + 0.2 in 0.3, must fit.
_ROUNDING = 1e-12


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
    fits = fitting(problem.demands, problem.room, problem.allowed)
    for i in np.flatnonzero(~fits.any(axis=1)).tolist():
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
    for places in list({row.tobytes(): row for row in fits}.values())[:200]:
        group = np.flatnonzero(~fits[:, ~places].any(axis=1))
        if any(_overfills(sizes[group], space[places]) for sizes, space in resources):
            who = listing(map(facility, group.tolist()))
            where = listing(map(location, np.flatnonzero(places).tolist()))
            raise InfeasibleError(f"infeasible: {who} cannot all fit in {where}", "capacities")
    if problem.minimums is not None:
        _refuse_minimums(problem, problem.by_resource(problem.minimums), fits)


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


def best_fit(demands: Array, room: Array, allowed: Array) -> Array | None:
    """Pinned and large facilities first, each where it leaves least room; None if that fails."""
    left = room.copy()
    assignment = np.zeros(len(demands), np.int64)
    for i in np.lexsort((-demands[:, 0], allowed.sum(axis=1) > 1)):
        places = np.flatnonzero(allowed[i] & (left >= demands[i]).all(axis=1))
        if places.size == 0:
            return None
        assignment[i] = places[left[places, 0].argmin()]
        left[assignment[i]] -= demands[i]
    return assignment
