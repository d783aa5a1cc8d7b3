"""Very large-scale neighbourhood search for the QAP: descent by cyclic exchanges.

Figures 2 and 3 of R. K. Ahuja, K. C. Jha, J. B. Orlin and D. Sharma, "Very large-scale
neighborhood search for the quadratic assignment problem" (2007). A cycle here is one of its runs.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from solver_core.families.qap.graph import Graph, GraphTables
from solver_core.families.qap.problem import Qap
from solver_core.families.qap.search import QapSearch
from solver_core.families.qap.vlsn_paths import Paths, begin_search
from solver_core.families.qap.vlsn_selection import (
    ALL,
    BEST,
    BEST_EACH,
    NEGATIVE,
    Selection,
    search_depth_first,
    search_kept,
)
from solver_core.jit.compiling import inner, kernel
from solver_core.jit.costs import gains
from solver_core.model.arrays import Array
from solver_core.search import contract
from solver_core.search.landscape import best_swap, construct, load, swap
from solver_core.search.monitor import CYCLES, ITERATIONS, Monitor, halted, record
from solver_core.search.restarts import UNMADE, first_solution

_RULES = {"all": ALL, "negative": NEGATIVE, "best": BEST, "best-each": BEST_EACH}
_MOST_PATHS = 2**23  # that one thread keeps, over all lengths


class PathLimit(NamedTuple):
    """Paths that cost more than `share` of the best objective are dropped."""

    share: float  # negative: no limit
    offset: float  # from a cost in the kernels to the user's objective, signed


@kernel
def search_repeatedly(
    graph: Graph,
    paths: Paths,
    selection: Selection,
    limit: PathLimit,
    solution: Array,
    monitor: Monitor,
    cycles: int,
) -> None:
    """Runs Figure 3, the neighbourhood search, once in each cycle.

    Args:
        selection: The paper's PathSelect, and the paths that it keeps.
        solution: One to improve first, given or left by a halt; otherwise it is marked UNMADE.
        cycles: How many runs to make, unless halted.
    """
    for _ in range(cycles):
        if solution[0] == UNMADE:
            construct(graph, monitor, solution)  # a random permutation φ
        load(graph, monitor, solution)  # its improvement graph G(φ)
        record(monitor, graph.assignment, graph.cost[0])
        while not halted(monitor) and find_exchange(graph, paths, selection, limit, monitor):
            before = graph.cost[0]
            make_exchange(graph, paths.cycle)  # φ becomes φᶜ, and the graph follows
            monitor.counts[ITERATIONS] += 1
            record(monitor, graph.assignment, graph.cost[0])
            if graph.cost[0] >= before:  # the gain was only rounding
                break
        if halted(monitor):
            return
        solution[0] = UNMADE
        monitor.counts[CYCLES] += 1


@inner
def make_exchange(graph: Graph, cycle: Array) -> None:
    """Moves each facility of `cycle`, which −1 ends, to the location of the next."""
    step = 0
    while cycle[step + 1] >= 0:
        swap(graph, cycle[step], cycle[step + 1])
        step += 1


@inner
def find_exchange(
    graph: Graph, paths: Paths, selection: Selection, limit: PathLimit, monitor: Monitor
) -> bool:
    """Figure 2, the K-exchange search. Says whether it found an exchange that gains.

    C* is left in `paths.cycle`: the best exchange found of the shortest length that has a gain.
    """
    cost = graph.cost[0]
    # Most searches end at k = 2, where every path is looked at, so try that without any paths.
    first, second, after = best_swap(graph)
    if gains(after, cost):
        paths.cycle[0] = first
        paths.cycle[1] = second
        paths.cycle[2] = -1
        return True
    begin_search(graph, paths)  # C* is empty, and its cost W* is 0
    ceiling = np.inf if limit.share < 0 else limit.share * abs(monitor.value[0] + limit.offset)
    for length in range(2, selection.longest + 1):  # k, up to K
        # Extend the paths of Sᵏ⁻¹, let the cheapest cycle replace C*, and select Sᵏ.
        if selection.rule == BEST or selection.rule == BEST_EACH:
            search_kept(graph, paths, selection, monitor, length, ceiling)
        else:
            search_depth_first(graph, paths, selection, monitor, length)
        if gains(cost + paths.change[0], cost):  # W* < 0
            return True
    return False


class VlsnParams(contract.Params):
    max_length: int | None = Field(
        None, ge=2, le=32, description="K: the longest cyclic exchange; 4, or 5 with best-each"
    )
    paths: Literal["all", "negative", "best", "best-each"] = Field(
        "best",
        description="The paths to extend: all, those of negative cost, the best alpha·n², "
        "or the best from each facility",
    )
    alpha: float = Field(1.0, gt=0, le=1000, description="With best: alpha·n² paths are kept")
    path_limit: float | None = Field(
        0.005,
        ge=0,
        description="With best: paths that cost over this share of the best objective are dropped",
    )
    valid_paths: bool = Field(True, description="Extend only paths that begin at their lowest node")


class Vlsn(QapSearch):
    """Very large-scale neighbourhood search by cyclic exchanges (Ahuja, Jha, Orlin and Sharma)."""

    Params = VlsnParams

    def __init__(self, problem: Qap, params: VlsnParams) -> None:
        super().__init__(problem, params)
        self._tables = GraphTables(self.reduced)
        self._params = params
        default_length = 5 if params.paths == "best-each" else 4
        self._longest = min(params.max_length or default_length, self.length)
        self._limit = PathLimit(-1.0, 0.0)
        if params.paths == "best" and params.path_limit is not None:
            self._limit = PathLimit(params.path_limit, self._offset(problem))

    @classmethod
    def memory(cls, problem: Qap, threads: int) -> int:
        workspace = 40 * problem.shape[1] ** 2 + 16 * _MOST_PATHS
        return super().memory(problem, 0) + threads * workspace

    def workspace(self) -> tuple[Graph, Paths, Selection]:
        size = self.length
        number = self.cost_type
        paths = Paths(
            leaving=np.zeros((size, size), number),
            entering=np.zeros((size, size), number),
            apart=np.zeros((self._tables.terms, size, size), number),
            path=np.zeros(self._longest + 1, np.int64),
            extended=np.zeros((self._longest, size), number),
            closing=np.zeros(size, number),
            cycle=np.zeros(self._longest + 2, np.int64),
            change=np.zeros(1, number),
        )
        return self._tables.graph(), paths, self._selection()

    def begin(self, initial: Array | None) -> Array:
        return first_solution(initial, self.length)

    def advance(self, workspace: Any, state: Array, monitor: Monitor, cycles: int) -> None:
        graph, paths, selection = workspace
        search_repeatedly(graph, paths, selection, self._limit, state, monitor, cycles)

    def _selection(self) -> Selection:
        params = self._params
        facilities = self.reduced.facilities
        lengths = self._longest - 1
        slots = facilities
        if params.paths == "best":
            slots = max(slots, min(int(params.alpha * self.length**2), _MOST_PATHS // lengths))
        links = np.full((lengths, slots), -1)
        links[0, :facilities] = np.arange(facilities)
        costs: Array = np.zeros(links.shape, self.cost_type)
        infinity = self.cost_type(2**63 - 1 if self.cost_type is np.int64 else 1e308)
        return Selection(
            _RULES[params.paths], params.valid_paths, self._longest, infinity, costs, links
        )

    def _offset(self, problem: Qap) -> float:
        reduced = self.reduced
        solution = problem.any_solution()
        assert solution is not None
        p = reduced.encode(solution)
        cost = (reduced.flow * reduced.distance[np.ix_(p, p)]).sum()
        cost += reduced.linear[np.arange(len(p)), p].sum()
        return float(problem.sign * problem.objective(solution) - cost.item())
