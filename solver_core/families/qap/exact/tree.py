"""The nodes on one thread's path through the tree, and the step from a node to a child.

A node at depth d has d facilities placed. Its tables have a row for each other facility and a
column for each vacant location, packed to the front. Rows are padded to whole vector lanes.
"""

from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner
from solver_core.jit.lanes import LANES, load, pointer, spread, store
from solver_core.model.arrays import Array

FACILITY, LOCATION = range(2)  # the two sides: a node's rows, and its columns


class TreeProblem(NamedTuple):
    """A QAP to be minimised, in floats, with empty diagonals and no more rows than columns."""

    flow: Array
    distance: Array
    linear: Array  # infinite for a ban
    constant: float
    partners: Array  # [0, i]: those with a positive flow from i, largest first; [1, i]: negative
    partner_counts: Array
    nearest: Array  # for each location, the others from the nearest on
    nearest_distances: Array
    symmetries: Array  # [side, k]: a permutation that changes no cost; the identity pads the list


class Path(NamedTuple):
    """Each array has an entry for each depth."""

    members: Array  # [depth, side]: the facility of each row, or the location of each column
    placed: Array  # [depth, side]: the pair that leads to the next depth
    settled: Array  # the cost among the placed facilities
    linear: Array  # what each pair adds to that; infinite if it is ruled out
    prices: Array  # of the columns, from the node's linear assignment; its children start from them
    kept: Array  # [depth, side]: the symmetries that move nothing placed
    kept_counts: Array
    factors: Array  # two rows of scratch


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def new_path(problem: TreeProblem) -> Path:
    rows, columns = problem.linear.shape
    depths = rows + 1
    width = padded(columns)
    return Path(
        members=np.zeros((depths, 2, width), np.int64),
        placed=np.zeros((depths, 2), np.int64),
        settled=np.zeros(depths),
        linear=np.zeros((depths, rows, width)),
        prices=np.zeros((depths, width)),
        kept=np.zeros((depths, *problem.symmetries.shape[:2]), np.int64),
        kept_counts=np.zeros((depths, 2), np.int64),
        factors=np.zeros((2, width)),
    )


@inlined
def shape_at(problem: TreeProblem, depth: int) -> tuple[int, int]:
    return problem.linear.shape[0] - depth, problem.linear.shape[1] - depth


@inner
def descend(problem: TreeProblem, path: Path, depth: int, row: int, column: int) -> None:
    """Makes the child in which `row` takes `column`. The last row and column fill their gaps."""
    rows, columns = shape_at(problem, depth + 1)
    width = path.linear.shape[2]
    facility = path.members[depth, FACILITY, row]
    location = path.members[depth, LOCATION, column]
    path.placed[depth, FACILITY] = facility
    path.placed[depth, LOCATION] = location
    path.settled[depth + 1] = path.settled[depth] + path.linear[depth, row, column]
    for c in range(columns):
        former = columns if c == column else c
        other = path.members[depth, LOCATION, former]
        path.members[depth + 1, LOCATION, c] = other
        path.prices[depth + 1, c] = path.prices[depth, former]
        path.factors[0, c] = problem.distance[other, location]
        path.factors[1, c] = problem.distance[location, other]
    factors = pointer(path.factors, 0)
    for r in range(rows):
        former = rows if r == row else r
        other = path.members[depth, FACILITY, former]
        path.members[depth + 1, FACILITY, r] = other
        source = pointer(path.linear, (depth * path.linear.shape[1] + former) * width)
        target = pointer(path.linear, ((depth + 1) * path.linear.shape[1] + r) * width)
        inward = problem.flow[other, facility]
        outward = problem.flow[facility, other]
        for c in range(0, columns, LANES):
            added = spread(factors, inward) * load(factors, c)
            added = added + spread(factors, outward) * load(factors, width + c)
            store(target, c, load(source, c) + added)
        target[column] = (
            source[columns] + inward * factors[column] + outward * factors[width + column]
        )
    for side in range(2):
        member = path.placed[depth, side]
        count = 0
        for k in range(path.kept_counts[depth, side]):
            symmetry = path.kept[depth, side, k]
            path.kept[depth + 1, side, count] = symmetry
            count += problem.symmetries[side, symmetry, member] == member
        path.kept_counts[depth + 1, side] = count


@inner
def enter(problem: TreeProblem, path: Path, allowed: Array) -> int:
    """Goes to the node that uses only `allowed` pairs, and gives its depth."""
    rows, columns = shape_at(problem, 0)
    path.settled[0] = problem.constant
    for side in range(2):
        for member in range(columns):
            path.members[0, side, member] = member
        count = 0
        for symmetry in range(problem.symmetries.shape[1]):
            moves = False
            for member in range(columns):
                moves |= problem.symmetries[side, symmetry, member] != member
            path.kept[0, side, count] = symmetry
            count += moves
        path.kept_counts[0, side] = count
    for c in range(columns):
        path.prices[0, c] = 0
        for r in range(rows):
            path.linear[0, r, c] = problem.linear[r, c] if allowed[r, c] else np.inf
    depth = 0
    # From the last row back, as those behind a placed row have been looked at and fill its gap.
    for r in range(rows - 1, -1, -1):
        choices = 0
        only = 0
        for c in range(columns - depth):
            if path.linear[depth, r, c] < np.inf:
                choices += 1
                only = c
        if choices == 1:
            descend(problem, path, depth, r, only)
            depth += 1
    return depth


@inner
def describe(problem: TreeProblem, path: Path, depth: int, allowed: Array) -> None:
    """The reverse of `enter`: writes the pairs that the node at `depth` may use."""
    for facility in range(allowed.shape[0]):
        for location in range(allowed.shape[1]):
            allowed[facility, location] = False
    for above in range(depth):
        allowed[path.placed[above, FACILITY], path.placed[above, LOCATION]] = True
    rows, columns = shape_at(problem, depth)
    for r in range(rows):
        for c in range(columns):
            pair = path.members[depth, FACILITY, r], path.members[depth, LOCATION, c]
            allowed[pair] = path.linear[depth, r, c] < np.inf
