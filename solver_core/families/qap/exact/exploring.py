"""Searches a subtree depth first for a slice of time, or estimates the size of the whole tree."""

from typing import NamedTuple

import numpy as np

from solver_core.families.qap.exact.bounding import Bounder, new_bounder, node_bound
from solver_core.families.qap.exact.branching import (
    Branches,
    bound_pairs,
    branch,
    look_ahead,
    new_branches,
    take_child,
)
from solver_core.families.qap.exact.tree import (
    FACILITY,
    LOCATION,
    Path,
    TreeProblem,
    describe,
    enter,
    new_path,
)
from solver_core.jit.compiling import inner, kernel
from solver_core.jit.random import random_fraction
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, halted


class Explorer(NamedTuple):
    """The tables of one thread."""

    path: Path
    work: Bounder
    branches: Branches
    depths: Array  # of the subtree's root, and of the deepest node with children left
    solution: Array  # one that is below the cutoff, unless it begins with -1


class Subtree(NamedTuple):
    """A part of the tree that is still to be searched."""

    bound: float
    share: float  # of the whole tree, as an estimate
    allowed: Array


def new_explorer(problem: TreeProblem) -> Explorer:
    tables = new_path(problem), new_bounder(problem), new_branches(problem)
    return Explorer(*tables, np.zeros(2, np.int64), np.zeros(len(problem.flow), np.int64))


@kernel
def explore(
    problem: TreeProblem,
    explorer: Explorer,
    monitor: Monitor,
    subtree: Subtree,
    cutoff: float,
    wide_gaps: Array,
    budget: int,
    dives: bool,
) -> tuple[int, float]:
    """Searches until it has found a solution below `cutoff`, or computed `budget` bounds.

    What it leaves undone must then be collected with `next_open`.

    Args:
        wide_gaps: By depth. It looks ahead from a node whose bound is further below the cutoff.
        dives: Whether to follow just one random child of each node.

    Returns:
        The number of bounds, and after a dive Knuth's estimate of the nodes in the tree.
    """
    path, _, branches, depths, solution = explorer
    solution[0] = -1
    top = enter(problem, path, subtree.allowed)
    depth = top
    bound = subtree.bound
    share = subtree.share
    count = 0
    nodes = 1.0
    while True:
        count += _visit(problem, explorer, monitor, depth, bound, share, cutoff, wide_gaps[depth])
        nodes += branches.counts[depth] / share
        is_found = depth == len(solution) and path.settled[depth] < cutoff
        for above in range(depth if is_found else 0):
            solution[path.placed[above, FACILITY]] = path.placed[above, LOCATION]
        while depth >= top and branches.taken[depth] == branches.counts[depth]:
            depth -= 1
        if depth < top or is_found or count >= budget or halted(monitor):
            break
        if dives:
            child = _draw_child(problem, explorer, monitor, depth, share)
        else:
            child = take_child(problem, path, branches, depth)
        bound = branches.bounds[depth, child]
        share = branches.shares[depth, child]
        depth += 1
    depths[0] = top
    depths[1] = depth
    return count, nodes


@kernel
def next_open(problem: TreeProblem, explorer: Explorer, allowed: Array) -> tuple[float, float]:
    """Fills in `allowed` for a subtree that `explore` left, and gives its bound and its share.

    The bound is infinite once there are no more.
    """
    path, _, branches, depths, _ = explorer
    while depths[1] >= depths[0]:
        depth = depths[1]
        if branches.taken[depth] < branches.counts[depth]:
            child = take_child(problem, path, branches, depth)
            describe(problem, path, depth + 1, allowed)
            return branches.bounds[depth, child], branches.shares[depth, child]
        depths[1] -= 1
    return np.inf, 0.0


@inner
def _draw_child(
    problem: TreeProblem, explorer: Explorer, monitor: Monitor, depth: int, share: float
) -> int:
    """Descends to a child with a chance in proportion to its share, and drops the others."""
    branches = explorer.branches
    draw = random_fraction(monitor.random) * share
    while True:
        child = take_child(problem, explorer.path, branches, depth)
        draw -= branches.shares[depth, child]
        if draw < 0 or child + 1 == branches.counts[depth]:
            branches.taken[depth] = branches.counts[depth]
            return child


@inner
def _visit(
    problem: TreeProblem,
    explorer: Explorer,
    monitor: Monitor,
    depth: int,
    inherited: float,
    share: float,
    cutoff: float,
    wide_gap: float,
) -> int:
    """Bounds the node at `depth` and lists its children, if any. Counts the bounds."""
    path, work, branches, _, _ = explorer
    branches.counts[depth] = 0
    branches.taken[depth] = 0
    if depth == len(problem.flow):
        return 1
    bound = node_bound(problem, path, work, depth, cutoff)
    if not max(bound, inherited) < cutoff:
        return 1
    count = 1
    bound_pairs(problem, work, branches, depth, bound)
    bound = max(bound, inherited)
    if cutoff - bound > wide_gap:
        count += look_ahead(problem, path, work, branches, monitor, depth, cutoff)
    branch(problem, path, branches, depth, bound, cutoff, share)
    return count
