"""Starts for a problem in which a sparse graph is to be laid out on locations that have a shape.

This module reads the graph and the shape from the dense matrices. `sites` draws the
locations, and `overlay` lays a drawing of the graph over them.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.spatial.distance import cdist

from solver_core.model.arrays import Array
from solver_core.model.contradictions import cheapest_matching
from solver_core.model.formulas import Formula, PointDistances
from solver_core.search.relaxations.geometric.drawing import hops_from, without_shortcuts
from solver_core.search.relaxations.geometric.overlay import Overlay
from solver_core.search.relaxations.geometric.sites import MOST_NEIGHBOURS, draw_sites, known_sites
from solver_core.search.relaxations.graph_pair import GraphPair

SMALLEST = 12  # Swaps alone lay out a graph, or a component, with fewer nodes.
MOST_DENSITY = 0.25  # A denser graph is too few hops wide to have a shape.
SAMPLED_ROWS = 32  # Enough to tell a dense matrix from a sparse one.
# One round for each, with new landmarks. A short reach finds more of the stray edges, and a long
# one spares more edges of a badly torn mesh.
REACHES = (6, 3, 2, 4)
SHAPELESS = 0.3  # If the edges keep this share of a random length, another round will not help.
# Times the cube root of the nodes, in hops. The middle of a full stencil is half that from a rim.
LEAST_WIDTH = 0.3
HUB_RATIO = 10  # Times the mean degree. Such a node would fold the drawing, so it is placed last.
MOST_PRICED_PLACES = 10**7  # A tenth of a second. Beyond it, small components go anywhere.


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
        yield from GraphLayout(graph, sign * pair.distance, pair.linear, pair.allowed).starts(rng)
    elif links:
        graph, sign = links
        linear, allowed = (None if part is None else part.T for part in (pair.linear, pair.allowed))
        for layout in GraphLayout(graph, sign * pair.flow, linear, allowed).starts(rng):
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


class GraphLayout:
    """A problem with a sparse graph in the role of the flows. Only what it is given is dense."""

    def __init__(
        self,
        graph: csr_array,
        distance: Array | Formula,
        linear: Array | None = None,
        allowed: Array | None = None,
        pins: Array | None = None,
    ) -> None:
        """Keep the problem. `pins` has a location or -1 for each node, and only turns layouts."""
        self._graph = graph
        self._distance = distance
        self._allowed = allowed
        self._pins = np.full(graph.shape[0], -1) if pins is None else pins
        everywhere = np.arange(len(distance))
        sample = everywhere[:: max(1, len(distance) // SAMPLED_ROWS)]
        rows = (np.delete(distance[here[None], everywhere], here) for here in sample)
        means, lowest = zip(*((row.mean(), np.unique(row)[:2]) for row in rows), strict=True)
        self._shortest = min(low[0] for low in lowest)
        self._mean_distance = np.mean(means)
        # The usual rise in distance from the nearest location to one a little farther.
        step = np.median([np.ptp(low) for low in lowest])
        self._edge_cost = graph.data.mean() * (float(step) or abs(self._shortest) or 1.0)
        if allowed is not None:
            # A ban costs more than any one node can gain by breaking it.
            most = 2 * graph.sum(axis=1).max() * np.ptp(np.asarray(distance))
            linear = np.zeros(allowed.shape) if linear is None else linear
            linear = linear + (most + np.ptp(linear)) * ~allowed
        self._linear = linear

    def starts(
        self, rng: np.random.Generator, region: Array | None = None
    ) -> Iterator[Array | None]:
        """Lay out the components, the largest first, each on the locations that are still free.

        Args:
            rng: Chooses the landmarks and some of the rotations.
            region: The locations to use; all by default.
        """
        degrees = np.diff(self._graph.indptr)
        is_usual = degrees <= HUB_RATIO * degrees.sum() / max(1, np.count_nonzero(degrees))
        usual = diags_array(is_usual, dtype=float)
        labels = connected_components(usual @ self._graph @ usual)[1]
        sizes = np.bincount(labels)
        members = np.split(np.argsort(labels, kind="stable"), sizes.cumsum()[:-1])
        large = [members[c] for c in np.argsort(-sizes) if sizes[c] >= SMALLEST]
        if not large:
            return
        region = np.arange(len(self._distance)) if region is None else region
        if isinstance(self._distance, PointDistances):
            drawings = known_sites(self._distance)
        else:
            sites = yield from draw_sites(np.asarray(self._distance), rng)
            drawings = [] if sites is None else [sites]
        price, bound = self._pricing(np.arange(len(labels)), np.arange(len(self._distance)))
        at_random = self._graph.sum() * (self._mean_distance - self._shortest)
        least = np.inf
        for reach, sites in product(REACHES, drawings):
            for layout in self._round(large, sites, region, reach, rng):
                if layout is None or (cost := price(layout)) >= least:
                    yield None
                    continue
                least = cost
                yield layout
                if least <= bound:
                    return
            if self._linear is None and least > SHAPELESS * at_random and sites is drawings[-1]:
                return

    def _round(
        self,
        components: list[Array],
        sites: Array,
        region: Array,
        reach: int,
        rng: np.random.Generator,
    ) -> Iterator[Array | None]:
        """Fix each component at its best place. Each gain on the last one yields a layout."""
        layout = np.full(self._graph.shape[0], -1)
        free = region
        for nodes in components:
            price, bound = self._pricing(nodes, free)
            linear = self._linear
            if linear is not None:
                linear = linear[np.ix_(nodes, free)] / self._edge_cost
            graph = yield from without_shortcuts(self._graph[nodes][:, nodes], reach)
            if hops_from(graph)(0).max() < LEAST_WIDTH * len(nodes) ** (1 / 3):
                return
            least = np.inf
            for taken in Overlay(graph, sites[free], price, linear).layouts(rng):
                if taken is None or (cost := price(taken)) >= least:
                    yield None
                    continue
                least = cost
                layout[nodes] = free[taken]
                yield self._complete(layout, sites, region) if nodes is components[-1] else None
                if least <= bound:
                    break
            free = free[~np.isin(free, layout[nodes])]

    def _complete(self, partial: Array, sites: Array, region: Array) -> Array:
        """Place the small components, and mend any ban by the shortest moves."""
        layout = partial.copy()
        self._place_rest(layout, region[~np.isin(region, layout)])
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
        order = order[np.argsort(lone, kind="stable")]
        if self._linear is None:
            is_too_long = len(order) * len(free) > MOST_PRICED_PLACES
            priced = 0 if is_too_long else np.count_nonzero(~lone)
        else:
            priced = len(order)
        for node in order[:priced]:
            row = slice(graph.indptr[node], graph.indptr[node + 1])
            at = layout[graph.indices[row]]
            lengths = self._distance[at[at >= 0, None], free]
            costs = 2.0 * graph.data[row][at >= 0] @ lengths
            if self._linear is not None:
                costs += self._linear[node, free]
            layout[node] = free[costs.argmin()]
            free = free[free != layout[node]]
        layout[order[priced:]] = free[: len(order) - priced]

    def _pricing(self, nodes: Array, free: Array) -> tuple[Callable[[Array], float], float]:
        """Return the function that prices `nodes` alone at positions of `free`, and its bound."""
        edges = self._graph[nodes][:, nodes].tocoo()
        linear = self._linear
        pinned = np.flatnonzero(self._pins[nodes] >= 0)
        pins = self._pins[nodes[pinned]]
        strengths = 2 * edges.sum(axis=1)[pinned]

        def price(assignment: Array) -> float:
            at = free[assignment]
            excess = self._distance[at[edges.row], at[edges.col]] - self._shortest
            placing = 0 if linear is None else linear[nodes, at].sum()
            misses = self._distance[at[pinned], pins] - self._distance[pins, pins]
            return float((edges.data * excess).sum() + placing + (strengths * misses).sum())

        return price, 0.0 if linear is None else float(linear[nodes].min(axis=1).sum())
