"""A graph with its locations, priced and checked without the solver's own code."""

import time
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.trials import log
from quassign import parse_problem, solve

# An untimed run of this length comes first, so that loading kernels does not count.
WARM_UP_SECONDS = 1


class Layout(NamedTuple):
    """Each edge counts once. With `groups`, the objective is the weight within them, maximised."""

    name: str
    graph: sparse.csr_array  # symmetric
    distance: dict[str, Any]
    capacity: int = 1

    def renumbered(self, seed: int) -> "Layout":
        order = np.random.default_rng(seed).permutation(self.graph.shape[0])
        return self._replace(graph=self.graph[order][:, order].sorted_indices())

    def objective(self, locations: np.ndarray) -> int:
        edges = sparse.triu(self.graph)
        return int(edges.data @ self._between(locations[edges.row], locations[edges.col]))

    def planted(self) -> int:
        """The objective with the nodes in their order, which fill one location after another."""
        return self.objective(np.arange(self.graph.shape[0]) // self.capacity)

    def surplus(self, locations: np.ndarray) -> int:
        """How many nodes stand beyond the capacity of their location."""
        return int(np.maximum(np.bincount(locations) - self.capacity, 0).sum())

    def solved(self, seed: int, **options: Any) -> tuple[int, float]:
        """The recomputed objective of a run, and the seconds of the whole call."""
        fields = {"type": "qap", "flow": sparse.triu(self.graph), "distance": self.distance}
        if "groups" in self.distance:
            fields |= {"type": "gqap", "sizes": 1, "capacities": self.capacity, "maximize": True}
        problem = parse_problem(fields)
        if seed == 1:
            solve(problem, seed=seed, **options | {"time_limit": WARM_UP_SECONDS})
        began = time.perf_counter()
        result = solve(problem, seed=seed, **options)
        seconds = time.perf_counter() - began
        locations = np.array(result.assignment)
        objective = self.objective(locations)
        if objective != result.objective or self.surplus(locations):
            found = f"{objective}, with {self.surplus(locations)} nodes too many"
            raise AssertionError(f"reported {result.objective}, but recomputed {found}")
        log(self.name, seed, objective, result.stop_reason, f"{seconds:.2f} s")
        return objective, seconds

    def _between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        if "groups" in self.distance:
            return first == second
        if "hierarchy" in self.distance:
            lengths = np.zeros(len(first), int)
            for count, cost in zip(self.distance["hierarchy"], self.distance["costs"], strict=True):
                lengths[first != second] = cost
                first, second = first // count, second // count
            return lengths
        axes = self.distance["grid"]
        gaps = abs(np.subtract(np.unravel_index(first, axes), np.unravel_index(second, axes))).T
        return (np.minimum(gaps, axes - gaps) if self.distance.get("wrap") else gaps).sum(axis=1)
