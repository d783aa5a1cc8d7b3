"""Simulated annealing for a QAP with sparse flows: a swap is priced from two lists of partners."""

import math
from typing import Any, NamedTuple

from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.lanes import pointer
from solver_core.jit.random import random_below, random_fraction, random_permutation
from solver_core.model.arrays import Array
from solver_core.search.monitor import ITERATIONS, Monitor, halted, record
from solver_core.search.repair import repair

_WANTED_ACCEPTANCE = 0.15


class SparseQap(NamedTuple):
    """Facility i at l costs linear[i][l] + Σ flows[e]·distances[term(e)][l][p[partners[e]]]."""

    facilities: int
    terms: int
    first_edge: Array  # of each facility's list for each term, and then the end
    partners: Array
    flows: Array
    distances: Array  # terms×size×size
    linear: Array  # size×size, or 0×0
    allowed: Array  # flat, or empty
    nearest: Array  # for each location, all locations from the nearest on
    shortest_reach: float


class AnnealingState(NamedTuple):
    """Where one annealing run stands."""

    assignment: Array
    reach: Array  # one float: among how many of the nearest locations a facility moves
    scratch: Array  # three times the size


@kernel
def scatter(problem: SparseQap, state: AnnealingState, monitor: Monitor) -> None:
    random_permutation(monitor.random, state.assignment)
    repair(problem.allowed, state.assignment, monitor.random, state.scratch)
    state.reach[0] = len(state.assignment)


@kernel
def anneal(
    problem: SparseQap, state: AnnealingState, monitor: Monitor, temperature: float, sweeps: int
) -> Any:
    """Proposes a swap for each facility in turn, `sweeps` times. Gives the cost at the end."""
    size = len(state.assignment)
    stream = monitor.random
    allowed = problem.allowed
    place = pointer(state.assignment, 0)
    occupant = pointer(state.scratch, 0)
    for facility in range(size):
        occupant[place[facility]] = facility
    for _ in range(sweeps):
        if halted(monitor):
            break
        made = 0
        tried = 1
        reach = int(max(state.reach[0], problem.shortest_reach))
        for first in range(problem.facilities):
            here = place[first]
            there = pointer(problem.nearest, here * size)[random_below(stream, reach)]
            second = occupant[there]
            if len(allowed) > 0 and not (
                allowed[first * size + there] and allowed[second * size + here]
            ):
                continue
            change = swap_change(problem, state.assignment, first, second)
            tried = tried + 1
            if second != first and _accepts(stream, change, temperature):
                place[first] = there
                place[second] = here
                occupant[here] = second
                occupant[there] = first
                made += 1
        monitor.counts[ITERATIONS] += made
        # Far moves are all refused once it is cool, so proposals keep to where they succeed.
        wider = state.reach[0] * (1 + made / tried - _WANTED_ACCEPTANCE)
        state.reach[0] = min(max(wider, 1.0), size)
    cost = total_cost(problem, state.assignment)
    record(monitor, state.assignment, cost)
    return cost


@inlined
def _accepts(stream: Array, change: Any, temperature: float) -> bool:
    if change >= 12 * temperature:
        return False
    return bool(change <= 0 or random_fraction(stream) < math.exp(-change / temperature))


@inlined
def swap_change(problem: SparseQap, assignment: Array, first: int, second: int) -> Any:
    size = len(assignment)
    place = pointer(assignment, 0)
    return _half(problem, place, size, first, second) + _half(problem, place, size, second, first)


@inlined
def _half(problem: SparseQap, place: Any, size: int, mover: int, other: int) -> Any:
    """What `mover` adds by taking the location of `other`, its own flow to `other` included."""
    here = place[mover]
    there = place[other]
    edges = pointer(problem.first_edge, 0)
    partners = pointer(problem.partners, 0)
    flows = pointer(problem.flows, 0)
    change = flows[0] - flows[0]
    for term in range(problem.terms):
        from_here = pointer(problem.distances, (term * size + here) * size)
        from_there = pointer(problem.distances, (term * size + there) * size)
        row = problem.terms * mover + term
        for edge in range(edges[row], edges[row + 1]):
            partner = partners[edge]
            if partner != other:
                change += flows[edge] * (from_there[place[partner]] - from_here[place[partner]])
            elif term == 0:
                change += flows[edge] * (from_there[here] - from_here[there])
    if len(problem.linear) > 0:
        linear = pointer(problem.linear, mover * size)
        change += linear[there] - linear[here]
    return change


@inner
def total_cost(problem: SparseQap, assignment: Array) -> Any:
    total = problem.flows[0] - problem.flows[0]
    for facility in range(problem.facilities):
        here = assignment[facility]
        row = problem.terms * facility
        for edge in range(problem.first_edge[row], problem.first_edge[row + 1]):
            partner = problem.partners[edge]
            if problem.terms == 2 or partner < facility:
                total += problem.flows[edge] * problem.distances[0, here, assignment[partner]]
        if len(problem.linear) > 0:
            total += problem.linear[facility, here]
    return total
