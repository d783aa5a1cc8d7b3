"""Memetic search for the QAP: recombine two members of a population, then run a tabu search."""

from typing import NamedTuple

from solver_core.families.qap.auto.tabu import TabuList, tabu_search
from solver_core.families.qap.landscape import restart
from solver_core.families.qap.swap_table import QapLandscape
from solver_core.jit.compiling import inner, kernel
from solver_core.jit.random import random_below, random_fraction, random_permutation
from solver_core.model.arrays import Array
from solver_core.search.monitor import CYCLES, Monitor, copy, halted, record
from solver_core.search.population import Population, admit, draw_parents
from solver_core.search.repair import repair


class Breeder(NamedTuple):
    """How children are made, and one thread's room to make them in."""

    moves: int  # of tabu search on a child
    tenure: int
    regional: float  # the share of children that inherit a region, not scattered locations
    mutation: int  # the most entries that a mutation moves
    nearest: Array  # for each location, all locations from the nearest on
    family: Array  # rows: child, father, and the inverse of each


@kernel
def evolve(
    land: QapLandscape,
    tabu: TabuList,
    breeder: Breeder,
    pool: Population,
    monitor: Monitor,
    newcomer: Array,
    children: int,
) -> None:
    """Breeds this many children. `newcomer` stands in for the first, unless it is empty."""
    child = breeder.family[0]
    father = breeder.family[1]
    stream = monitor.random
    for number in range(children):
        founded = draw_parents(pool, stream, child, father)
        if number == 0 and len(newcomer) > 0:
            copy(child, newcomer)
        elif not founded:
            random_permutation(stream, child)
        elif _graft(breeder, stream) < 3:
            _mutate(child, stream, land.facilities, breeder.mutation)
        repair(land.allowed, child, stream, land.scratch)
        restart(land, monitor, child)
        cost = tabu_search(land, tabu, monitor, child, breeder.moves, breeder.tenure)
        record(monitor, child, cost)
        admit(pool, child, cost, land.facilities)
        if halted(monitor):
            return
        monitor.counts[CYCLES] += 1


@inner
def _graft(breeder: Breeder, stream: Array) -> int:
    """Gives the child the father's facilities at some locations. Says how much of it is new.

    That is its distance from the nearer parent. A facility that is pushed out takes the place of
    the one that came in.
    """
    child = breeder.family[0]
    father = breeder.family[1]
    occupant = breeder.family[2]
    incoming = breeder.family[3]
    size = len(child)
    for facility in range(size):
        occupant[child[facility]] = facility
        incoming[father[facility]] = facility
    region = breeder.nearest[random_below(stream, size)]
    moved = 0
    scattered = random_fraction(stream) >= breeder.regional
    extent = size // 8 + random_below(stream, size // 2 + 1) if breeder.regional else size // 2
    for index in range(extent):
        location = random_below(stream, size) if scattered else region[index]
        arriving = incoming[location]
        leaving = occupant[location]
        vacated = child[arriving]
        child[leaving] = vacated
        child[arriving] = location
        occupant[vacated] = leaving
        occupant[location] = arriving
        moved += arriving != leaving
    unlike = 0
    for facility in range(size):
        unlike += child[facility] != father[facility]
    return min(moved, unlike)


@inner
def _mutate(child: Array, stream: Array, facilities: int, most: int) -> None:
    """Passes locations along a random chain of facilities."""
    first = random_below(stream, facilities)
    for _ in range(most - random_below(stream, most // 2 + 1)):
        second = random_below(stream, len(child))
        child[first], child[second] = child[second], child[first]
