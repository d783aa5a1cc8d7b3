"""Starts that keep every edge of a sparse graph short, from Cuthill–McKee orders.

Such an order lists the nodes breadth first from a root, so an edge spans two levels at most.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, reverse_cuthill_mckee

from solver_core.model.arrays import Array
from solver_core.search.relaxations.graph_pair import GraphPair

_MOST_DENSITY = 0.25  # a denser graph has too few levels to order it
_ROOTS = 64  # each takes about a millisecond, and more seldom give a narrower order


def level_starts(pair: GraphPair, rng: np.random.Generator) -> Iterator[Array]:
    """Lays orders of the sparser matrix along the other, from one of its ends onward.

    Args:
        pair: The problem. `distance` can be the graph only if no location is spare.
        rng: Chooses the roots, and breaks ties.
    """
    is_square = len(pair.flow) == len(pair.distance)
    is_exchanged = is_square and np.count_nonzero(pair.distance) < np.count_nonzero(pair.flow)
    edges, lengths = (pair.distance, pair.flow) if is_exchanged else (pair.flow, pair.distance)
    if np.count_nonzero(edges) > _MOST_DENSITY * edges.size:
        return
    end = lengths.max(axis=1).argmax()
    along = np.argsort(lengths[end], kind="stable")[: len(edges)]
    for order in _level_orders(csr_array((edges != 0) | (edges.T != 0)), rng):
        layout = along[np.argsort(order)]
        yield np.argsort(layout) if is_exchanged else layout


def _level_orders(graph: csr_array, rng: np.random.Generator) -> Iterator[Array]:
    """Cuthill–McKee orders of a symmetric graph: SciPy's, and then some from other roots."""
    first = reverse_cuthill_mckee(graph, symmetric_mode=True)
    yield first
    degrees = np.diff(graph.indptr)
    root = first[0]
    for number in range(_ROOTS):
        # The search takes neighbours by their numbers, so those of low degree are numbered first.
        nodes = np.lexsort((rng.random(len(degrees)), degrees))
        renumbered = graph[nodes][:, nodes].sorted_indices()
        start = np.flatnonzero(nodes == root)[0]
        reached = nodes[breadth_first_order(renumbered, start, return_predecessors=False)]
        yield np.concatenate([reached, first[~np.isin(first, reached)]])
        # The last node reached lies on the rim, from where the levels are many and thin.
        root = rng.integers(len(degrees)) if number % 2 else reached[-1]
