"""The forms in which a user writes rules, as the types of a problem's fields."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema, with_config
from typing_extensions import TypedDict

from solver_core.model.arrays import Matrix
from solver_core.model.labelled import label_text
from solver_core.model.problem import plain_assignment

# The fields that a qap, a qsap and a gqap share, and a qbap refuses.
RULE_FIELDS = (
    "together",
    "apart",
    "min_distance",
    "max_distance",
    "extra_terms",
    "current",
    "max_relocations",
    "relocation_cost",
)


def _index_or_label(value: Any) -> int | str:
    if isinstance(value, bool) or not isinstance(value, int | np.integer | str):
        raise ValueError("must be an index or a label")
    return value if isinstance(value, str) else int(value)


def _amount(value: Any) -> int | float:
    value = _plain_number(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 2**63:
        raise ValueError("must be a finite number that fits in 64 bits")
    return value


def _plain_number(value: Any) -> Any:
    """An array or a column that holds one fraction or gap holds its indices as floats too."""
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _rows(value: Any) -> Any:
    value = value.to_numpy() if hasattr(value, "to_numpy") else value
    return value.tolist() if hasattr(value, "tolist") else value


def _place(value: Any) -> int | str | None:
    is_gap = isinstance(value, float) and math.isnan(value)
    if value is None or is_gap or type(value).__name__ == "NAType":
        return None
    return _index_or_label(_plain_number(value))


def _assignment(value: Any) -> Any:
    value = plain_assignment(value)
    if isinstance(value, Mapping):
        return {label_text(name): _place(place) for name, place in value.items()}
    if not isinstance(value, list | tuple | range):
        raise ValueError("must be a list of locations, or an object from facility to location")
    return [_place(place) for place in value]


@with_config(ConfigDict(extra="forbid", arbitrary_types_allowed=True))
class ExtraTerm(TypedDict):
    """One more product of flows and distances, which is added to the objective."""

    flow: Matrix
    distance: Matrix


Reference = Annotated[int | str, BeforeValidator(_index_or_label)]
_End = Annotated[Reference, BeforeValidator(_plain_number)]
_Amount = Annotated[int | float, PlainValidator(_amount), WithJsonSchema({"type": "number"})]
# Its schema is widened to the short forms of `flow` and `distance`, along with theirs.
ExtraTerms = Annotated[list[ExtraTerm], WithJsonSchema({"type": "array"})]
FacilityLists = Annotated[
    list[Annotated[list[Reference], BeforeValidator(_rows)]], BeforeValidator(_rows)
]
DistanceRules = Annotated[list[tuple[_End, _End, _Amount]], BeforeValidator(_rows)]
PartialAssignment = Annotated[
    list[int | str | None] | dict[str, int | str | None], BeforeValidator(_assignment)
]
RelocationLimit = Annotated[int, Field(strict=True, ge=0, le=2**31), BeforeValidator(_plain_number)]
