"""The quadratic bottleneck assignment problem."""

from typing import ClassVar, Literal

from solver_core.model.arrays import Array, magnitude
from solver_core.model.errors import InputError
from solver_core.model.one_to_one import OneToOneProblem
from solver_core.model.rule_fields import RULE_FIELDS


class Qbap(OneToOneProblem):
    """Minimise the largest flow[i][j]·distance[p[i]][p[j]], one facility a location."""

    type: Literal["qbap"]
    is_bottleneck: ClassVar[bool] = True

    def _check_constraints(self) -> None:
        for name, given in (("linear", self.held_linear is not None), ("maximize", self.maximize)):
            if given:
                raise InputError(f"a qbap takes no {name}: it minimises its costliest pair", name)
        super()._check_constraints()

    def _check_rule_fields(self) -> None:
        self.require_full_matrices("a qbap", "type")
        given = self.held_fields()
        for name in RULE_FIELDS:
            if name in given:
                raise InputError(f"a qbap takes no {name}: rules are for qap, qsap and gqap", name)

    def any_solution(self) -> Array:
        return self._matching()

    def _objective_bound(self) -> float:
        return magnitude(self.flow) * magnitude(self.distance)

    @property
    def terms(self) -> int:
        return self.flow.size

    def objectives(self, solutions: Array) -> Array:
        costs = self.flow * self.distance[solutions[:, :, None], solutions[:, None, :]]
        return costs.max(axis=(1, 2))
