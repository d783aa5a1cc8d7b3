"""Anneals a many-to-one assignment by moves and swaps along the borders between locations.

A location may be overfilled at a price. That price rises for as long as it is overfilled, which
pushes the excess on from neighbour to neighbour until it finds room. So the same sweeps search
where capacities have no slack, and repair an assignment that does not fit.
"""

import math
from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.random import random_below, random_fraction
from solver_core.model.arrays import Array
from solver_core.search.monitor import ITERATIONS, Monitor, halted
from solver_core.search.multilevel.problem import SparseProblem, placement_cost
from solver_core.search.multilevel.space import distance_between

# The last temperature, as a share of the first. Little moves below it.
_COLDEST = 0.3
# What a sweep does to the price of a location that is overfilled, and of one that is not.
_PRICE_RISE = 1.2
_PRICE_FALL = 0.9
# Prices fall only in this share of the sweeps, so that some heat is left to mend what repairs do.
_LENIENT_SHARE = 0.8
_FIRST_PRICE = 1.0  # in the units of `Schedule.price`, unless that is higher
_PRICE_RANGE = 1e30  # from the least price to the greatest, which must not overflow
# Sweeps without heat at the end: the fewest, and the most while something is overfilled. By then
# prices have risen by a factor of 10¹⁵, and only the fit counts.
_QUENCHING_SWEEPS = 3
_REPAIRING_SWEEPS = 200
# In the first of them all prices are equal. The last excess then goes straight to where there is
# room, and does no harm on the way. Only a hard packing needs the rest.
_EVEN_SWEEPS = 40
# An excess heads for the nearest of up to so many random locations with room.
_ESCAPE_CHOICES = 16
# One turn in this many tries any location, or goes to a facility with no reason to move.
_WANDERING_TURNS = 16
# Of so many turns at an overfilled location, these try one that has room, however far it is.
_ESCAPING_TURNS = 4
# A loss of this many temperatures is taken less than once in 100,000 times, and not drawn for.
_HOPELESS = 12
# Places in the waiting list for each location, which has a few dozen neighbours at most.
_WAITING_PLACES = 32
# How many moves are sampled to learn the typical loss.
_SAMPLES = 500
# A loss below this share of the sum of its terms is rounding.
_ROUNDING = 1e-9


class Schedule(NamedTuple):
    """How to anneal. Heat and price are in typical losses of a move, so they suit any scale."""

    heat: float  # the first temperature
    price: float  # the least price of an excess of one mean size
    sweeps: int  # how often each facility on a border is tried while the temperature falls


class _State(NamedTuple):
    assignment: Array
    reasons: Array  # how many reasons each facility has to move: partners elsewhere, and its costs
    waiting: Array  # by a hash of two locations: who last found no room on the way between them
    residents: Array  # a facility that was lately seen at each location
    room: Array  # what is left of each capacity; negative if overfilled
    prices: Array
    roomy: Array  # the count of the locations that had room before this sweep, and then those


def anneal(problem: SparseProblem, assignment: Array, schedule: Schedule, monitor: Monitor) -> None:
    """Changes `assignment`, which must keep the pins and bans. It mostly ends within capacity."""
    count = len(assignment)
    locations = len(problem.capacities)
    state = _State(
        assignment=assignment,
        reasons=np.zeros(count, np.int32),
        waiting=np.zeros(1 << (_WAITING_PLACES * locations).bit_length(), np.int32),
        residents=np.zeros(locations, np.int32),
        room=room_left(problem, assignment),
        prices=np.empty(locations),
        roomy=np.zeros(locations + 1, np.int32),
    )
    _anneal(problem, state, schedule, monitor)


def room_left(problem: SparseProblem, assignment: Array) -> Array:
    """What each location could still take; negative if it is overfilled."""
    loads = np.bincount(assignment, problem.graph.sizes, len(problem.capacities))
    return np.asarray(problem.capacities - loads)


@kernel
def _anneal(problem: SparseProblem, state: _State, schedule: Schedule, monitor: Monitor) -> None:
    heat, price, sweeps = schedule
    mean_size = _count_reasons(problem, state)
    loss = _typical_loss(problem, state, monitor.random)
    unit_price = loss / mean_size if mean_size > 0 else loss
    first_price = max(price, _FIRST_PRICE) * unit_price
    for location in range(len(state.prices)):
        state.prices[location] = first_price
    for sweep in range(sweeps + _REPAIRING_SWEEPS):
        if halted(monitor):
            return
        cold_sweeps = sweep - sweeps
        if 0 <= cold_sweeps < _EVEN_SWEEPS:
            for location in range(len(state.prices)):
                state.prices[location] = first_price * _PRICE_RISE**cold_sweeps
        share = heat * (1 - (1 - _COLDEST) * sweep / sweeps) if cold_sweeps < 0 else _ROUNDING
        monitor.counts[ITERATIONS] += _sweep(problem, state, share * loss, monitor.random)
        fall = _PRICE_FALL if sweep < _LENIENT_SHARE * sweeps else 1.0
        if _adjust_prices(state, fall, price * unit_price) and cold_sweeps >= _QUENCHING_SWEEPS:
            return


@inner
def _adjust_prices(state: _State, fall: float, least: float) -> bool:
    """Also lists the locations with room. Says whether none is overfilled."""
    fits = True
    state.roomy[0] = 0
    for location, room in enumerate(state.room):
        factor = _PRICE_RISE if room < 0 else fall
        state.prices[location] = min(
            max(state.prices[location] * factor, least), _PRICE_RANGE * least
        )
        fits &= room >= 0
        if room > 0:
            state.roomy[0] += 1
            state.roomy[state.roomy[0]] = location
    return fits


@inner
def _count_reasons(problem: SparseProblem, state: _State) -> float:
    """Fills in `state.reasons` and `state.residents`, and returns the mean size."""
    graph = problem.graph
    first_entry = problem.placements.first_entry
    total_size = 0.0
    for facility, here in enumerate(state.assignment):
        total_size += graph.sizes[facility]
        state.residents[here] = facility
        reasons = int(first_entry[facility + 1] > first_entry[facility])
        for edge in range(graph.first_edge[facility], graph.first_edge[facility + 1]):
            reasons += int(state.assignment[graph.partners[edge]] != here)
            reasons += int(graph.weights[edge] < 0)
        state.reasons[facility] = reasons
    return total_size / len(state.assignment)


@inner
def _typical_loss(problem: SparseProblem, state: _State, stream: Array) -> float:
    """The geometric mean of how much a move changes the cost, over moves that do."""
    logarithms = 0.0
    found = 0
    for _ in range(min(_SAMPLES, 4 * len(state.assignment))):
        facility = random_below(stream, len(state.assignment))
        for _ in range(_WANDERING_TURNS):
            if state.reasons[facility] == 0:
                facility = random_below(stream, len(state.assignment))
        there = _target(problem, state, facility, stream)
        loss = abs(move_loss(problem, state.assignment, facility, there))
        if 0 < loss < np.inf:
            logarithms += math.log(loss)
            found += 1
    return math.exp(logarithms / max(found, 1))


@inner
def _sweep(problem: SparseProblem, state: _State, temperature: float, stream: Array) -> int:
    """Gives a turn to each facility with a reason to move, and to a few others. Counts them."""
    assignment = state.assignment
    turns = 0
    lucky = random_below(stream, _WANDERING_TURNS)
    for facility in range(len(assignment)):
        if state.reasons[facility] == 0 and facility % _WANDERING_TURNS != lucky:
            continue
        here = assignment[facility]
        there = _target(problem, state, facility, stream)
        if there == here or problem.pins[facility] >= 0:
            continue
        turns += 1
        size = problem.graph.sizes[facility]
        loss = move_loss(problem, assignment, facility, there)
        fine = _fine(state, here, there, size)
        if min(loss, loss + fine) > _HOPELESS * temperature:
            state.residents[here] = facility
            continue
        bearable = -temperature * math.log(1 - random_fraction(stream))
        if loss + fine <= bearable:
            _move(problem, state, facility, there)
        elif loss <= bearable:
            _try_swap(problem, state, facility, there, bearable - loss)
    return turns


@inlined
def _target(problem: SparseProblem, state: _State, facility: int, stream: Array) -> int:
    """Mostly the location of a partner elsewhere; at times any, or any that has room."""
    graph = problem.graph
    here = state.assignment[facility]
    first = graph.first_edge[facility]
    degree = graph.first_edge[facility + 1] - first
    die = random_below(stream, _WANDERING_TURNS)
    if state.room[here] < 0 and die >= _WANDERING_TURNS - _ESCAPING_TURNS and state.roomy[0]:
        return _room_nearby(problem, state, here, stream)
    if state.reasons[facility] and die:
        step = random_below(stream, degree)
        for _ in range(degree):
            there = state.assignment[graph.partners[first + step]]
            if there != here and graph.weights[first + step] > 0:
                return int(there)
            step = step + 1 if step + 1 < degree else 0
    return random_below(stream, len(state.room))


@inlined
def _room_nearby(problem: SparseProblem, state: _State, here: int, stream: Array) -> int:
    nearest = here
    least = np.inf
    for _ in range(1 + random_below(stream, _ESCAPE_CHOICES)):
        there = state.roomy[1 + random_below(stream, state.roomy[0])]
        distance = distance_between(problem.space, here, there)
        if distance < least:
            least = distance
            nearest = there
    return int(nearest)


@inlined
def move_loss(problem: SparseProblem, assignment: Array, facility: int, there: int) -> float:
    """By how much the cost rises if `facility` goes `there`; infinite if that is banned."""
    graph = problem.graph
    here = assignment[facility]
    before = placement_cost(problem.placements, facility, here)
    after = placement_cost(problem.placements, facility, there)
    for edge in range(graph.first_edge[facility], graph.first_edge[facility + 1]):
        location = assignment[graph.partners[edge]]
        before += graph.weights[edge] * distance_between(problem.space, here, location)
        after += graph.weights[edge] * distance_between(problem.space, there, location)
    return after - before if abs(after - before) > _ROUNDING * abs(before) else 0.0


@inlined
def _fine(state: _State, here: int, there: int, size: float) -> float:
    """By how much the price of all excess rises if `size` goes from `here` to `there`."""
    room = state.room
    left = max(-room[here] - size, 0.0) - max(-room[here], 0.0)
    entered = max(size - room[there], 0.0) - max(-room[there], 0.0)
    return float(state.prices[here] * left + state.prices[there] * entered)


@inlined
def _try_swap(
    problem: SparseProblem, state: _State, facility: int, there: int, bearable: float
) -> None:
    """Makes room by sending back a facility that wanted to come the other way, or else any."""
    assignment = state.assignment
    here = assignment[facility]
    mask = len(state.waiting) - 1
    state.waiting[(here * len(state.room) + there) & mask] = facility
    other = state.waiting[(there * len(state.room) + here) & mask]
    if assignment[other] != there:
        other = state.residents[there]
    if assignment[other] != there or problem.pins[other] >= 0:
        return
    assignment[facility] = there
    loss = move_loss(problem, assignment, other, here)
    assignment[facility] = here
    sizes = problem.graph.sizes
    if loss + _fine(state, here, there, sizes[facility] - sizes[other]) <= bearable:
        _move(problem, state, facility, there)
        _move(problem, state, other, here)


@inlined
def _move(problem: SparseProblem, state: _State, facility: int, there: int) -> None:
    graph = problem.graph
    here = state.assignment[facility]
    state.assignment[facility] = there
    state.residents[there] = facility
    state.room[here] += graph.sizes[facility]
    state.room[there] -= graph.sizes[facility]
    for edge in range(graph.first_edge[facility], graph.first_edge[facility + 1]):
        partner = graph.partners[edge]
        location = state.assignment[partner]
        change = int(location == here) - int(location == there)
        state.reasons[partner] += change
        state.reasons[facility] += change
