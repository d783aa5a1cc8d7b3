"""The families, and through them every problem type, generator and algorithm."""

from importlib import import_module
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from solver_core.families import bilinear, biqap, gqap, qap, qbap
from solver_core.model.errors import InputError, excerpt, from_validation, listing
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Problem
from solver_core.search.contract import Params, Search, unfolded_rules

FAMILIES = (qap.FAMILY, qbap.FAMILY, biqap.FAMILY, gqap.FAMILY, bilinear.FAMILY)

TYPES = {name: kind for family in FAMILIES for name, kind in family.types.items()}
PROBLEM_TYPES = {name: kind.model for name, kind in TYPES.items()}
FLOW_TYPES = tuple(name for name, model in PROBLEM_TYPES.items() if issubclass(model, FlowProblem))
GENERATORS = {name: maker for family in FAMILIES for name, maker in family.generators.items()}
# (algorithm, problem type) → "module:Class"
ALGORITHMS = {
    (algorithm, name): f"{family.package}.{home}"
    for family in FAMILIES
    for name, kind in family.types.items()
    for algorithm, home in kind.algorithms.items()
}


class Listing(BaseModel):
    """One algorithm on one problem type."""

    name: str
    type: str
    summary: str
    starts: int = Field(description="The default number of starts")
    params: dict[str, Any] = Field(description="The JSON schema of `params`")


def find(name: str, problem_type: str) -> type[Search]:
    """The search that the algorithm `name` runs on a type, or an error that lists the others."""
    if (name, problem_type) not in ALGORITHMS:
        fitting = listing(other for other, kind in ALGORITHMS if kind == problem_type)
        known = any(name == other for other, _ in ALGORITHMS)
        fault = f"{name} does not solve" if known else f"there is no algorithm {excerpt(name)} for"
        raise InputError(f"{fault} {problem_type}; its algorithms are {fitting}", "algorithm")
    module, attribute = ALGORITHMS[name, problem_type].split(":")
    search: type[Search] = getattr(import_module(module), attribute)
    return search


def search_for(name: str, problem: Problem) -> type[Search]:
    """The search that the algorithm `name` runs on `problem`, or an error if it cannot."""
    search = find(name, problem.type).for_problem(problem)
    if not search.knows_rules and (fields := unfolded_rules(problem)):
        words = ["sizes of several resources" if field == "sizes" else field for field in fields]
        raise InputError(f"{name} does not honour {listing(words)}; use auto", "algorithm")
    if search.needs_full_matrices:
        user = "the search that auto has for this problem" if name == "auto" else name
        problem.require_full_matrices(user, "algorithm")
    return search


def checked_params(search: type[Search], params: dict[str, Any]) -> Params:
    """A user's `params` as the settings of `search`, or an error that names the bad one."""
    try:
        return search.Params.model_validate(params)
    except ValidationError as error:
        raise from_validation(error, search.Params.model_fields, "params") from None


def catalogue() -> list[Listing]:
    """Every algorithm on every type. This imports them all."""
    return [_listing(name, problem_type) for name, problem_type in ALGORITHMS]


def _listing(name: str, problem_type: str) -> Listing:
    search = find(name, problem_type)
    return Listing(
        name=name,
        type=problem_type,
        summary=(search.__doc__ or "").partition("\n")[0],
        starts=search.default_starts,
        params=search.Params.model_json_schema(),
    )
