"""One run of simulated annealing over moves and swaps, with rules at prices that adapt."""

from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner
from solver_core.jit.costs import gains
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.monitor import ITERATIONS, Monitor, copy, halted, record
from solver_core.search.rules import tuning
from solver_core.search.rules.prices import lower_prices, raise_prices
from solver_core.search.rules.tables import (
    BROKEN,
    RELOCATED,
    RuledProblem,
    Tables,
    cost_change,
    move,
    new_tables,
    price_change,
    rebuild,
)

_THRESHOLDS = 4096  # drawn once, since a logarithm costs more than pricing a move
_ROUNDING = 1e-6  # a change below this share of the temperature is none


class Annealer(NamedTuple):
    """What one thread anneals with."""

    problem: RuledProblem
    tables: Tables
    units: Array  # a usual demand for each resource
    thresholds: Array  # exponential random numbers: the rise that a move may make at temperature 1
    activity: Array  # for each of the first rounds of a run: its uphill moves for each scan
    trial: Array  # where the run sets out
    other: Array  # scratch for a second parent
    found: Array  # the run's best feasible solution
    found_cost: Array  # infinite if there is none
    nearest: Array  # of all runs, the solution that broke the fewest rules
    nearest_broken: Array


def new_annealer(problem: RuledProblem) -> Annealer:
    """Allocates one thread's tables for `problem`."""
    facilities, locations = problem.linear.shape
    totals = problem.demands.sum(axis=0, dtype=np.float64)
    return Annealer(
        problem,
        new_tables(problem),
        units=np.maximum(totals, 1) / np.maximum(np.count_nonzero(problem.demands, axis=0), 1),
        thresholds=np.random.default_rng(0).exponential(size=_THRESHOLDS + facilities + locations),
        activity=np.zeros(tuning.SURVEY_ROUNDS),
        trial=np.zeros(facilities, np.int64),
        other=np.zeros(facilities, np.int64),
        found=np.zeros(facilities, np.int64),
        found_cost=np.zeros(1),
        nearest=np.zeros(facilities, np.int64),
        nearest_broken=np.array([np.iinfo(np.int64).max]),
    )


@inner
def anneal(annealer: Annealer, monitor: Monitor, hot: float, cold: float, rounds: int) -> None:
    """Cools `annealer.trial` from `hot` to `cold`, and then descends to a feasible solution."""
    problem = annealer.problem
    tables = annealer.tables
    annealer.found_cost[0] = np.inf
    rebuild(problem, tables, annealer.trial, monitor)
    if halted(monitor):
        return
    _note(annealer, monitor)
    raise_prices(problem, tables, annealer.units, tuning.FIRST_PRICE * hot, True)
    for number in range(rounds + tuning.MOST_CLOSING_ROUNDS):
        closing = number >= rounds
        temperature = hot * (cold / hot) ** min(number / rounds, 1.0)
        heat = temperature * (_ROUNDING if closing else 1.0)
        cost = tables.cost[0]
        activity, met_rules = _round(annealer, monitor, heat, closing)
        if number < len(annealer.activity):
            annealer.activity[number] = activity
        if halted(monitor) or (closing and met_rules and not gains(tables.cost[0], cost)):
            return
        if tables.counts[BROKEN]:
            raise_prices(problem, tables, annealer.units, tuning.PRICE_STEP * temperature, False)
        if not closing:
            lower_prices(tables, tuning.PRICE_FALL if met_rules else tuning.PRICE_EASE)


@inlined
def _round(
    annealer: Annealer, monitor: Monitor, temperature: float, in_full: bool
) -> tuple[float, bool]:
    """Scans some facilities. Gives the uphill moves for each, and whether all rules ever held."""
    problem = annealer.problem
    tables = annealer.tables
    free = problem.free
    locations = len(tables.occupant)
    # Where locations are distinct, going to each of them covers the swaps as well.
    options = locations if problem.distinct else locations + free
    most_scans = free if in_full else max(free // tuning.ROUNDS_A_SWEEP, tuning.LEAST_SCANS)
    first = random_below(monitor.random, free)
    met_rules = tables.counts[BROKEN] == 0
    scans = 0
    moves = 0
    uphill = 0
    while scans < most_scans and moves < max(free, tuning.LEAST_MOVES):
        i = (first + scans) % free
        thresholds = annealer.thresholds[random_below(monitor.random, _THRESHOLDS) :]
        option = 0
        while True:
            option, j, there, change = _next_move(
                problem, tables, i, option, options, thresholds, temperature
            )
            if option > options or halted(monitor):
                break
            move(problem, tables, i, j, there)
            _note(annealer, monitor)
            met_rules |= tables.counts[BROKEN] == 0
            moves += 1
            uphill += change > _ROUNDING * temperature
        scans += 1
    monitor.counts[ITERATIONS] += moves
    return uphill / scans, met_rules


@inlined
def _next_move(
    problem: RuledProblem,
    tables: Tables,
    facility: int,
    first: int,
    options: int,
    thresholds: Array,
    temperature: float,
) -> tuple[int, int, int, float]:
    """The first acceptable option of a facility: each location, and then each partner.

    Returns:
        The option after it, which is above `options` if there is none; the partner or -1; the
        location; and the change with prices.
    """
    i = np.uint64(facility)
    here = tables.assignment[i]
    locations = len(tables.occupant)
    for option in range(first, options):
        if option < locations:
            there = option
            j = tables.occupant[np.uint64(option)] if problem.distinct else -1
        else:
            j = option - locations
            there = tables.assignment[np.uint64(j)]
        if there == here or j >= problem.free:
            continue
        change = cost_change(problem, tables, i, j, np.uint64(there))
        threshold = temperature * thresholds[np.uint64(option)]
        # While all rules hold, prices can only add to the change.
        if change < threshold or tables.counts[BROKEN]:
            change += price_change(problem, tables, i, j, np.uint64(there))
            if change < threshold:
                return option + 1, j, there, change
    return options + 1, -1, -1, 0.0


@inlined
def _note(annealer: Annealer, monitor: Monitor) -> None:
    """Keeps the solution if it is the run's best, or the nearest yet to meeting the rules."""
    tables = annealer.tables
    # Each relocation too many counts as a broken rule, and BROKEN already holds the first.
    broken = tables.counts[BROKEN] + max(tables.counts[RELOCATED] - annealer.problem.budget - 1, 0)
    if broken < annealer.nearest_broken[0]:
        annealer.nearest_broken[0] = broken
        copy(annealer.nearest, tables.assignment)
    if broken == 0 and tables.cost[0] < annealer.found_cost[0]:
        annealer.found_cost[0] = tables.cost[0]
        copy(annealer.found, tables.assignment)
        if gains(tables.cost[0], monitor.value[0]):
            record(monitor, tables.assignment, tables.cost[0])
