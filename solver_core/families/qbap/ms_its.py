"""MS-ITS and `auto` for qbap."""

from pydantic import Field

from solver_core.families.qbap.auto import Tabu, Walk, new_tabu, new_walk, redirect, run_walk
from solver_core.families.qbap.landscape import BottleneckLandscape, bottleneck_landscape
from solver_core.families.qbap.presolve import completed, layered, reduced
from solver_core.families.qbap.problem import Qbap
from solver_core.model.arrays import Array
from solver_core.search.contract import Intensifier, Params, Search, SearchStatus
from solver_core.search.monitor import Monitor
from solver_core.search.ms_its import IteratedTabuSearch, ItsParams


class BottleneckSearch(Search):
    """A search over permutations of all locations, the spare ones last."""

    def __init__(self, problem: Qbap, params: Params) -> None:
        self.problem = reduced(problem)
        self.cost_type = self.problem.flow.dtype.type
        self.length = len(problem.distance)
        # Objectives are coarse, so starts can agree on a value long before the next is found.
        self.settle = min(max(0, len(problem.flow) - 8) / 4, 10.0)

    @classmethod
    def memory(cls, problem: Qbap, threads: int) -> int:
        return (160 + 40 * threads) * problem.distance.size

    def encode(self, solution: Array) -> Array:
        return completed(solution, self.length)

    def decode(self, encoded: Array) -> Array:
        return encoded[: len(self.problem.flow)]


class QbapItsParams(ItsParams):
    iterations: int = Field(
        0, ge=0, le=10**9, description=ItsParams.model_fields["iterations"].description
    )


class QbapIts(BottleneckSearch, IteratedTabuSearch):
    """Silva's multi-start iterated tabu search, by default with descents alone."""

    Params = QbapItsParams
    default_starts = 1000

    def __init__(self, problem: Qbap, params: QbapItsParams) -> None:
        BottleneckSearch.__init__(self, problem, params)
        IteratedTabuSearch.__init__(self, problem, params)

    def landscape(self) -> BottleneckLandscape:
        return bottleneck_landscape(self.problem)


class QbapAuto(BottleneckSearch):
    """Weighted tabu search that removes the pairs above a threshold, and then lowers it."""

    default_starts = 8

    def __init__(self, problem: Qbap, params: Params) -> None:
        super().__init__(problem, params)
        self._layers = layered(self.problem)

    def workspace(self) -> Tabu:
        return new_tabu(self.problem, self._layers)

    def begin(self, initial: Array | None) -> Walk:
        return new_walk(self.problem, initial)

    def advance(self, workspace: Tabu, state: Walk, monitor: Monitor, cycles: int) -> None:
        run_walk(workspace, state, monitor, cycles)

    def intensifier(self) -> Intensifier:
        return _Challenger(self.begin(None))


class _Challenger:
    """A walk that always tries to beat the best solution known anywhere."""

    def __init__(self, walk: Walk) -> None:
        self._walk = walk
        self._news = 0

    def step(self, workspace: Tabu, monitor: Monitor, status: SearchStatus) -> None:
        if status.best is not None and status.news != self._news:
            self._news = status.news
            flow = workspace.problem.flow
            distance = workspace.problem.distance
            places = status.best[: len(flow)]
            # The status can lag behind this walk's own gains.
            if (flow * distance[places][:, places]).max() < monitor.value[0]:
                redirect(self._walk, status.best)
        run_walk(workspace, self._walk, monitor, 1)
