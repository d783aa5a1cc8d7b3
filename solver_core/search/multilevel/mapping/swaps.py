"""Simulated annealing by swaps, which are priced on the lists of each facility's partners."""

import math
from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.lanes import pointer
from solver_core.jit.random import random_below, random_fraction
from solver_core.model.arrays import Array
from solver_core.search.monitor import ITERATIONS, Monitor, halted, record
from solver_core.search.multilevel.problem import SparseProblem, placement_cost, total_cost
from solver_core.search.multilevel.space import MANHATTAN, TABLE, UNITS, Space, distance_between

VACANT = -1
CLOSED = -2  # a location that is pinned, or that belongs to another thread

SHORTEST_REACH = 9  # on a grid, a location and the ring round it
_TARGET_ACCEPTANCE = 0.15  # the reach narrows to keep this up, as far moves fail once it is cool
_HOPELESS_RISE = 12  # in temperatures: accepted once in 160,000 times, so not worth an exponential
# Of so many proposals, one goes anywhere, and one to a location that has a linear cost.
_PROPOSAL_KINDS = 64
# A facility does not propose to displace one with so many times its partners. All partners of a
# hub would, and each proposal would go through the hub's whole list.
_HUB_RATIO = 50
_COLDEST_SHARE = 0.4  # of a weak flow times a short step: about where the last small move freezes
_WEAK_FLOW_QUANTILE = 0.25  # not the least flow, which may be too small to matter
# In the last fiftieth of a run the temperature falls to nearly nothing, so that it ends in a local
# minimum. It would reach zero just after the end, since it is a divisor.
_QUENCH_RATE = 50
_QUENCH_END = 1.001


class Swaps(NamedTuple):
    """A problem, and the swaps that are proposed on it.

    If neither flows nor distances are symmetric, `problem` holds their symmetric parts, and the
    skews hold the rest: an edge from i to j also costs its skew times that from p[i] to p[j].
    """

    problem: SparseProblem
    nearest: Array  # int32: for each location, some locations from the nearest on
    shortest_reach: float
    flow_skews: Array = np.zeros(0)
    distance_skews: Array = np.zeros((0, 0))


class Occupancy(NamedTuple):
    """Where one annealing run stands."""

    assignment: Array
    occupants: Array  # of each location: a facility, `VACANT` or `CLOSED`
    movers: Array  # the facilities for which swaps are proposed
    reach: Array  # one float: among how many of the nearest locations a facility moves


def coldest_temperature(weights: Array, short_step: float) -> float:
    """Where annealing ends, if a short move changes the length of an edge by `short_step`."""
    weak_flow = np.quantile(np.abs(weights), _WEAK_FLOW_QUANTILE) if len(weights) else 1.0
    return float(_COLDEST_SHARE * short_step * weak_flow)


def temperature_at(progress: float, hottest: float, coldest: float) -> float:
    """Falls geometrically, and in the last moments to nothing."""
    quench = min(1.0, _QUENCH_RATE * (_QUENCH_END - progress))
    return float(quench * hottest * (coldest / hottest) ** progress)


@kernel
def anneal(
    swaps: Swaps, layout: Occupancy, monitor: Monitor, temperature: float, sweeps: int
) -> None:
    """Anneals at one temperature.

    Args:
        layout: The run, which is changed in place.
        temperature: A swap that adds this much is accepted with probability 1/e.
        sweeps: How many swaps to propose for each mover.
    """
    stream = monitor.random
    place = pointer(layout.assignment, 0)
    occupant = pointer(layout.occupants, 0)
    widest = swaps.nearest.shape[1]
    for _ in range(sweeps):
        if halted(monitor):
            break
        accepted = 0
        proposed = 1
        reach = int(min(max(layout.reach[0], swaps.shortest_reach), widest))
        for first in layout.movers:
            here = place[first]
            there = _target(swaps, layout, first, reach, stream)
            second = occupant[there]
            if second == CLOSED or _are_alike(swaps.problem, here, there):
                continue
            if second != VACANT and _degree(swaps, second) > _HUB_RATIO * _degree(swaps, first):
                continue
            change = swap_change(swaps, layout.assignment, first, second, there)
            proposed += change < np.inf
            if _accepts(stream, change, temperature):
                place[first] = there
                if second != VACANT:
                    place[second] = here
                occupant[here] = second
                occupant[there] = first
                accepted += 1
        monitor.counts[ITERATIONS] += accepted
        wider = layout.reach[0] * (1 + accepted / proposed - _TARGET_ACCEPTANCE)
        layout.reach[0] = min(max(wider, 1.0), widest)


@kernel
def report(swaps: Swaps, assignment: Array, monitor: Monitor) -> float:
    """Offers a feasible assignment to the monitor, and gives its cost."""
    cost = total_cost(swaps.problem, assignment)
    graph = swaps.problem.graph
    for facility in range(len(assignment) if len(swaps.flow_skews) else 0):
        for edge in range(graph.first_edge[facility], graph.first_edge[facility + 1]):
            skew = swaps.distance_skews[assignment[facility], assignment[graph.partners[edge]]]
            cost += swaps.flow_skews[edge] * skew / 2
    record(monitor, assignment, cost)
    return cost


@inlined
def _target(swaps: Swaps, layout: Occupancy, mover: int, reach: int, stream: Array) -> int:
    """Mostly a location near the mover, or near one of its partners."""
    kind = random_below(stream, _PROPOSAL_KINDS)
    if kind == 0:
        return random_below(stream, len(layout.occupants))
    placements = swaps.problem.placements
    if kind == 1:
        entry = _random_entry(placements.first_entry, mover, stream)
        if entry >= 0:
            return int(placements.locations[entry])
    anchor = mover
    if kind & 1 or swaps.problem.space.kind == UNITS:
        edge = _random_entry(swaps.problem.graph.first_edge, mover, stream)
        if edge >= 0:
            anchor = pointer(swaps.problem.graph.partners, 0)[edge]
    row = pointer(layout.assignment, 0)[anchor] * swaps.nearest.shape[1]
    return int(pointer(swaps.nearest, row)[random_below(stream, reach)])


@inlined
def _random_entry(firsts: Array, row: int, stream: Array) -> int:
    """An entry of a facility's list, or -1 if that is empty."""
    bounds = pointer(firsts, row)
    count = bounds[1] - bounds[0]
    return int(bounds[0] + random_below(stream, count)) if count else -1


@inlined
def _degree(swaps: Swaps, facility: int) -> int:
    """One more than the count of its partners, so that a lone facility can displace others."""
    bounds = pointer(swaps.problem.graph.first_edge, facility)
    return int(1 + bounds[1] - bounds[0])


@inlined
def _are_alike(problem: SparseProblem, here: int, there: int) -> bool:
    """Whether a swap between two locations is sure to change nothing."""
    space = problem.space
    if space.kind == UNITS and space.rows.shape[1] > 1 and len(problem.placements.costs) == 0:
        return bool(space.rows[here, 1] == space.rows[there, 1])
    return here == there


@inlined
def _accepts(stream: Array, change: float, temperature: float) -> bool:
    if change >= _HOPELESS_RISE * temperature:
        return False
    return bool(change <= 0 or random_fraction(stream) < math.exp(-change / temperature))


@inlined
def swap_change(swaps: Swaps, assignment: Array, first: int, second: int, there: int) -> float:
    """What it adds if `first` goes `there`, and `second`, unless `VACANT`, takes its place."""
    problem = swaps.problem
    change = 0.0
    here = pointer(assignment, 0)[first]
    for _ in range(1 if second == VACANT else 2):
        if len(problem.placements.costs) > 0:
            change += placement_cost(problem.placements, first, there)
            change -= placement_cost(problem.placements, first, here)
            if change == np.inf:
                break
        change += _edges_change(problem, assignment, first, second, there)
        if len(swaps.flow_skews) > 0:
            change += _skews_change(swaps, assignment, first, second, there)
        first, second = second, first
        here, there = there, here
    return change


@inlined
def _edges_change(
    problem: SparseProblem, assignment: Array, mover: int, other: int, there: int
) -> float:
    """The commonest kinds of space are named, so that each gets a loop without branches."""
    kind, rows, scales = problem.space
    move = (mover, other, there)
    if kind == MANHATTAN:
        return _change_in(Space(MANHATTAN, rows, scales), problem, assignment, move)
    if kind == TABLE:
        return _change_in(Space(TABLE, rows, scales), problem, assignment, move)
    return _change_in(problem.space, problem, assignment, move)


@inlined
def _change_in(
    space: Space, problem: SparseProblem, assignment: Array, move: tuple[int, int, int]
) -> float:
    mover, other, there = move
    place = pointer(assignment, 0)
    edges = pointer(problem.graph.first_edge, mover)
    partners = pointer(problem.graph.partners, 0)
    weights = pointer(problem.graph.weights, 0)
    here = place[mover]
    change = 0.0
    for edge in range(edges[0], edges[1]):
        if partners[edge] != other:
            at = place[partners[edge]]
            longer = distance_between(space, there, at) - distance_between(space, here, at)
            change += weights[edge] * longer
    return change


@inner
def _skews_change(swaps: Swaps, assignment: Array, mover: int, other: int, there: int) -> float:
    """The edge between the two is turned round. Each of them counts half of that."""
    graph = swaps.problem.graph
    here = assignment[mover]
    change = 0.0
    for edge in range(graph.first_edge[mover], graph.first_edge[mover + 1]):
        at = assignment[graph.partners[edge]]
        after = 0.0 if graph.partners[edge] == other else swaps.distance_skews[there, at]
        change += swaps.flow_skews[edge] * (after - swaps.distance_skews[here, at])
    return change
