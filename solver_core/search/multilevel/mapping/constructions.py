"""The first solutions of a large sparse QAP. They may break bans, and a drawing also pins."""

from collections.abc import Callable, Iterator

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.formulas import Formula
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.graph import adjacency_of
from solver_core.search.multilevel.locations import distances_from, middle
from solver_core.search.multilevel.problem import SparseProblem
from solver_core.search.multilevel.space import UNITS
from solver_core.search.multilevel.splitting import split_recursively
from solver_core.search.relaxations.geometric.starts import GraphLayout

# A drawing is laid over at most so many locations for each facility: room for a long, thin shape.
_LOCATIONS_PER_FACILITY = 16
_MOST_TRIES = 4  # of a cut; swaps cannot mend a bad one later


class Constructions:
    """Each yields assignments, the best last, and None between its steps."""

    def __init__(self, problem: SparseProblem, distance: Array | Formula) -> None:
        self._problem = problem
        self._distance = distance

    def likeliest_first(self) -> list[Callable[[Monitor], Iterator[Array | None]]]:
        has_shape = self._problem.space.kind != UNITS and self._problem.graph.weights.sum() > 0
        return [self.drawn, self.bisected] if has_shape else [self.bisected]

    def bisected(self, monitor: Monitor) -> Iterator[Array | None]:
        return split_recursively(self._problem, monitor, _MOST_TRIES)

    def drawn(self, monitor: Monitor) -> Iterator[Array | None]:
        """The geometric starts, in the middle of the locations or round the pins."""
        problem = self._problem
        graph = adjacency_of(problem.graph).maximum(0)
        graph.eliminate_zeros()
        region = np.arange(len(self._distance))
        most = _LOCATIONS_PER_FACILITY * len(problem.pins)
        if most < len(region):
            pinned = problem.pins[problem.pins >= 0]
            centre = middle(problem.space, pinned if len(pinned) else region)
            region = np.argpartition(distances_from(problem.space, centre, region), most)[:most]
        layout = GraphLayout(graph, self._distance, pins=problem.pins)
        yield from layout.starts(np.random.default_rng(monitor.random), region)
