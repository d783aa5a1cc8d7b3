"""The one way in from a user's fields to a checked problem."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from solver_core.model.errors import InputError, excerpt, from_validation, listing
from solver_core.model.expansion import expand
from solver_core.model.problem import Problem
from solver_core.registry import PROBLEM_TYPES


def parse_problem(fields: Problem | Mapping[str, Any], max_cells: int | None = None) -> Problem:
    """Checks a problem given as the fields of its JSON object, or raises `InputError`.

    Args:
        fields: `type` and the fields of that type. A `Problem` is returned as it is.
        max_cells: Bounds each matrix that is built from a short form, such as an edge list.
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
