"""Reads one field of a problem on its own, before its labels are matched with the others'."""

import os
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, TypeVar, cast

import numpy as np
from pydantic import ValidationError

from solver_core.model.arrays import as_array, require_cells, require_rows
from solver_core.model.errors import InputError, excerpt, from_validation
from solver_core.model.formulas import Formula
from solver_core.model.frames import edge_records, is_edge_frame
from solver_core.model.labelled import (
    Edges,
    Labelled,
    Labels,
    from_pandas,
    label_text,
)
from solver_core.model.matrices import is_sparse, nonzero_entries
from solver_core.model.short_forms import (
    EdgeList,
    ShortForm,
)

Form = TypeVar("Form", bound=ShortForm)

# What runs along each axis of a field. The first field with labels sets their order.
AXES = {
    "flow": ("facilities", "facilities"),
    "distance": ("locations", "locations"),
    "coordinates": ("locations", None),
    "sizes": ("facilities",),
    "capacities": ("locations",),
    "minimums": ("locations",),
    "relocation_cost": ("facilities",),
    "linear": ("facilities", "locations"),
    "unit_cost": ("facilities", "facilities"),
}


def densified(value: Any, field: str, max_cells: int | None) -> Any:
    """A sparse matrix as an array of at most `max_cells`; any other value as it is."""
    if not is_sparse(value):
        return value
    require_cells(value.shape, field, max_cells)
    # Repeated entries add up, which a narrow type might not hold.
    return value.astype(np.result_type(value.dtype, np.int64)).toarray()


def as_held(value: Any, field: str, max_cells: int | None) -> Any:
    """As `densified`, but flows and costs stay sparse if they are large and mostly zeros."""
    may_be_sparse = field in ("flow", "linear", "unit_cost") and is_sparse(value)
    if not may_be_sparse or value.ndim != 2 or value.dtype.kind not in "biuf" or 0 in value.shape:
        return densified(value, field, max_cells)
    require_rows(max(value.shape), field, max_cells)
    return nonzero_entries(value).held(field, max_cells)


def checked_form(model: type[Form], value: Mapping[str, Any], field: str) -> Form:
    """The short form `model` that `value` holds. A fault is reported under `field`."""
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise from_validation(error, model.model_fields, field) from None


def read_part(value: Any, field: str) -> Labelled | Edges | int | float:
    """The `value` of a `field` as a table, as edges, or as one number for all."""
    axes = AXES[field]
    if len(axes) == 1 and isinstance(value, int | float | np.number):
        return value  # type: ignore[return-value]
    if len(axes) == 2 and axes[1]:
        if is_edge_frame(value):
            value = {"edges": edge_records(value, field)}
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = {"edges": value}
        if isinstance(value, Mapping):
            value = checked_form(EdgeList, value, field).checked(field)
        if isinstance(value, Edges):
            if value.symmetric and axes[0] != axes[1]:
                raise InputError(f"{field} joins facilities to locations: not symmetric", field)
            return value
    part = read_labelled(value, field)
    if axes == (axes[0], axes[0]):
        rows, columns = part.values.shape
        if rows != columns:
            raise InputError(f"{field} is {rows}×{columns}, not square", field)
        return part.squared(field)
    return part


def refuse_path(value: Any, field: str) -> None:
    """Raises if the `value` of a `field` names a file where data is expected."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and PurePath(value).suffix):
        raise InputError(
            f"{field} must hold the data itself, not the name of the file "
            f"{excerpt(PurePath(value).name)}; read it first, as with pandas.read_csv(path) for "
            f"a list of edges or pandas.read_csv(path, index_col=0) for a table with labels",
            field,
        )


def read_labelled(value: Any, field: str) -> Labelled:
    """The `value` of a `field` as an array, with any labels that it brings."""
    refuse_path(value, field)
    dimensions = len(AXES[field])
    if isinstance(value, Labelled):
        return value
    if is_sparse(value) or (isinstance(value, Formula) and field == "distance"):
        return Labelled(cast(Any, value), (None, None))
    if hasattr(value, "to_numpy") and hasattr(value, "axes"):
        is_column = dimensions == 1 and value.shape[1:] == (1,)
        return from_pandas(value.iloc[:, 0] if is_column else value, field, dimensions)
    if isinstance(value, Mapping):
        values = as_array(list(value.values()), field, dimensions)
        return Labelled(values, (list(map(label_text, value)), None)[:dimensions])
    return Labelled(as_array(value, field, dimensions), (None,) * dimensions)


def given_labels(given: Any, side: str) -> Labels:
    """The checked labels that are `given` for one `side`: facilities or locations."""
    labels = given.tolist() if hasattr(given, "tolist") else given
    if labels is None:
        return None
    if not isinstance(labels, list | tuple) or not labels:
        raise InputError(f"{side} must be a list of labels", side)
    for k, label in enumerate(labels):
        if not isinstance(label, str):
            cell = f"{side}[{k}]"
            raise InputError(f"{cell} must be text: a number would be taken for an index", cell)
    return list(labels)
