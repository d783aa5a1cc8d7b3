"""A solution with the tables that price each move and swap from it in constant time.

Rules may be broken here, each at a price.
"""

from typing import Any, NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, halted

# The counts in `Tables.counts`: how many rules and bounds are broken, and how many facilities are
# away from their current location.
BROKEN, RELOCATED = range(2)
# The columns of `RuledProblem.pairs`.
FIRST, SECOND, MEASURE, LEAST = range(4)


class RuledProblem(NamedTuple):
    """A problem to be minimised, in which the first `free` facilities are not pinned.

    With j at k, facility i pays Σ flows[t, j, i]·distances[t, k, l] over the terms t to be at l.
    A pair rule holds while gaps[MEASURE, l, k] ≥ LEAST for the locations of its two facilities.
    """

    flows: Array
    distances: Array
    detours: Array  # [t, l, k]: what the table misses of a swap, for each unit of flow
    linear: Array
    constant: float
    banned: Array
    gaps: Array
    pairs: Array
    rules_from: Array  # facility i has the pair rules rules_of[rules_from[i]:rules_from[i + 1]]
    rules_of: Array
    linked: Array  # [i, j]: whether a pair rule joins the two
    demands: Array  # [i, resource]
    room: Array  # [l, resource]
    floor: Array
    away: Array  # [i, l]: the relocations that it takes for i to be at l
    budget: int
    free: int
    distinct: bool  # whether a location takes one facility at most


class Prices(NamedTuple):
    """What it costs to break each rule. The other arrays are views of `every`."""

    every: Array
    pairs: Array
    bans: Array  # for each facility
    loads: Array  # [l, resource]: for each unit above the room or below the floor
    budget: Array  # one number: for each relocation too many


class Tables(NamedTuple):
    """The state of one thread's search."""

    assignment: Array
    occupant: Array  # of each location, or -1; only where locations are `distinct`
    placement: Array  # [i, l]: what i would cost at l, with all others where they are
    penalty: Array  # [i, l]: the prices of the pair rules and the ban that i would break at l
    loads: Array
    charges: Array  # what each location pays for its loads
    counts: Array
    cost: Array  # one number: the objective, without prices
    prices: Prices
    shift: Array  # scratch: the change in the distances to each location


def new_tables(problem: RuledProblem) -> Tables:
    """Allocates the tables for `problem`, which `rebuild` fills."""
    facilities, locations = problem.linear.shape
    ends = np.cumsum([len(problem.pairs), facilities, problem.room.size])
    every = np.zeros(ends[-1] + 1)
    pairs, bans, loads, budget = np.split(every, ends)
    return Tables(
        assignment=np.zeros(facilities, np.int64),
        occupant=np.zeros(locations, np.int64),
        placement=np.zeros_like(problem.linear),
        penalty=np.zeros(problem.linear.shape),
        loads=np.zeros_like(problem.room),
        charges=np.zeros(locations),
        counts=np.zeros(2, np.int64),
        cost=np.zeros(1),
        prices=Prices(every, pairs, bans, loads.reshape(problem.room.shape), budget),
        shift=np.zeros(locations, problem.linear.dtype),
    )


@inner
def rebuild(problem: RuledProblem, tables: Tables, solution: Array, monitor: Monitor) -> None:
    """Fills the tables for `solution`, with every price at zero. It gives up if halted."""
    facilities, locations = problem.linear.shape
    tables.prices.every.fill(0)
    tables.penalty.fill(0)
    tables.loads.fill(0)
    tables.charges.fill(0)
    tables.occupant.fill(-1)
    tables.counts.fill(0)
    tables.cost[0] = problem.constant
    for i in range(facilities):
        for location in range(locations):
            tables.placement[i, location] = problem.linear[i, location]
    for i in range(facilities):
        if halted(monitor):
            return
        location = solution[i]
        tables.assignment[i] = location
        tables.occupant[location] = i
        tables.cost[0] += tables.placement[i, location]
        tables.counts[BROKEN] += problem.banned[i, location]
        tables.counts[RELOCATED] += problem.away[i, location]
        for resource in range(problem.room.shape[1]):
            tables.loads[location, resource] += problem.demands[i, resource]
        for term in range(len(problem.flows)):
            for other in range(facilities):
                flow = problem.flows[term, i, other]
                _add_multiple(tables.placement[other], flow, problem.distances[term, location])
    tables.counts[BROKEN] += tables.counts[RELOCATED] > problem.budget
    for location in range(locations):
        tables.counts[BROKEN] += _broken_bounds(problem, tables, location)
    for rule in range(len(problem.pairs)):
        tables.counts[BROKEN] += is_broken(problem, tables, rule)


@inlined
def is_broken(problem: RuledProblem, tables: Tables, rule: int) -> bool:
    """Whether the solution breaks a pair rule."""
    first = tables.assignment[problem.pairs[rule, FIRST]]
    second = tables.assignment[problem.pairs[rule, SECOND]]
    return _breaks(problem, rule, first, second)


@inlined
def _breaks(problem: RuledProblem, rule: int, here: Any, there: Any) -> bool:
    gap = problem.gaps[np.uint64(problem.pairs[rule, MEASURE]), np.uint64(here), np.uint64(there)]
    return bool(gap < problem.pairs[rule, LEAST])


@inlined
def excess(problem: RuledProblem, location: Any, resource: int, load: int) -> int:
    """How far a load lies outside the bounds of a location."""
    above = load - problem.room[location, resource]
    return int(max(above, problem.floor[location, resource] - load, 0))


@inlined
def _broken_bounds(problem: RuledProblem, tables: Tables, location: int) -> int:
    count = 0
    for resource in range(problem.room.shape[1]):
        count += excess(problem, location, resource, tables.loads[location, resource]) > 0
    return count


@inlined
def charge(problem: RuledProblem, tables: Tables, location: int) -> None:
    """Brings what a location pays up to date with its loads and their prices."""
    total = 0.0
    for resource in range(problem.room.shape[1]):
        outside = excess(problem, location, resource, tables.loads[location, resource])
        total += tables.prices.loads[location, resource] * outside
    tables.charges[location] = total


@inlined
def cost_change(problem: RuledProblem, tables: Tables, i: Any, j: int, there: Any) -> float:
    """The change in the objective if i goes `there`, and j, unless it is -1, takes its place."""
    here = np.uint64(tables.assignment[i])
    change = np.float64(tables.placement[i, there] - tables.placement[i, here])
    if j >= 0:
        change += tables.placement[j, here] - tables.placement[j, there]
        for term in range(len(problem.flows)):
            change += problem.flows[term, i, j] * problem.detours[term, here, there]
    return float(change)


@inlined
def price_change(problem: RuledProblem, tables: Tables, i: Any, j: int, there: Any) -> float:
    """As `cost_change`, for the prices of all broken rules."""
    here = np.uint64(tables.assignment[i])
    change = tables.penalty[i, there] - tables.penalty[i, here]
    relocated = tables.counts[RELOCATED] + problem.away[i, there] - problem.away[i, here]
    if j >= 0:
        change += tables.penalty[j, here] - tables.penalty[j, there]
        relocated += problem.away[j, here] - problem.away[j, there]
        if problem.linked[i, j]:
            change += _shared_rules(problem, tables, i, j)
    over = max(relocated - problem.budget, 0) - max(tables.counts[RELOCATED] - problem.budget, 0)
    change += tables.prices.budget[0] * over
    for resource in range(problem.room.shape[1]):
        moved = problem.demands[i, resource] - (problem.demands[j, resource] if j >= 0 else 0)
        behind = excess(problem, here, resource, tables.loads[here, resource] - moved)
        ahead = excess(problem, there, resource, tables.loads[there, resource] + moved)
        change += tables.prices.loads[here, resource] * behind
        change += tables.prices.loads[there, resource] * ahead
    return float(change - tables.charges[here] - tables.charges[there])


@inlined
def _shared_rules(problem: RuledProblem, tables: Tables, i: Any, j: int) -> float:
    """The table has each of the two join the other, but a swap leaves their own rule as it was."""
    here = tables.assignment[i]
    there = tables.assignment[j]
    change = 0.0
    for rule in problem.rules_of[problem.rules_from[i] : problem.rules_from[np.int64(i) + 1]]:
        if problem.pairs[rule, FIRST] == j or problem.pairs[rule, SECOND] == j:
            count = 2 * _breaks(problem, rule, here, there) - _breaks(problem, rule, here, here)
            change += tables.prices.pairs[rule] * (count - _breaks(problem, rule, there, there))
    return change


@inner
def move(problem: RuledProblem, tables: Tables, i: int, j: int, there: int) -> None:
    """Puts i `there`, and j, unless it is -1, in its place."""
    here = tables.assignment[i]
    tables.cost[0] += cost_change(problem, tables, i, j, there)
    shift = tables.shift
    for term in range(len(problem.flows)):
        distances = problem.distances[term]
        flows = problem.flows[term]
        for location in range(len(shift)):
            shift[location] = distances[there, location] - distances[here, location]
        for other in range(problem.free):
            flow = flows[i, other] - flows[j, other] if j >= 0 else flows[i, other]
            _add_multiple(tables.placement[other], flow, shift)
    _update_rules(problem, tables, i, there)
    if j >= 0:
        _update_rules(problem, tables, j, here)
    tables.occupant[here] = j
    tables.occupant[there] = i


@inlined
def _add_multiple(row: Array, factor: Any, values: Array) -> None:
    if factor != 0:
        for index in range(len(row)):
            row[index] += factor * values[index]


@inlined
def _update_rules(problem: RuledProblem, tables: Tables, i: int, there: int) -> None:
    here = tables.assignment[i]
    counts = tables.counts
    broken = int(problem.banned[i, there]) - int(problem.banned[i, here])
    for rule in problem.rules_of[problem.rules_from[i] : problem.rules_from[i + 1]]:
        other = problem.pairs[rule, FIRST] + problem.pairs[rule, SECOND] - i
        broken += _breaks(problem, rule, there, tables.assignment[other])
        broken -= _breaks(problem, rule, here, tables.assignment[other])
        spread_price(problem, tables.penalty[other], rule, here, -tables.prices.pairs[rule])
        spread_price(problem, tables.penalty[other], rule, there, tables.prices.pairs[rule])
    tables.assignment[i] = there
    broken -= counts[RELOCATED] > problem.budget
    counts[RELOCATED] += problem.away[i, there] - problem.away[i, here]
    broken += counts[RELOCATED] > problem.budget
    for location, sign in ((here, -1), (there, 1)):
        broken -= _broken_bounds(problem, tables, location)
        for resource in range(problem.room.shape[1]):
            tables.loads[location, resource] += sign * problem.demands[i, resource]
        broken += _broken_bounds(problem, tables, location)
        charge(problem, tables, location)
    counts[BROKEN] += broken


@inlined
def spread_price(problem: RuledProblem, row: Array, rule: int, anchor: int, price: float) -> None:
    """Adds `price` to `row` wherever one of a pair breaks its rule with the other at `anchor`."""
    if problem.pairs[rule, MEASURE] == 0:  # apart, which only the anchor itself breaks
        row[anchor] += price
    elif price != 0:
        gaps = problem.gaps[problem.pairs[rule, MEASURE], anchor]
        least = problem.pairs[rule, LEAST]
        for location in range(len(row)):
            row[location] += price if gaps[location] < least else 0.0
