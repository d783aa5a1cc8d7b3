"""Splits a node into children: the places of one facility, or the facilities of one location.

Of pairs that a symmetry makes alike, only one becomes a child, and the later children rule all of
them out. This is orbital branching.
"""

from typing import NamedTuple

import numpy as np

from solver_core.families.qap.exact.bounding import Bounder, node_bound
from solver_core.families.qap.exact.tree import (
    FACILITY,
    LOCATION,
    Path,
    TreeProblem,
    descend,
    padded,
    shape_at,
)
from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, halted


class Branches(NamedTuple):
    """The children of each node on the path, by rising bound. Arrays are indexed by depth first."""

    cells: Array  # [depth, child]: its row and its column
    bounds: Array
    shares: Array  # the estimated part of the whole tree that lies under each
    counts: Array
    taken: Array  # how many of them have been entered
    orbits: Array  # [depth, side]: for each row or column, the least member that is like it
    pair_bounds: Array  # scratch: a bound for each row in each column
    labels: Array  # scratch: for each facility or location
    scores: Array  # scratch: [side] the estimated work of branching on each row or column


def new_branches(problem: TreeProblem) -> Branches:
    depths = len(problem.flow) + 1
    width = padded(len(problem.distance))
    return Branches(
        cells=np.zeros((depths, width, 2), np.int64),
        bounds=np.zeros((depths, width)),
        shares=np.zeros((depths, width)),
        counts=np.zeros(depths, np.int64),
        taken=np.zeros(depths, np.int64),
        orbits=np.zeros((depths, 2, width), np.int64),
        pair_bounds=np.zeros((width, width)),
        labels=np.zeros(width, np.int64),
        scores=np.zeros((2, width)),
    )


@inner
def bound_pairs(
    problem: TreeProblem, work: Bounder, branches: Branches, depth: int, bound: float
) -> None:
    """A pair adds at least its reduced cost to the `bound` that `work` has just found."""
    rows, columns = shape_at(problem, depth)
    for r in range(rows):
        for c in range(columns):
            branches.pair_bounds[r, c] = bound + work.costs[r, c]


@inner
def look_ahead(
    problem: TreeProblem,
    path: Path,
    work: Bounder,
    branches: Branches,
    monitor: Monitor,
    depth: int,
    cutoff: float,
) -> int:
    """Raises each pair's bound to that of its child (strong branching), and counts the bounds."""
    rows, columns = shape_at(problem, depth)
    count = 0
    for r in range(rows):
        for c in range(columns):
            if branches.pair_bounds[r, c] < cutoff and not halted(monitor):
                descend(problem, path, depth, r, c)
                bound = node_bound(problem, path, work, depth + 1, cutoff)
                branches.pair_bounds[r, c] = max(branches.pair_bounds[r, c], bound)
                count += 1
            if branches.pair_bounds[r, c] >= cutoff:
                path.linear[depth, r, c] = np.inf
    return count


@inner
def branch(
    problem: TreeProblem,
    path: Path,
    branches: Branches,
    depth: int,
    bound: float,
    cutoff: float,
    share: float,
) -> None:
    """Rules out the pairs that reach the cutoff, and lists the children that promise least work."""
    rows, columns = shape_at(problem, depth)
    is_symmetric = _find_orbits(problem, path, branches, depth)
    scores = branches.scores
    scale = 1 / (cutoff - bound)
    for c in range(columns):
        scores[LOCATION, c] = 0
    for r in range(rows):
        score = 0.0
        for c in range(columns):
            pair_bound = branches.pair_bounds[r, c]
            linear = path.linear[depth, r, c]
            path.linear[depth, r, c] = linear if pair_bound < cutoff else np.inf
            work = _work((cutoff - pair_bound) * scale)
            if is_symmetric:
                score += work * _leads(path, branches, depth, LOCATION, c)
                scores[LOCATION, c] += work * _leads(path, branches, depth, FACILITY, r)
            else:
                score += work
                scores[LOCATION, c] += work
        scores[FACILITY, r] = score
    side = FACILITY
    line = 0
    # A spare location may stay empty, so its facilities would not cover all solutions.
    for other_side in range(2 if rows == columns else 1):
        for other in range(rows):
            if scores[other_side, other] < scores[side, line]:
                side = other_side
                line = other
    count = 0
    for k in range(columns):
        r, c = (line, k) if side == FACILITY else (k, line)
        pair_bound = max(branches.pair_bounds[r, c], bound)
        if pair_bound < cutoff and _leads(path, branches, depth, 1 - side, k):
            _insert(branches, depth, count, r, c, pair_bound)
            count += 1
    total = 0.0
    for child in range(count):
        total += _work((cutoff - branches.bounds[depth, child]) * scale)
    for child in range(count):
        part = _work((cutoff - branches.bounds[depth, child]) * scale) / total
        branches.shares[depth, child] = share * part
    branches.counts[depth] = count
    branches.taken[depth] = 0


@inner
def take_child(problem: TreeProblem, path: Path, branches: Branches, depth: int) -> int:
    """Descends to the next child, rules its likes out for the later ones, and gives its number."""
    child = int(branches.taken[depth])
    branches.taken[depth] += 1
    row = branches.cells[depth, child, FACILITY]
    column = branches.cells[depth, child, LOCATION]
    descend(problem, path, depth, row, column)
    if path.kept_counts[depth, FACILITY] + path.kept_counts[depth, LOCATION]:
        rows, columns = shape_at(problem, depth)
        orbits = branches.orbits[depth]
        for r in range(rows):
            for c in range(columns):
                is_like = orbits[FACILITY, r] == orbits[FACILITY, row]
                if is_like and orbits[LOCATION, c] == orbits[LOCATION, column]:
                    path.linear[depth, r, c] = np.inf
    return child


@inlined
def _work(gap: float) -> float:
    """A subtree grows steeply with the gap that it has left to close."""
    gap = gap if gap > 0 else 0.0
    return gap * gap * gap


@inlined
def _leads(path: Path, branches: Branches, depth: int, side: int, index: int) -> bool:
    return bool(branches.orbits[depth, side, index] == path.members[depth, side, index])


@inlined
def _insert(
    branches: Branches, depth: int, place: int, row: int, column: int, bound: float
) -> None:
    while place > 0 and branches.bounds[depth, place - 1] > bound:
        branches.bounds[depth, place] = branches.bounds[depth, place - 1]
        for side in range(2):
            branches.cells[depth, place, side] = branches.cells[depth, place - 1, side]
        place -= 1
    branches.bounds[depth, place] = bound
    branches.cells[depth, place, FACILITY] = row
    branches.cells[depth, place, LOCATION] = column


@inlined
def _find_orbits(problem: TreeProblem, path: Path, branches: Branches, depth: int) -> bool:
    """Passes the least member along the kept symmetries. Says whether there are any."""
    labels = branches.labels
    for side in range(2):
        count = shape_at(problem, depth)[side]
        members = path.members[depth, side]
        for index in range(count):
            labels[members[index]] = members[index]
        is_changing = True
        while is_changing:
            is_changing = False
            for k in range(path.kept_counts[depth, side]):
                images = problem.symmetries[side, path.kept[depth, side, k]]
                for index in range(count):
                    member = members[index]
                    if labels[images[member]] < labels[member]:
                        labels[member] = labels[images[member]]
                        is_changing = True
        for index in range(count):
            branches.orbits[depth, side, index] = labels[members[index]]
    return bool(path.kept_counts[depth, FACILITY] + path.kept_counts[depth, LOCATION] > 0)
