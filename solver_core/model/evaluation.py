"""What a given solution costs, whether it is feasible, and where its cost arises."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from solver_core.model.arrays import Array
from solver_core.model.costs import pair_costs
from solver_core.model.errors import InputError
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.matrices import Amounts, at_cells, full, is_sparse, nonzero_entries
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Number, Problem
from solver_core.model.result import same_objective

_LISTED_PAIRS = 10


class Share(BaseModel):
    facility: str = Field(description="Its label, or its index")
    location: str
    cost: float = Field(
        description="Half of each of its pairs, and its linear and relocation costs; "
        "in a qbap, its costliest pair"
    )
    share: float | None = Field(description="`cost` over the objective; null if that is 0")


class DearPair(BaseModel):
    facilities: tuple[str, str]
    locations: tuple[str, str]
    cost: int | float = Field(description="Flow times distance both ways; in a qbap, the larger")


class Evaluation(BaseModel):
    objective: int | float
    feasible: bool
    violations: list[str] = Field(description="Each constraint that the solution breaks")
    notes: list[str] = Field(description="Why a stated objective differs from the real one")
    average: float | None = Field(description="The mean objective over all solutions")
    shares: list[Share] = Field(description="For each facility of a qap, qbap, qsap or gqap")
    dearest_pairs: list[DearPair] = Field(description="Up to ten, the costliest first")
    warnings: list[str] = Field([], description="As in a result")


def evaluate(
    problem: Problem | Mapping[str, Any],
    assignment: Sequence[Any] | Mapping[str, Any],
    second_assignment: Sequence[Any] | None = None,
    *,
    stated_objective: Number | None = None,
) -> Evaluation:
    """Prices a solution, checks it against the constraints, and says where its cost arises.

    Args:
        problem: A `Problem`, or its fields.
        assignment: The location of each facility, by index or label, or facility label → location.
        second_assignment: The second side, for the types that have one.
        stated_objective: What the solution is said to cost; a note explains any difference.
    """
    problem = parse_problem(problem)
    solution = problem.solution(assignment, second_assignment)
    violations = problem.violations(solution)
    objective = problem.objective(solution)
    shares: list[Share] = []
    pairs: list[DearPair] = []
    if isinstance(problem, FlowProblem):
        if violations:
            _refuse_overflow(problem, solution)
        shares, pairs = _breakdown(problem, solution, objective)
    return Evaluation(
        objective=objective,
        feasible=not violations,
        violations=violations,
        notes=_notes(problem, solution, objective, stated_objective),
        average=problem.average(),
        shares=shares,
        dearest_pairs=pairs,
        warnings=problem.warnings,
    )


def _refuse_overflow(problem: FlowProblem, solution: Array) -> None:
    """A problem vouches for its feasible solutions only; these may reuse a large distance."""
    products = problem.held_products
    costs = [abs(pair_costs(flow.astype(float), distance, solution)) for flow, distance in products]
    bound = sum(cost.max() if problem.is_bottleneck else cost.sum() for cost in costs)
    bound += np.abs(_linear_costs(problem, solution)).sum(dtype=np.float64)
    if problem.whole and bound >= 2.0**63:
        message = "the assignment is infeasible, and its objective passes 64 bits (overflow)"
        raise InputError(message, "assignment")


def _linear_costs(problem: FlowProblem, solution: Array) -> Array:
    if problem.held_linear_costs is None:
        return np.zeros(len(solution))
    return at_cells(problem.held_linear_costs, np.arange(len(solution)), solution)


def _notes(
    problem: Problem, solution: Array, objective: Number, stated: Number | None
) -> list[str]:
    if stated is None or same_objective(stated, objective):
        return []
    is_permutation = np.array_equal(np.sort(solution), np.arange(problem.sides[0].choices))
    if is_permutation and len(problem.sides) == 1:
        inverse = np.argsort(solution)
        if same_objective(stated, problem.objective(inverse)):
            return [
                f"the solution holds the inverse permutation (the facility at each location): "
                f"as written it costs {objective}, and inverted it costs the stated {stated}"
            ]
    return [f"the stated value {stated} is wrong: the solution's objective is {objective}"]


def _breakdown(
    problem: FlowProblem, solution: Array, objective: Number
) -> tuple[list[Share], list[DearPair]]:
    costs = problem.pair_costs(solution)
    if problem.is_bottleneck:
        costs = full(costs, "flow")
        both_ways = np.maximum(costs, costs.T)
        own = both_ways.max(axis=1)
    else:
        own = costs.sum(axis=0) / 2 + costs.sum(axis=1) / 2 + _linear_costs(problem, solution)
        both_ways = costs + costs.T
    facilities = [problem.facility_names.label(i) for i in range(len(solution))]
    locations = [problem.location_names.label(l) for l in solution.tolist()]
    shares = [
        Share(
            facility=name, location=place, cost=cost, share=cost / objective if objective else None
        )
        for name, place, cost in zip(facilities, locations, own.tolist(), strict=True)
    ]
    pairs = [
        DearPair(
            facilities=(facilities[i], facilities[j]),
            locations=(locations[i], locations[j]),
            cost=cost,
        )
        for i, j, cost in _costliest(both_ways)
    ]
    return shares, pairs


def _costliest(both_ways: Amounts) -> list[tuple[int, int, Number]]:
    entries = nonzero_entries(both_ways if is_sparse(both_ways) else np.triu(both_ways, 1))
    first, second = entries.cells
    pairs = np.flatnonzero((first < second) & (entries.values != 0))
    dearest = pairs[np.argsort(-entries.values[pairs], kind="stable")[:_LISTED_PAIRS]]
    return [(first[k].item(), second[k].item(), entries.values[k].item()) for k in dearest]
