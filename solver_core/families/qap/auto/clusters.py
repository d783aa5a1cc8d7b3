"""Finds clusters of locations, and exchanges the occupants of two whole clusters.

Single swaps cannot do that: every step on the way tears both clusters, and costs far too much.
"""

from typing import NamedTuple

import numpy as np

from solver_core.families.qap.auto import tuning
from solver_core.families.qap.landscape import fresh_change
from solver_core.families.qap.swap_table import QapLandscape
from solver_core.jit.compiling import inlined, inner
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.monitor import copy

_START, _SIZE, _FIRST_PARTNER, _PARTNERS = range(4)


class Clusters(NamedTuple):
    order: Array  # all points, so that each cluster is a run of them
    # A row for each cluster, by size: where the cluster starts in `order`, its size,
    # and the first row and the number of rows of about that size. Empty if there are no clusters.
    rows: Array
    tries: int  # exchanges to try on each child


NO_CLUSTERS = Clusters(np.zeros(0, np.int64), np.zeros((0, 4), np.int64), 0)


def find_clusters(unlikeness: Array) -> Clusters:
    """The groups that stand well apart from the rest, and have a partner of about their size.

    Args:
        unlikeness: As `features.unlikeness` gives it.
    """
    count = len(unlikeness)
    members = [[point] for point in range(count)]
    heights = np.zeros(count)
    found = []
    for kept, joined, height in _merges(unlikeness):
        for part in (kept, joined):
            if len(members[part]) > 1 and height > tuning.CLUSTER_SEPARATION * heights[part]:
                found.append((len(members[part]), members[part][0]))
        members[kept] += members[joined]
        heights[kept] = height
    order = np.array(max(members, key=len), np.int64)
    sizes, firsts = np.array(sorted(found), np.int64).reshape(-1, 2).T
    paired = _similar(sizes)[1] > 1
    sizes, firsts = sizes[paired], firsts[paired]
    if sizes.sum() < tuning.LEAST_CLUSTERS_PER_LOCATION * count:
        return NO_CLUSTERS
    rows = np.column_stack([np.argsort(order)[firsts], sizes, *_similar(sizes)])
    return Clusters(order, rows, int(tuning.CLUSTER_TRIES * len(rows)))


def _merges(unlikeness: Array) -> list[tuple[int, int, float]]:
    """Average linkage: for each merge, a point that names each part, and how unlike the two are.

    SciPy has this too, but importing it takes longer than solving a small problem.
    """
    apart = unlikeness.astype(np.float64)
    np.fill_diagonal(apart, np.inf)
    sizes = np.ones(len(apart))
    merges: list[tuple[int, int, float]] = []
    chain = [0]  # each is the nearest to the one before it
    while len(merges) < len(apart) - 1:
        last = chain[-1]
        nearest = int(apart[last].argmin())
        if len(chain) == 1 or apart[last, nearest] < apart[last, chain[-2]]:
            chain.append(nearest)
            continue
        kept = chain[-2]
        merges.append((kept, last, apart[kept, last]))
        total = sizes[kept] * apart[kept] + sizes[last] * apart[last]
        sizes[kept] += sizes[last]
        apart[kept] = apart[:, kept] = total / sizes[kept]
        apart[:, last] = np.inf
        chain = chain[:-2] or [kept]
    return merges


def _similar(rising: Array) -> tuple[Array, Array]:
    """For each size, where the sizes near it begin, and how many there are."""
    first = np.searchsorted(rising, rising / tuning.CLUSTER_SIZE_RATIO)
    return first, np.searchsorted(rising, rising * tuning.CLUSTER_SIZE_RATIO, "right") - first


@inner
def exchange_clusters(
    landscape: QapLandscape, clusters: Clusters, stream: Array, child: Array, is_forced: bool
) -> None:
    """Exchanges the occupants of random pairs of clusters in `child`, where that gains.

    The landscape's table is unfit until it is rebuilt.

    Args:
        is_forced: Whether the first exchange stays whatever it costs.
    """
    rows = clusters.rows
    copy(landscape.assignment, child)
    for facility in range(len(child)):
        landscape.occupant[child[facility]] = facility
    forced = (-1, -1)
    for _ in range(clusters.tries):
        one = random_below(stream, len(rows))
        other = rows[one, _FIRST_PARTNER] + random_below(stream, rows[one, _PARTNERS])
        here = rows[one, _START]
        there = rows[other, _START]
        size = min(rows[one, _SIZE], rows[other, _SIZE])
        pair = (min(here, there), max(here, there))
        if abs(here - there) < size or pair == forced:
            continue
        change = landscape.cost[0] - landscape.cost[0]
        for index in range(size):
            first = landscape.occupant[clusters.order[here + index]]
            second = landscape.occupant[clusters.order[there + index]]
            change += fresh_change(landscape, first, second)
            _swap(landscape, first, second)
        if is_forced and forced[0] < 0:
            forced = pair
        elif change >= 0:
            for index in range(size):
                first = landscape.occupant[clusters.order[here + index]]
                _swap(landscape, first, landscape.occupant[clusters.order[there + index]])
    copy(child, landscape.assignment)


@inlined
def _swap(landscape: QapLandscape, first: int, second: int) -> None:
    place = landscape.assignment
    place[first], place[second] = place[second], place[first]
    landscape.occupant[place[first]] = first
    landscape.occupant[place[second]] = second
