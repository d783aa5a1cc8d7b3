"""Starts for a problem in which a sparse graph is to be laid out on locations that have a shape.

This module reads the graph and the shape from the dense matrices. `sites` draws the
locations, and `overlay` lays a drawing of the graph over them.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.spatial.distance import cdist

from solver_core.model.arrays import Array
from solver_core.model.contradictions import cheapest_matching
from solver_core.search.relaxations.geometric.drawing import without_shortcuts
from solver_core.search.relaxations.geometric.overlay import Overlay
from solver_core.search.relaxations.geometric.sites import MOST_NEIGHBOURS, draw_sites
from solver_core.search.relaxations.graph_pair import GraphPair

SMALLEST = 12  # Swaps alone lay out a graph, or a component, with fewer nodes.
MOST_DENSITY = 0.25  # A denser graph is too few hops wide to have a shape.
SAMPLED_ROWS = 32  # Enough to tell a dense matrix from a sparse one.
# One round for each, with new landmarks. A short reach finds more of the stray edges, and a long
# one spares more edges of a badly torn mesh.
REACHES = (6, 3, 2, 4)
SHAPELESS = 0.3  # If the edges keep this share of a random length, another round will not help.


def geometric_starts(pair: GraphPair, rng: np.random.Generator) -> Iterator[Array | None]:
    """Yield ever cheaper assignments, and None between steps; nothing if no matrix is sparse.

    Args:
        pair: The problem. Either matrix may be the graph if no location is spare.
        rng: Chooses the landmarks and some of the rotations.
    """
    if len(pair.flow) < SMALLEST:
        return
    flows = _sparse_graph(pair.flow)
    links = _sparse_graph(pair.distance) if len(pair.flow) == len(pair.distance) else None
    if flows and not (links and links[0].nnz < flows[0].nnz):
        graph, sign = flows
        yield from _GraphLayout(graph, sign * pair.distance, pair.linear, pair.allowed).starts(rng)
    elif links:
        graph, sign = links
        linear, allowed = (None if part is None else part.T for part in (pair.linear, pair.allowed))
        for layout in _GraphLayout(graph, sign * pair.flow, linear, allowed).starts(rng):
            yield None if layout is None else np.argsort(layout)


def _sparse_graph(matrix: Array) -> tuple[csr_array, float] | None:
    """Return the symmetric graph of the entries off the usual value, and the side they lie on."""
    size = len(matrix)
    sample = matrix[:: max(1, size // SAMPLED_ROWS)]
    usual = float(np.median(sample))
    if (sample != usual).sum(axis=1).mean() > 1 + min(MOST_NEIGHBOURS, MOST_DENSITY * size):
        return None
    weights = matrix - usual
    np.fill_diagonal(weights, 0)
    graph = csr_array(weights)
    sign = float(np.sign(graph.sum()))
    graph = (sign * (graph + graph.T) / 2).maximum(0)
    graph.eliminate_zeros()
    return (graph, sign) if graph.nnz >= SMALLEST else None


class _GraphLayout:
    """The problem with the sparse graph in the role of the flows."""

    def __init__(
        self, graph: csr_array, distance: Array, linear: Array | None, allowed: Array | None
    ) -> None:
        self._graph = graph
        self._distance = distance
        self._allowed = allowed
        if allowed is not None:
            # A ban costs more than any one node can gain by breaking it.
            most = 2 * graph.sum(axis=1).max() * np.ptp(distance)
            linear = np.zeros(allowed.shape) if linear is None else linear
            linear = linear + (most + np.ptp(linear)) * ~allowed
        self._linear = linear
        self._shortest = distance[~np.eye(len(distance), dtype=bool)].min()
        self._edge_cost = graph.data.mean() * _step_cost(distance)

    def starts(self, rng: np.random.Generator) -> Iterator[Array | None]:
        """Lay out the components, the largest first, each on the locations that are still free."""
        labels = connected_components(self._graph)[1]
        sizes = np.bincount(labels)
        large = [np.flatnonzero(labels == c) for c in np.argsort(-sizes) if sizes[c] >= SMALLEST]
        if not large:
            return
        sites = yield from draw_sites(self._distance, rng)
        if sites is None:
            return
        price, bound = self._pricing(np.arange(len(labels)), np.arange(len(sites)))
        at_random = self._graph.sum() * (self._distance.mean() - self._shortest)
        least = np.inf
        for reach in REACHES:
            for layout in self._round(large, sites, reach, rng):
                if layout is None or (cost := price(layout)) >= least:
                    yield None
                    continue
                least = cost
                yield layout
                if least <= bound:
                    return
            if self._linear is None and least > SHAPELESS * at_random:
                return

    def _round(
        self, components: list[Array], sites: Array, reach: int, rng: np.random.Generator
    ) -> Iterator[Array | None]:
        """Fix each component at its best place. Each gain on the last one yields a layout."""
        layout = np.full(self._graph.shape[0], -1)
        free = np.arange(len(sites))
        for nodes in components:
            price, bound = self._pricing(nodes, free)
            linear = self._linear
            if linear is not None:
                linear = linear[np.ix_(nodes, free)] / self._edge_cost
            graph = without_shortcuts(self._graph[nodes][:, nodes], reach)
            least = np.inf
            for taken in Overlay(graph, sites[free], price, linear).layouts(rng):
                if taken is None or (cost := price(taken)) >= least:
                    yield None
                    continue
                least = cost
                layout[nodes] = free[taken]
                yield self._complete(layout, sites) if nodes is components[-1] else None
                if least <= bound:
                    break
            free = np.setdiff1d(free, layout[nodes])

    def _complete(self, partial: Array, sites: Array) -> Array:
        """Place the small components, and mend any ban by the shortest moves."""
        layout = partial.copy()
        self._place_rest(layout, np.setdiff1d(np.arange(len(sites)), layout))
        if self._allowed is None or self._allowed[np.arange(len(layout)), layout].all():
            return layout
        costs = cdist(sites[layout], sites, "sqeuclidean")
        return cheapest_matching(np.where(self._allowed, costs, np.inf))

    def _place_rest(self, layout: Array, free: Array) -> None:
        """Give each node of the small components the free location that is cheapest so far."""
        graph = self._graph
        order = reverse_cuthill_mckee(graph, symmetric_mode=True)[::-1]
        order = order[layout[order] < 0]
        lone = np.diff(graph.indptr)[order] == 0
        for node in order[np.argsort(lone, kind="stable")]:
            row = slice(graph.indptr[node], graph.indptr[node + 1])
            at = layout[graph.indices[row]]
            costs = 2 * graph.data[row][at >= 0] @ self._distance[np.ix_(at[at >= 0], free)]
            if self._linear is not None:
                costs += self._linear[node, free]
            layout[node] = free[costs.argmin()]
            free = free[free != layout[node]]

    def _pricing(self, nodes: Array, free: Array) -> tuple[Callable[[Array], float], float]:
        """Return the function that prices `nodes` alone at positions of `free`, and its bound."""
        edges = self._graph[nodes][:, nodes].tocoo()
        linear = self._linear

        def price(assignment: Array) -> float:
            at = free[assignment]
            excess = self._distance[at[edges.row], at[edges.col]] - self._shortest
            placing = 0 if linear is None else linear[nodes, at].sum()
            return float((edges.data * excess).sum() + placing)

        return price, 0.0 if linear is None else float(linear[nodes].min(axis=1).sum())


def _step_cost(distance: Array) -> float:
    """Return the usual rise in distance from the nearest location to one a little farther."""
    rows = distance[:: max(1, len(distance) // SAMPLED_ROWS)]
    return float(np.median([np.diff(np.unique(row)[:3]).sum() / 2 for row in rows])) or 1.0
