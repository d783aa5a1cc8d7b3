"""`auto` for the GQAP and the QSAP: chains of tabu runs, with a perturbation between two runs."""

from typing import Any, NamedTuple

import numpy as np

from solver_core.families.gqap import tuning
from solver_core.families.gqap.base import GqapSearch
from solver_core.families.gqap.move_table import (
    ReducedGqap,
    rebuild,
)
from solver_core.families.gqap.problem import Gqap, ManyToOneProblem
from solver_core.families.gqap.tabu import PenaltyTabu, new_tabu, tabu_run
from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.costs import gains
from solver_core.jit.random import random_below, random_fraction
from solver_core.model.arrays import Array
from solver_core.model.matrices import nonzero_count
from solver_core.search.contract import Intensifier, Search, SearchStatus, unfolded_rules
from solver_core.search.monitor import CYCLES, Monitor, copy, halted
from solver_core.search.multilevel.many_to_one import MultilevelPartition
from solver_core.search.multilevel.search import has_sparse_view
from solver_core.search.rules.auto import RuledAuto

# Besides a count of runs, `Chain.idle` can say that the next chain begins at a random solution, or
# at the one given.
_FRESH = -1
_GIVEN = -2


class Chain(NamedTuple):
    """A series of tabu runs, each of which sets out from near the best of those before."""

    base: Array
    cost: Array
    first_runs: Array  # the mean cost and the count of this start's first runs of a chain
    idle: Array  # runs since `base` improved, or how the next chain begins


def new_chain(problem: ReducedGqap, initial: Array | None) -> Chain:
    """A chain on `problem` that begins at `initial`, or at a random solution if None."""
    base = np.zeros(len(problem.sizes), np.int64)
    chain = Chain(base, np.zeros(1, problem.linear.dtype), np.zeros(2), np.array([_FRESH]))
    if initial is not None:
        redirect(chain, initial)
    return chain


def redirect(chain: Chain, solution: Array) -> None:
    """Makes the next cycle begin `chain` anew at the feasible `solution`."""
    chain.base[:] = solution
    chain.idle[0] = _GIVEN


@kernel
def run_chains(tabu: PenaltyTabu, chain: Chain, monitor: Monitor, cycles: int) -> None:
    """Advances `chain` by `cycles` runs in the tables of `tabu`, and records gains in `monitor`."""
    for _ in range(cycles):
        copy(tabu.trial, chain.base)
        if chain.idle[0] == _FRESH:
            _draw(tabu.problem.allowed, tabu.trial, monitor.random)
        elif chain.idle[0] != _GIVEN:
            _perturb(tabu.problem.allowed, tabu.trial, monitor.random)
        rebuild(tabu.problem, tabu.move_table, monitor, tabu.trial)
        feasible = tabu_run(tabu, monitor)
        if halted(monitor):
            return
        monitor.counts[CYCLES] += 1
        if feasible:
            _accept(chain, tabu.found, tabu.found_cost[0])
        if chain.idle[0] >= 0:
            best = monitor.value[0]
            usual = chain.first_runs[0]
            promising = chain.cost[0] - best <= tuning.PROMISING_SHARE * abs(usual - best)
            patience = tuning.CHAIN_PATIENCE_IF_PROMISING if promising else tuning.CHAIN_PATIENCE
            chain.idle[0] = chain.idle[0] + 1 if chain.idle[0] < patience else _FRESH


@inlined
def _accept(chain: Chain, solution: Array, cost: Any) -> None:
    """Takes the outcome of a run as the base, unless it is worse."""
    if chain.idle[0] < 0:
        chain.first_runs[1] += 1
        chain.first_runs[0] += (cost - chain.first_runs[0]) / chain.first_runs[1]
    if chain.idle[0] < 0 or gains(cost, chain.cost[0]):
        chain.idle[0] = 0
    elif gains(chain.cost[0], cost):
        return
    copy(chain.base, solution)
    chain.cost[0] = cost


@inner
def _draw(allowed: Array, out: Array, stream: Array) -> None:
    """A random assignment, or more often all facilities at one random location.

    Good solutions often use one cluster of locations. A search from a scattered assignment tends
    to the same few clusters, whereas one that spreads from a point can end in any.
    """
    together = random_fraction(stream) < tuning.ONE_LOCATION_CHANCE
    centre = random_below(stream, len(allowed))
    for facility in range(len(out)):
        location = centre if together else random_below(stream, len(allowed))
        while not allowed[location, facility]:
            location = random_below(stream, len(allowed))
        out[facility] = location


@inner
def _perturb(allowed: Array, assignment: Array, stream: Array) -> None:
    """Exchanges the contents of two locations, or moves a random share of the facilities."""
    locations, facilities = allowed.shape
    here = assignment[random_below(stream, facilities)]
    there = random_below(stream, locations)
    wholesale = random_fraction(stream) < tuning.EXCHANGE_CHANCE
    to_occupied = random_fraction(stream) < tuning.OCCUPIED_CHANCE
    share = tuning.MOST_MOVED_SHARE * random_fraction(stream)
    for facility in range(facilities):
        target = assignment[facility]
        if wholesale:
            target = there if target == here else here if target == there else target
        elif random_fraction(stream) < share:
            target = random_below(stream, facilities if to_occupied else locations)
            target = assignment[target] if to_occupied else target
        if allowed[target, facility]:
            assignment[facility] = target


def _suits_multilevel(problem: ManyToOneProblem) -> bool:
    facilities = problem.sides[0].length
    is_sparse = nonzero_count(problem.held_flow) <= tuning.MULTILEVEL_DENSITY * facilities**2
    is_large = facilities >= tuning.MULTILEVEL_FACILITIES and is_sparse
    # Its loads are floats, which count exactly only so far.
    is_exact = not isinstance(problem, Gqap) or problem.sizes.sum(dtype=np.float64) < 2**53
    is_wide = problem.sides[0].choices >= tuning.MULTILEVEL_LOCATIONS
    return bool((is_large or is_wide) and is_exact and has_sparse_view(problem))


class GqapAuto(GqapSearch):
    """Iterated tabu search over moves and swaps, which may overfill locations on its way."""

    default_starts = tuning.STARTS
    start_share = tuning.START_SHARE

    @classmethod
    def for_problem(cls, problem: ManyToOneProblem) -> type[Search]:
        if unfolded_rules(problem):
            return RuledAuto
        return MultilevelPartition if _suits_multilevel(problem) else cls

    def workspace(self) -> PenaltyTabu:
        return new_tabu(self.problem)

    def begin(self, initial: Array | None) -> Chain:
        return new_chain(self.problem, initial)

    def advance(self, workspace: PenaltyTabu, state: Chain, monitor: Monitor, cycles: int) -> None:
        run_chains(workspace, state, monitor, cycles)

    def intensifier(self) -> Intensifier:
        return _GqapIntensifier(self.problem)

    def attempt(self, workspace: PenaltyTabu) -> Array:
        return workspace.move_table.assignment


class _GqapIntensifier:
    """Searches as a start does, but keeps coming back to the best solution known anywhere."""

    def __init__(self, problem: ReducedGqap) -> None:
        self._chain = new_chain(problem, None)
        cycle_work = problem.linear.size * len(problem.sizes)
        self._cycles = min(
            tuning.MOST_INTENSIFIER_CYCLES, 1 + tuning.INTENSIFIER_WORK // cycle_work
        )
        self._news = 0
        self._away = 0

    def step(self, workspace: PenaltyTabu, monitor: Monitor, status: SearchStatus) -> None:
        if status.best is not None and (
            status.news != self._news or self._away > tuning.CYCLES_AWAY
        ):
            self._news = status.news
            self._away = 0
            if (status.best != self._chain.base).any():
                redirect(self._chain, status.best)
        run_chains(workspace, self._chain, monitor, self._cycles)
        self._away += self._cycles
