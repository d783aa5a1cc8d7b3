"""Builds, improves and combines many-to-one assignments at several levels."""

import numpy as np
from scipy.sparse import csr_array

from solver_core.jit.compiling import kernel
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.coarsening import Level, coarsen
from solver_core.search.multilevel.problem import (
    Placements,
    SparseProblem,
    placements_of,
    total_cost,
)
from solver_core.search.multilevel.reassignment import Schedule, anneal, room_left
from solver_core.search.multilevel.splitting import split_recursively

# A short, cool annealing makes the halves fit and smooths their borders.
_FIRST_SCHEDULE = Schedule(heat=0.15, price=2.0, sweeps=10)
# Coarse nodes cannot fill a location exactly, so it holds this share of a mean node more.
_COARSE_SLACK = 0.5


def partition(problem: SparseProblem, monitor: Monitor) -> Array:
    """A good assignment. It may overfill if sizes barely fit or if halted: see `cost_of`."""
    assignment = problem.pins.clip(0)
    for level in split_recursively(problem, monitor):
        assignment = assignment if level is None else level
        if monitor.halt[0]:
            break
    _lift_bans(problem, assignment)
    annealed = assignment.copy()
    anneal(problem, annealed, _FIRST_SCHEDULE, monitor)
    return min(annealed, assignment, key=lambda each: cost_of(problem, each))


def v_cycle(
    problem: SparseProblem,
    parents: list[Array],
    depth: int,
    schedule: Schedule,
    monitor: Monitor,
) -> Array:
    """Anneals the first of `parents` on coarse forms of the problem, and then on finer ones.

    Only facilities that share a location in every parent are merged, so a coarse move can hand
    over just the piece about which two parents disagree. Coarsening ends once the count of nodes
    has been halved `depth` times. Each level is annealed by `schedule`.
    """
    count = len(problem.capacities)
    parts = 2 * parents[0] + (problem.pins >= 0)
    for parent in parents[1:]:
        parts = parts * count + parent
    levels = coarsen(problem.graph, len(parts) >> depth, np.inf, monitor, parts)
    problems = [problem]
    assignment = parents[0].copy()
    for level in levels:
        problems.append(_coarse_problem(problems[-1], level))
        assignment = level.shared(assignment)
    for level in reversed(levels):
        anneal(problems.pop(), assignment, schedule, monitor)
        assignment = assignment[level.parents]
    anneal(problem, assignment, schedule, monitor)
    return assignment


def cost_of(problem: SparseProblem, assignment: Array) -> float:
    """The cost of an assignment that keeps the pins; infinite if it is not feasible."""
    cost = _total_cost(problem, assignment)
    return cost if room_left(problem, assignment).min() >= 0 else np.inf


@kernel
def _total_cost(problem: SparseProblem, assignment: Array) -> float:
    return total_cost(problem, assignment)


def _coarse_problem(problem: SparseProblem, level: Level) -> SparseProblem:
    first_entry, locations, costs = problem.placements
    nodes = len(level.graph.sizes)
    placements = Placements(first_entry[: nodes + 1], locations, costs)
    if len(costs):
        owners = np.repeat(level.parents, np.diff(first_entry))
        sums = csr_array((costs, (owners, locations)), (nodes, len(problem.capacities)))
        placements = placements_of(sums)
    return problem._replace(
        graph=level.graph,
        placements=placements,
        pins=level.shared(problem.pins),
        capacities=problem.capacities + _COARSE_SLACK * level.graph.sizes.mean(),
    )


def _lift_bans(problem: SparseProblem, assignment: Array) -> None:
    """Moves facilities off their bans, which gave way to the capacities."""
    first_entry, locations, costs = problem.placements
    owners = np.repeat(np.arange(len(assignment)), np.diff(first_entry))
    for facility in owners[np.isinf(costs) & (locations == assignment[owners])]:
        entries = slice(first_entry[facility], first_entry[facility + 1])
        choices = np.zeros(len(problem.capacities))
        choices[locations[entries]] = costs[entries]
        assignment[facility] = choices.argmin()
