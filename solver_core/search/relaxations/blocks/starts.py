"""Lays nested blocks of facilities on nested blocks of locations, from the smallest up.

Swaps cannot move a block: every step on the way tears it. So the cost of each block of facilities
on each block of locations is found by a small QAP among their parts. Those costs are the linear
costs of the next level, where the weights between two parts count as if they were all alike.
"""

from collections.abc import Generator, Iterator
from itertools import pairwise

import numpy as np

from solver_core.model.arrays import Array
from solver_core.search.relaxations.blocks.nesting import nesting, two_roles
from solver_core.search.relaxations.blocks.small_qaps import solve_small
from solver_core.search.relaxations.graph_pair import GraphPair

_MOST_FACILITIES = 1500  # with more, merely looking for blocks would delay other starts by seconds
_MOST_PARTS = 32  # of a block: the time of a level grows with the square of this
_BATCH_ENTRIES = 2**15  # of the small QAPs that are solved together, so that they stay in the cache
_MOST_RUNS = 16  # on each small QAP, where there are too few of them to fill a batch


def block_starts(pair: GraphPair, rng: np.random.Generator) -> Iterator[Array | None]:
    """Yields assignments that keep blocks together, if there are any, and None while it works."""
    n = len(pair.flow)
    if n != len(pair.distance) or n > _MOST_FACILITIES:
        return
    flow = pair.flow + pair.flow.T
    distance = pair.distance + pair.distance.T
    yield None
    one_role = np.zeros(n, np.int64)
    castings = [(one_role, one_role)]
    roles = two_roles(flow, rng)
    if roles is not None and (sides := two_roles(distance, rng)) is not None:
        castings += [(roles, cast) for cast in (sides, 1 - sides) if cast.sum() == roles.sum()]
    for facility_roles, location_roles in castings:
        yield None
        locations = nesting(distance, location_roles)
        if not _is_gradual(locations.sizes):
            continue
        yield None
        facilities = nesting(flow, facility_roles)
        if not _is_gradual(sizes := facilities.sizes & locations.sizes):
            continue
        rows, columns = facilities.order, locations.order
        places = yield from _lay_out(
            (flow[np.ix_(rows, rows)] / 2, facility_roles[rows]),
            (distance[np.ix_(columns, columns)] / 2, location_roles[columns]),
            _placement_costs(pair, facility_roles[:, None] != location_roles)[rows][:, columns],
            _thinned(sizes),
            rng,
        )
        yield columns[places][np.argsort(rows)]


def _is_gradual(sizes: set[int]) -> bool:
    """Whether there are blocks, and none has too many parts."""
    steps = pairwise(sorted(sizes))
    return len(sizes) > 2 and all(large <= _MOST_PARTS * small for small, large in steps)


def _thinned(sizes: set[int]) -> list[int]:
    """The sizes, rising, without those that only halve a block of four parts, as chance does."""
    kept = [max(sizes)]
    for size, smaller in pairwise(sorted(sizes, reverse=True)):
        if size < kept[-1] and kept[-1] != 4 * smaller:
            kept.append(size)
    return [1, *reversed(kept)]


def _placement_costs(pair: GraphPair, is_miscast: Array) -> Array:
    """What each facility costs at each location. A ban or a wrong role outweighs all else."""
    costs = np.outer(pair.flow.diagonal(), pair.distance.diagonal())
    if pair.linear is not None:
        costs += pair.linear
    penalty = np.abs(pair.flow).sum() * np.ptp(pair.distance) + len(costs) * np.ptp(costs)
    is_barred = is_miscast if pair.allowed is None else is_miscast | ~pair.allowed
    return np.asarray(costs + penalty * is_barred)


def _lay_out(
    facilities: tuple[Array, Array],
    locations: tuple[Array, Array],
    costs: Array,
    sizes: list[int],
    rng: np.random.Generator,
) -> Generator[None, None, Array]:
    """The location of each facility, where both are numbered so that each block is a run.

    Args:
        facilities: Their flows and their roles.
        locations: Their distances and their roles.
        costs: Of each facility at each location.
        sizes: Of the blocks at each level, rising from 1 to all.
        rng: For the small searches.
    """
    levels = []
    for part, block in pairwise(sizes):
        flows, _ = _between_parts(*facilities, part, block)
        distances, pairs = _between_parts(*locations, part, block)
        costs, layouts = yield from _solve_level(flows, distances / pairs.clip(1), costs, rng)
        levels.append(layouts)
    places = np.zeros(1, np.int64)
    for layouts in reversed(levels):
        places = (places[:, None] * layouts.shape[2] + layouts[range(len(places)), places]).ravel()
    return places


def _between_parts(weights: Array, roles: Array, part: int, block: int) -> tuple[Array, Array]:
    """The sum and the number of the weights between the parts of each block.

    Both are blocks×terms×parts×parts, with a term for each pair of roles.
    """
    blocks = len(weights) // block
    parts = block // part
    within = np.einsum("aiaj->aij", weights.reshape(blocks, block, blocks, block))
    within = within.reshape(blocks, parts, part, parts, part)
    roles = roles.reshape(blocks, parts, part)
    # The term says how many of the two nodes have the second role. Single nodes need no terms.
    terms = np.add(roles[..., None, None], roles[:, None, None]) * (part > 1)
    masks = terms[:, None] == np.arange(1 + 2 * roles.max() * (part > 1)).reshape(-1, 1, 1, 1, 1)
    apart = 1 - np.eye(parts)
    return (masks * within[:, None]).sum(axis=(3, 5)) * apart, masks.sum(axis=(3, 5))


def _solve_level(
    flows: Array, distances: Array, costs: Array, rng: np.random.Generator
) -> Generator[None, None, tuple[Array, Array]]:
    """The cost and the layout of each block on each block, from the `costs` of their parts."""
    blocks, _, parts, _ = flows.shape
    linear = costs.reshape(blocks, parts, blocks, parts)
    runs = min(max(_BATCH_ENTRIES // costs.size, 1), _MOST_RUNS)
    problems = np.arange(blocks**2).repeat(runs)
    found = []
    for batch in np.array_split(problems, -(-runs * costs.size // _BATCH_ENTRIES)):
        own, other = np.divmod(batch, blocks)
        solved = yield from solve_small(flows[own], distances[other], linear[own, :, other], rng)
        found.append(solved)
    lowest, layouts = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    best = lowest.reshape(-1, runs).argmin(axis=1) + runs * np.arange(blocks**2)
    return lowest[best].reshape(blocks, blocks), layouts[best].reshape(blocks, blocks, parts)
