"""MS-ITS and `auto` for qsap and gqap, whose facilities may share a location."""

import numpy as np
from pydantic import Field

from solver_core.algorithms.ms_its import IteratedTabuSearch, ItsParams
from solver_core.algorithms.search import Leader, Outlook, Params, Search
from solver_core.kernels.sharing.landscape import SharingLandscape, sharing_landscape
from solver_core.kernels.sharing.priced_tabu import FRESH, GIVEN, Chain, Tabu, new_tabu, run_chain
from solver_core.kernels.track import Track
from solver_core.presolve.sharing import SharingReduction
from solver_core.problems.arrays import Array
from solver_core.problems.quadratic import SharedProblem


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

    default_starts = 16

    def workspace(self) -> Tabu:
        return new_tabu(self.problem)

    def begin(self, initial: Array | None) -> Chain:
        base = np.zeros(self.length, np.int64) if initial is None else initial.copy()
        idle = np.array([FRESH if initial is None else GIVEN])
        return Chain(base, np.zeros(1, self.cost_type), np.zeros(len(self.problem.room)), idle)

    def advance(self, workspace: Tabu, state: Chain, track: Track, cycles: int) -> None:
        run_chain(workspace, state, track, cycles, int(workspace.t[5]))
