"""How a solution differs from the plan that is in force.

A plan gives a location for each facility, or -1 for a new facility, which moves for free.
"""

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Number, Problem
from solver_core.model.result import Relocation, Result
from solver_core.model.symmetry import Symmetry


def starting_plan(problem: Problem, initial: Array | None) -> Array | None:
    """The plan that relocations count from: `current`, or else `initial`.

    The types with two assignments have none, since a relocation could not say which it is in.
    """
    current = _current(problem)
    if current is not None:
        return current
    return initial if len(problem.sides) == 1 else None


def current_objective(problem: Problem) -> Number | None:
    """The objective of `current`, if the problem has one that places every facility."""
    current = _current(problem)
    return None if current is None or (current < 0).any() else problem.objective(current)


def is_relocated(plan: Array, solutions: Array) -> Array:
    """Whether each facility leaves its place in `plan`, in a solution or in each row of many."""
    return np.asarray((solutions != plan) & (plan >= 0))


def relocations(problem: Problem, plan: Array | None, solution: Array) -> list[Relocation] | None:
    """The relocations that turn `plan` into `solution`, or None if there is no plan."""
    if plan is None:
        return None
    facilities = getattr(problem, "facilities", None) or range(problem.sides[0].length)
    locations = getattr(problem, "locations", None) or range(problem.sides[0].choices)
    return [
        {"facility": facilities[i], "from": locations[plan[i]], "to": locations[solution[i]]}
        for i in np.flatnonzero(is_relocated(plan, solution)).tolist()
    ]


def saving(problem: Problem, result: Result) -> Number | None:
    """How much better a result is than the plan that its relocations count from, if known."""
    before = result.initial_objective if _current(problem) is None else result.current_objective
    return None if before is None else problem.sign * (before - result.objective) + 0


def location_symmetry(problem: FlowProblem) -> Symmetry | None:
    """The symmetries of the locations, leaving aside where the facilities stand today."""
    if problem.max_relocations is None and problem.relocation_cost is None:
        return problem.symmetry()
    return problem.without("max_relocations", "relocation_cost").symmetry()


def interchangeable(problem: FlowProblem) -> Array:
    """For each facility, the first with which it can change places in any solution for nothing."""
    if not problem.affords_tables(problem.held_flow):
        return np.arange(problem.shape[0])
    rules = problem.rules
    named = np.zeros(len(problem.flow), np.int64)  # one that a rule names is like no other
    pairs = [np.array(spacing[:2]) for spacing in rules.spacings]
    for group in rules.together + rules.apart + pairs:
        named[group] = group + 1
    traits = [named, problem.allowed, problem.linear, problem.held.get("sizes")]
    flows = [problem.flow, *(term["flow"] for term in problem.extra_terms)]
    return Symmetry(flows, [trait for trait in traits if trait is not None]).twins()


def _current(problem: Problem) -> Array | None:
    return problem.rules.current if isinstance(problem, FlowProblem) else None
