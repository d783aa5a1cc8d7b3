"""`auto` for the QAP: a memetic search, or annealing where flows are sparse and many."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solver_core.families.qap.auto import tuning
from solver_core.families.qap.auto.choice import oriented, suits_annealing, suits_mapping
from solver_core.families.qap.auto.memetic import Memetic
from solver_core.families.qap.exact.proof import QapProof
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.problem import Qap
from solver_core.families.qap.search import QapSearch
from solver_core.model.arrays import Array
from solver_core.search.contract import Intensifier, Params, Proof, Search, unfolded_rules
from solver_core.search.monitor import Monitor
from solver_core.search.relaxations.graph_pair import GraphPair
from solver_core.search.relaxations.scouting import (
    LEAST_FACILITIES,
    Polish,
    Scouting,
    polish_by_start,
    scouting_memory,
)
from solver_core.search.rules.auto import RuledAuto

_RULED_POLISH_CYCLES = 3  # a descent, the survey of temperatures, and a cool run from the start


class QapAuto(QapSearch):
    """Memetic tabu search fitted to the instance, or annealing for a large sparse one."""

    default_starts = tuning.STARTS

    @classmethod
    def for_problem(cls, problem: Qap) -> type[Search]:
        if unfolded_rules(problem):
            return RuledQapAuto
        if problem.sides[0].length >= tuning.LINE_LEAST_FACILITIES:
            # Imported here, so that a small problem does not wait for SciPy.
            from solver_core.search.multilevel.line.search import LineSearch

            if LineSearch.suits(problem):
                return LineSearch
        if suits_mapping(problem):
            from solver_core.search.multilevel.mapping.search import MappingSearch

            return MappingSearch
        return cls

    @classmethod
    def memory(cls, problem: Qap, threads: int) -> int:
        return super().memory(problem, threads) + scouting_memory(problem.shape[1])

    @classmethod
    def proof(cls, problem: Qap) -> Proof | None:
        is_in_reach = problem.sides[0].choices <= tuning.PROOF_MOST_LOCATIONS
        return QapProof(problem) if is_in_reach else None

    def __init__(self, problem: Qap, params: Params) -> None:
        super().__init__(problem, params)
        given = self.reduced
        self.reduced = reduced = oriented(given)
        self._method: Any
        polish: Polish
        if suits_annealing(reduced):
            # Imported here, so that a small problem does not wait for SciPy.
            from solver_core.families.qap.auto.annealing import Annealing
            from solver_core.families.qap.auto.reheating import Reheating

            self.cost_type = np.float64
            self._method = Annealing(reduced)
            polish = Reheating(self._method).steps
        else:
            self._method = Memetic(reduced)
            polish = polish_by_start(self, 1)
        self.scouting = _scouting(given, self.encode, polish)
        settle = reduced.facilities * reduced.size / tuning.SETTLE_PLACEMENTS_PER_SECOND
        self.settle = min(settle, tuning.LONGEST_SETTLE_SECONDS)

    def workspace(self) -> Any:
        return self._method.workspace()

    def begin(self, initial: Array | None) -> Any:
        return self._method.begin(initial)

    def advance(self, workspace: Any, state: Any, monitor: Monitor, cycles: int) -> None:
        state.advance(workspace, monitor, cycles)

    def intensifier(self) -> Intensifier:
        intensifier: Intensifier = self._method.intensifier()
        return intensifier


class RuledQapAuto(RuledAuto):
    """Annealing and crossover under rules, with starts from relaxations that leave them out."""

    @classmethod
    def memory(cls, problem: Any, threads: int) -> int:
        return super().memory(problem, threads) + scouting_memory(problem.shape[1])

    def __init__(self, problem: Qap, params: Params) -> None:
        super().__init__(problem, params)
        if len(problem.flow) >= LEAST_FACILITIES:
            polish = polish_by_start(self, _RULED_POLISH_CYCLES)
            self.scouting = _scouting(ReducedQap(problem), self.encode, polish)


def _scouting(
    reduced: ReducedQap, encode: Callable[[Array], Array], polish: Polish
) -> Scouting | None:
    if len(reduced.movers) < LEAST_FACILITIES:
        return None
    # Imported here, so that a small problem does not wait for SciPy.
    from solver_core.search.relaxations.constructions import FOR_SUMS

    return Scouting(
        _graph_pair(reduced), FOR_SUMS, lambda placed: encode(reduced.decode(placed)), polish
    )


def _graph_pair(reduced: ReducedQap) -> GraphPair:
    count = len(reduced.movers)
    allowed = reduced.allowed[:count]
    linear = np.where(allowed, reduced.linear[:count], 0.0)  # without the price of the bans
    return GraphPair(
        reduced.flow[:count, :count].astype(np.float64),
        reduced.distance.astype(np.float64),
        linear if linear.any() else None,
        allowed if reduced.has_bans else None,
    )
