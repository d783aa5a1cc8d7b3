"""Folds away the rules that need no search: `together`, and the costs of relocating."""

import math
from typing import Any

import numpy as np

from solver_core.model.allowed import AllowedCells
from solver_core.model.arrays import Array, is_whole
from solver_core.model.blocks import LoadLimits
from solver_core.model.flow_problem import FlowProblem
from solver_core.search.contract import Intensifier, Params, Search
from solver_core.search.monitor import Monitor


class Folding:
    """Makes each `together` group one facility, and numbers the pinned ones last."""

    def __init__(self, problem: FlowProblem) -> None:
        self._problem = problem
        blocks = problem.blocks()
        allowed = blocks.allowed
        pinned = allowed.sum(axis=1) == 1
        order = np.argsort(pinned, kind="stable")
        self.firsts = blocks.firsts[order]
        self.group_of = np.argsort(order)[blocks.block_of]
        self.allowed = allowed[order]
        self.free = int((~pinned).sum())

    def summed(self, rows: Array) -> Array:
        """For each group, the sum of its members' `rows`."""
        sums = np.zeros((len(self.firsts), *rows.shape[1:]), np.result_type(rows, np.int64))
        np.add.at(sums, self.group_of, rows)
        return sums

    def between_groups(self, flow: Array) -> Array:
        """The `flow` from each group to each, with that inside a group on the diagonal."""
        return self.summed(self.summed(flow.T).T)

    def plain_problem(self) -> FlowProblem:
        """The problem of the groups, for one that has no other rules."""
        problem = self._problem
        number = np.int64 if problem.whole else np.float64
        fields: dict[str, Any] = {
            "type": problem.type,
            "maximize": problem.maximize,
            "flow": self.between_groups(problem.flow.astype(number)),
            "distance": problem.distance,
        }
        if problem.linear_costs is not None:
            fields["linear"] = self.summed(problem.linear_costs)
        if "sizes" in problem.held:
            fields["sizes"] = self.summed(problem.held["sizes"])
            fields["capacities"] = problem.held["capacities"]
        plain = type(problem).model_construct(**fields)
        vars(plain)["allowed_cells"] = AllowedCells.of_table(self.allowed)  # in place of pairs
        return plain


class FoldedSearch(Search):
    """Runs a search that knows no rules on a problem whose rules can all be folded away."""

    def __init__(self, problem: FlowProblem, params: Params, algorithm: type[Search]) -> None:
        self._folding = Folding(problem)
        self._search = algorithm(self._folding.plain_problem(), params)
        self.cost_type = self._search.cost_type
        self.length = self._search.length
        self.settle = self._search.settle
        self.start_share = self._search.start_share
        self.scouting = self._search.scouting

    def workspace(self) -> Any:
        return self._search.workspace()

    def begin(self, initial: Array | None) -> Any:
        return self._search.begin(initial)

    def advance(self, workspace: Any, state: Any, monitor: Monitor, cycles: int) -> None:
        self._search.advance(workspace, state, monitor, cycles)

    def intensifier(self) -> Intensifier | None:
        return self._search.intensifier()

    def attempt(self, workspace: Any) -> Array | None:
        return self._search.attempt(workspace)

    def encode(self, solution: Array) -> Array:
        return self._search.encode(solution[self._folding.firsts])

    def decode(self, encoded: Array) -> Array:
        return np.asarray(self._search.decode(encoded)[self._folding.group_of])


def whole_loads(limits: LoadLimits) -> LoadLimits:
    """A copy of `limits` as int64; the fractions of each resource are scaled up to 60 bits."""
    demands, room, floor = limits
    if not is_whole(demands):
        shifts = np.array([60 - math.frexp(total)[1] for total in demands.sum(axis=0)])
        demands = np.ceil(np.ldexp(demands, shifts))
        room = np.ldexp(room, shifts)
        floor = np.ldexp(floor, shifts)
    return LoadLimits(demands.astype(np.int64), room.astype(np.int64), floor.astype(np.int64))
