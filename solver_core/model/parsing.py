"""The one way in from a user's fields to a checked problem."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, StrictStr, ValidationError

from solver_core.model.errors import InputError, Message, Setting, excerpt, from_validation, listing
from solver_core.model.expansion import expand
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.globe import are_degrees
from solver_core.model.problem import Problem
from solver_core.registry import PROBLEM_TYPES

# Every reply about a job repeats its warnings, so they are bounded.
Warnings = Annotated[list[Annotated[StrictStr, Field(max_length=2000)]], Field(max_length=100)]


class _Beside(BaseModel):
    """What may stand among a problem's fields without being part of the problem."""

    warnings: Warnings


def parse_problem(fields: Problem | Mapping[str, Any], max_cells: int | None = None) -> Problem:
    """Checks a problem given as the fields of its JSON object, or raises `InputError`.

    Args:
        fields: `type`, the fields of that type, and any `warnings` that reading them gave.
            A `Problem` is returned as it is.
        max_cells: Bounds each matrix that is built from a short form, now or when it is first
            needed. Of a sparse matrix, only the entries count.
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
        _Beside(warnings=fields.get("warnings", []))
        own = expand(dict(fields), max_cells)
        warnings = own.pop("warnings", [])
        problem = model.model_validate(own, context=max_cells)
    except ValidationError as error:
        raise from_validation(error, model.model_fields) from None
    distance = fields.get("distance")
    warnings = [*warnings, *_sparse_gaps(problem, distance), *_degrees_in_a_plane(distance)]
    return problem.with_warnings([*warnings, *_levels_from_the_top(problem, distance)])


def _levels_from_the_top(problem: Problem, distance: Any) -> list[str]:
    """A warning if a hierarchy seems to begin with its largest unit, as it does in Scotch."""
    if problem.maximize or not isinstance(distance, Mapping) or "hierarchy" not in distance:
        return []
    steps = np.diff(np.asarray(distance["costs"], float))
    if not steps.any() or steps.max() > 0:
        return []
    fault = "The hierarchy's costs fall from level to level, so locations in one unit are farthest"
    return [f"{fault} apart. The levels begin with the smallest unit, such as the cores of a node."]


def _degrees_in_a_plane(distance: Any) -> list[str]:
    """A warning if a data frame holds latitudes and longitudes, and no metric was chosen."""
    if not isinstance(distance, Mapping) or "metric" in distance:
        return []
    if not are_degrees(getattr(distance.get("coordinates"), "columns", ())):
        return []
    fault = "The coordinates are headed latitude and longitude, but were taken as points in a plane"
    return [Message(f"{fault}. For kilometres, give ", Setting("metric", "haversine"), ".")]


def _sparse_gaps(problem: Problem, distance: Any) -> list[str]:
    """A warning if a sparse distance leaves pairs out, as a minimum is drawn to their zeros."""
    if not isinstance(problem, FlowProblem) or problem.maximize or not hasattr(distance, "tocoo"):
        return []
    stored = distance.tocoo()
    missing = ~np.eye(len(problem.distance), dtype=bool)
    missing[stored.row, stored.col] = False
    if not missing.any():
        return []
    source, sink = map(problem.location_names, divmod(int(missing.argmax()), len(missing)))
    more = f", nor for {missing.sum() - 1:,} more" if missing.sum() > 1 else ""
    fault = f"The sparse distance has no entry from {source} to {sink}{more}"
    remedy = "If it lists only direct connections, give them as "
    return [Message(f"{fault}; a missing distance counts as 0. {remedy}", Setting("links"), ".")]
