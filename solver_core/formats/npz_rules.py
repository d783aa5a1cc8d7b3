"""Rules as the plain arrays of a version-2 archive, in one canonical form.

Facilities and locations are indices. The lists of `together` and `apart` stand in one vector, each
closed by -1. A new facility is -1 in `current`. Each extra term has two arrays of its own.
"""

import math
from itertools import groupby
from typing import Any

import numpy as np

from solver_core.model.errors import InputError
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.rule_fields import RULE_FIELDS
from solver_core.model.rules import resolved_lists

_NO_INDEX = -1


def packed(problem: FlowProblem) -> dict[str, Any]:
    """The fields that version 1 cannot hold. Rules that say nothing are left out."""
    rules = problem.rules
    apart = resolved_lists(problem.apart, "apart", problem.facility_names)
    fields: dict[str, Any] = {
        "together": _in_one_vector([group.tolist() for group in rules.together]),
        "apart": _in_one_vector(apart),
        "min_distance": [(i, j, least) for i, j, least, _ in rules.spacings if least > -math.inf],
        "max_distance": [(i, j, most) for i, j, _, most in rules.spacings if most < math.inf],
    }
    fields = {name: rows for name, rows in fields.items() if rows}
    for k, term in enumerate(problem.extra_terms):
        fields |= {_member(k, name): matrix for name, matrix in term.items()}
    given = problem.held_fields() | {"current": rules.current}
    for name in ("current", "max_relocations", "relocation_cost", "minimums", "resources"):
        if given.get(name) is not None:
            fields[name] = given[name]
    if "sizes" in problem.rule_fields:
        fields |= {name: given[name] for name in ("sizes", "capacities")}
    return fields


def plain_fields(problem: FlowProblem) -> dict[str, Any]:
    """The fields whose form `packed` leaves as it is."""
    return {name: value for name, value in problem.held_fields().items() if name not in RULE_FIELDS}


def unpacked(fields: dict[str, Any]) -> dict[str, Any]:
    """The arrays of an archive as the fields of a problem."""
    fields = dict(fields)
    for name in ("together", "apart"):
        if _is_index_vector(fields.get(name)):
            runs = groupby(fields[name].tolist(), lambda index: index != _NO_INDEX)
            fields[name] = [list(run) for is_list, run in runs if is_list]
    if _is_index_vector(fields.get("current")):
        fields["current"] = [None if l == _NO_INDEX else l for l in fields["current"].tolist()]
    terms: list[dict[str, Any]] = []
    while names := [name for name in ("flow", "distance") if _member(len(terms), name) in fields]:
        terms.append({name: fields.pop(_member(len(terms), name)) for name in names})
    if terms and fields.setdefault("extra_terms", terms) is not terms:
        raise InputError("the file holds extra_terms in two forms", "extra_terms")
    return fields


def _in_one_vector(lists: list[list[int]]) -> list[int]:
    distinct = sorted({tuple(sorted(members)) for members in lists})
    return [index for members in distinct for index in (*members, _NO_INDEX)]


def _member(term: int, name: str) -> str:
    return f"extra_{name}_{term}"


def _is_index_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "i"
