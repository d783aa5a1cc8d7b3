"""Where a run of annealing sets out: at random, or from one or two members of a population."""

import numpy as np

from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.random import random_below, random_fraction
from solver_core.model.arrays import Array
from solver_core.search.monitor import CYCLES, Monitor, halted
from solver_core.search.population import Population, admit, draw_parents
from solver_core.search.rules import tuning
from solver_core.search.rules.annealing import Annealer, anneal
from solver_core.search.rules.tables import RuledProblem

_WORST = 1e300  # the cost of a run that met no feasible solution, as a member
_DRAWS = 20  # tries to find a facility a location that is not banned


@kernel
def breed(
    annealer: Annealer,
    population: Population,
    monitor: Monitor,
    hot: float,
    cold: float,
    rounds: int,
    given: bool,
) -> None:
    """Makes one cycle: anneals a founder or a child, and offers the outcome to the population.

    Args:
        annealer: The thread's tables.
        population: Gives the parents, and gets the outcome.
        monitor: Gets any gain, and counts the cycle unless it is halted.
        hot: The temperature at which a founder begins. A child begins cooler.
        cold: The temperature at which the run ends.
        rounds: How long the cooling takes.
        given: Whether to set out from `annealer.trial` as it is, as cool as a child.
    """
    problem = annealer.problem
    stream = monitor.random
    trial = annealer.trial
    is_child = given or draw_parents(population, stream, trial, annealer.other)
    if not is_child:
        trial.fill(-1)
    elif not given:
        _vary(problem, trial, annealer.other, annealer.tables.occupant, stream)
    _complete(problem, trial, annealer.tables.occupant, stream)
    if is_child:
        warmth = tuning.LEAST_WARMTH + tuning.WARMTH_SPREAD * random_fraction(stream)
        hot = cold * (hot / cold) ** warmth
    anneal(annealer, monitor, hot, cold, rounds)
    if halted(monitor):
        return
    monitor.counts[CYCLES] += 1
    if annealer.found_cost[0] < np.inf:
        admit(population, annealer.found, annealer.found_cost[0], problem.free)
    else:
        admit(population, annealer.tables.assignment, _WORST, problem.free)


@inner
def _vary(problem: RuledProblem, child: Array, father: Array, taken: Array, stream: Array) -> None:
    """Turns the mother into a child, in which a facility that is left no location has -1."""
    locations = len(taken)
    centre = child[random_below(stream, problem.free)]
    rim = random_below(stream, locations)
    if not problem.distinct and random_fraction(stream) < tuning.EXCHANGE_CHANCE:
        for i in range(problem.free):
            child[i] = rim if child[i] == centre else centre if child[i] == rim else child[i]
        return
    # The mother keeps a region, as good layouts are made of good neighbourhoods; or a random half.
    regional = random_fraction(stream) < tuning.REGIONAL_CHANCE
    reach = problem.distances[0, centre]
    taken.fill(0)
    for i in range(problem.free):
        kept = reach[child[i]] <= reach[rim] if regional else random_below(stream, 2) == 0
        if kept:
            taken[child[i]] = problem.distinct
        else:
            child[i] = -1
    for i in range(problem.free):
        if child[i] < 0 and not taken[father[i]]:
            child[i] = father[i]


@inner
def _complete(problem: RuledProblem, solution: Array, taken: Array, stream: Array) -> None:
    """Gives each facility at -1 a random location, and a pinned one its own."""
    taken.fill(0)
    for i in range(len(solution)):
        if i >= problem.free:
            solution[i] = 0
            while problem.banned[i, solution[i]]:
                solution[i] += 1
        if solution[i] >= 0:
            taken[solution[i]] = problem.distinct
    for i in range(problem.free):
        if solution[i] < 0:
            solution[i] = _vacancy(problem.banned[i], taken, stream)
            taken[solution[i]] = problem.distinct


@inlined
def _vacancy(banned: Array, taken: Array, stream: Array) -> int:
    draws = 0
    while True:
        location = random_below(stream, len(taken))
        if not taken[location]:
            draws += 1
            if not banned[location] or draws == _DRAWS:
                return location
