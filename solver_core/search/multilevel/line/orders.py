"""Makes and improves the orders of one graph, and records the best."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from solver_core.jit.compiling import kernel
from solver_core.model.arrays import Array
from solver_core.search.monitor import ITERATIONS, Monitor, record
from solver_core.search.multilevel.graph import FlowGraph, adjacency_of
from solver_core.search.multilevel.line.cycles import Plan, v_cycle
from solver_core.search.multilevel.line.row import cost_of, row_of

# Trees gain most from cool V-cycles and random graphs from hot ones, so each draws its own heat.
_HEATS = (0.1, 2.0)
_FRESH_HEAT = 0.7
_DEPTHS = (1, 6)  # likewise; a deeper cycle forgets so much that it is a fresh try


class PricedOrder(NamedTuple):
    """The nodes from one end of the line to the other, and what that costs."""

    cost: float
    order: Array


class Arranger:
    """All that the starts and the intensifiers do to orders. It holds nothing that changes."""

    def __init__(self, graph: FlowGraph) -> None:
        self.graph = graph
        self._components = connected_components(adjacency_of(graph), directed=False)[1]

    def by_layers(self) -> Array:
        """A rough order that takes next to no time: that of a breadth-first search."""
        return np.asarray(reverse_cuthill_mckee(adjacency_of(self.graph), symmetric_mode=True))

    def keep(self, order: Array, monitor: Monitor) -> PricedOrder:
        """Prices and records an order, once its components are apart, which never costs more."""
        row = row_of(self.graph, self._by_component(order))
        cost = cost_of(row)
        _record(monitor, row.places, cost)
        return PricedOrder(cost, row.order)

    def cycle(
        self, known: PricedOrder | None, sweeps: float, monitor: Monitor
    ) -> Generator[None, None, PricedOrder]:
        """One V-cycle, from `known` or from nothing. What it returns is no worse than `known`."""
        if known is None:
            plan = Plan(math.inf, _FRESH_HEAT, sweeps)
            order = yield from v_cycle(self.graph, None, plan, monitor.random)
        else:
            random = np.random.default_rng(monitor.random)
            heat = math.exp(random.uniform(*np.log(_HEATS)))
            plan = Plan(int(random.integers(*_DEPTHS, endpoint=True)), heat, sweeps)
            order = yield from v_cycle(self.graph, known.order, plan, monitor.random)
            order = best_of_both(self.graph, known.order, self._by_component(order))
        monitor.counts[ITERATIONS] += int(sweeps * len(order))
        return self.keep(order, monitor)

    def _by_component(self, order: Array) -> Array:
        return order[np.argsort(self._components[order], kind="stable")]


def best_of_both(graph: FlowGraph, old: Array, new: Array) -> Array:
    """Takes the cheaper of two orders on each stretch in which they hold the same nodes."""
    old_row = row_of(graph, old)
    new_row = row_of(graph, new)
    ends = np.maximum.accumulate(old_row.places[new]) == np.arange(len(new))
    stretches = np.cumsum(ends) - ends
    changes = np.bincount(stretches, (new_row.cuts - old_row.cuts)[1:])
    return np.where(changes[stretches] <= 0, new, old)


@kernel
def _record(monitor: Monitor, places: Array, cost: float) -> None:
    record(monitor, places, cost)
