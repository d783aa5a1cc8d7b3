"""Capacities of the generalized problem: quick proofs that nothing fits, and a quick packing."""

import numpy as np

from solver_core.model.arrays import Array, is_whole
from solver_core.model.conditions import Names
from solver_core.model.errors import InfeasibleError, listing

# Fractional sizes that fill a location exactly, such as 0.1 + 0.2 in 0.3, must fit.
_ROUNDING = 1e-12


def room(sizes: Array, capacities: Array) -> Array:
    """The largest load that each location takes, in the number type of `sizes`."""
    if not is_whole(sizes):
        return np.minimum(capacities, sizes.sum()) * (1 + _ROUNDING)
    return np.minimum(capacities, sizes.sum()).astype(np.int64)


def refuse_infeasible(
    sizes: Array, room: Array, allowed: Array, facility: Names, location: Names
) -> None:
    """Raises if some facilities are too large, or too many, for the locations they can use.

    `allowed[i, l]` says whether facility i may use location l. `facility` and `location` give the
    names for the message.
    """
    fits = allowed & (sizes[:, None] <= room)
    for i in np.flatnonzero(~fits.any(axis=1)).tolist():
        message = f"infeasible: {facility(i)}, of size {sizes[i]}, fits no location that it may use"
        raise InfeasibleError(message, "sizes")
    needed = sizes.sum(dtype=np.float64)
    available = room.sum(dtype=np.float64)
    if needed > available * (1 + _ROUNDING):
        message = f"the sizes add up to {needed:.10g} but the capacities to {available:.10g}"
        raise InfeasibleError(f"infeasible: {message}", "capacities")
    for places in list({row.tobytes(): row for row in fits}.values())[:200]:
        group = np.flatnonzero(~fits[:, ~places].any(axis=1))
        if _overfills(sizes[group], room[places]):
            who = listing(map(facility, group.tolist()))
            where = listing(map(location, np.flatnonzero(places).tolist()))
            raise InfeasibleError(f"infeasible: {who} cannot all fit in {where}", "capacities")


def _overfills(sizes: Array, room: Array) -> bool:
    if sizes.sum(dtype=np.float64) > room.sum(dtype=np.float64) * (1 + _ROUNDING):
        return True
    # A location holds no more facilities than it holds of the smallest ones.
    return bool(np.searchsorted(np.sort(sizes).cumsum(), room, side="right").sum() < len(sizes))


def best_fit(sizes: Array, room: Array, allowed: Array) -> Array | None:
    """Pinned and large facilities first, each where it leaves least room; None if that fails."""
    left = room.copy()
    assignment = np.zeros(len(sizes), np.int64)
    for i in np.lexsort((-sizes, allowed.sum(axis=1) > 1)):
        places = np.flatnonzero(allowed[i] & (left >= sizes[i]))
        if places.size == 0:
            return None
        assignment[i] = places[left[places].argmin()]
        left[assignment[i]] -= sizes[i]
    return assignment
