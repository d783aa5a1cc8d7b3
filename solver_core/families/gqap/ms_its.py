"""MS-ITS and `auto` for qsap and gqap, whose facilities may share a location."""

from pydantic import Field

from solver_core.families.gqap.auto import Chain, Tabu, new_chain, new_tabu, redirect, run_chains
from solver_core.families.gqap.landscape import SharingLandscape, sharing_landscape
from solver_core.families.gqap.move_table import Sharing
from solver_core.families.gqap.presolve import SharingReduction
from solver_core.families.gqap.problem import SharedProblem
from solver_core.model.arrays import Array
from solver_core.search.contract import Intensifier, Params, Search, SearchStatus
from solver_core.search.monitor import Monitor
from solver_core.search.ms_its import IteratedTabuSearch, ItsParams

_CYCLES_AWAY = 150  # after which an intensifier returns to the best solution


class SharingSearch(Search):
    """A search on the reduced problem."""

    def __init__(self, problem: SharedProblem, params: Params) -> None:
        self._reduction = SharingReduction(problem)
        self.problem = self._reduction.problem
        self.cost_type = self.problem.linear.dtype.type
        self.length = len(self.problem.sizes)

    @classmethod
    def memory(cls, problem: SharedProblem, threads: int) -> int:
        facilities, locations = problem.allowed.shape
        return (6 + 2 * threads) * 8 * (facilities + locations) ** 2

    def encode(self, solution: Array) -> Array:
        return self._reduction.encode(solution)

    def decode(self, encoded: Array) -> Array:
        return self._reduction.decode(encoded)


class SharingItsParams(ItsParams):
    iterations: int = Field(
        50, ge=0, le=10**9, description=ItsParams.model_fields["iterations"].description
    )


class GqapIts(SharingSearch, IteratedTabuSearch):
    """Silva's multi-start iterated tabu search, with swaps and drop/add moves that fit."""

    Params = SharingItsParams

    def __init__(self, problem: SharedProblem, params: SharingItsParams) -> None:
        SharingSearch.__init__(self, problem, params)
        IteratedTabuSearch.__init__(self, problem, params)

    def landscape(self) -> SharingLandscape:
        return sharing_landscape(self.problem)


class QsapIts(GqapIts):
    """Silva's multi-start iterated tabu search, with swaps and drop/add moves."""

    default_starts = 400


class SharingAuto(SharingSearch):
    """Iterated tabu search over moves and swaps, which may overfill locations on its way."""

    default_starts = 32
    start_share = 0.3

    def workspace(self) -> Tabu:
        return new_tabu(self.problem)

    def begin(self, initial: Array | None) -> Chain:
        return new_chain(self.problem, initial)

    def advance(self, workspace: Tabu, state: Chain, monitor: Monitor, cycles: int) -> None:
        run_chains(workspace, state, monitor, cycles)

    def intensifier(self) -> Intensifier:
        return _Refiner(self.problem)


class _Refiner:
    """Searches as a start does, but keeps coming back to the best solution known anywhere."""

    def __init__(self, problem: Sharing) -> None:
        self._chain = new_chain(problem, None)
        self._cycles = min(20, 1 + 200_000 // (problem.linear.size * len(problem.sizes)))
        self._news = self._away = 0

    def step(self, workspace: Tabu, monitor: Monitor, status: SearchStatus) -> None:
        if status.best is not None and (status.news != self._news or self._away > _CYCLES_AWAY):
            self._news = status.news
            self._away = 0
            if (status.best != self._chain.base).any():
                redirect(self._chain, status.best)
        run_chains(workspace, self._chain, monitor, self._cycles)
        self._away += self._cycles
