"""How a solution differs from the plan that is in force.

A plan gives a location for each facility, or -1 for a new facility, which moves for free.
"""

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Number, Problem
from solver_core.model.result import Relocation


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


def _current(problem: Problem) -> Array | None:
    return (
        getattr(getattr(problem, "rules", None), "current", None)
        if isinstance(problem, FlowProblem)
        else None
    )
