"""The problem types, and the one way in from a user's fields to a checked problem."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from solver_core.families.bilinear.problem import Bap, Bqap1, Bqap2
from solver_core.families.biqap.problem import Biqap
from solver_core.families.gqap.problem import Gqap, Qsap
from solver_core.families.qap.problem import Qap
from solver_core.families.qbap.problem import Qbap
from solver_core.model.errors import InputError, excerpt, from_validation, listing
from solver_core.model.expansion import expand
from solver_core.model.problem import Problem

PROBLEM_TYPES: dict[str, type[Problem]] = {
    "qap": Qap,
    "qbap": Qbap,
    "biqap": Biqap,
    "qsap": Qsap,
    "gqap": Gqap,
    "bap": Bap,
    "bqap1": Bqap1,
    "bqap2": Bqap2,
}


def parse_problem(fields: Problem | Mapping[str, Any], max_cells: int | None = None) -> Problem:
    """Checks a problem given as the fields of its JSON object, or raises `InputError`.

    `max_cells` bounds each matrix that is built from a short form, such as an edge list or a grid.
    """
    if isinstance(fields, Problem):
        return fields
    if not isinstance(fields, Mapping):
        raise InputError(f"a problem must be an object with a type, not {excerpt(fields)}")
    kind = fields.get("type")
    if not isinstance(kind, str) or kind not in PROBLEM_TYPES:
        fault = "type is missing" if kind is None else f"unknown type {excerpt(kind)}"
        raise InputError(f"{fault}; the types are {listing(PROBLEM_TYPES)}", "type")
    model = PROBLEM_TYPES[kind]
    try:
        return model.model_validate(expand(dict(fields), max_cells))
    except ValidationError as error:
        raise from_validation(error, model.model_fields) from None
