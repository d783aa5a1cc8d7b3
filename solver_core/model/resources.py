"""Sizes, capacities and minimums that have a column for each of several resources."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from solver_core.model.arrays import as_array, has_rows
from solver_core.model.labelled import Labelled, Labels, from_pandas, label_text, positions

_LOADS = ("sizes", "capacities", "minimums")


def resource_tables(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that have columns, as tables with one order of columns, and their `resources`.

    A table of one column becomes a vector, so that one resource has one form.
    """
    found = {name: _table(fields.get(name), name) for name in _LOADS}
    tables = {name: table for name, table in found.items() if table is not None}
    given: Any = fields.get("resources")
    changed: dict[str, Any] = {}
    if hasattr(given, "tolist"):
        changed["resources"] = given = given.tolist()
    is_labels = isinstance(given, list | tuple) and all(isinstance(name, str) for name in given)
    labels = given if is_labels else None
    for name, table in tables.items():
        rows, columns = table.axes
        values = table.values
        if values.shape[1] == 1:
            changed[name] = replace(table, values=values[:, 0], axes=(rows,))
            continue
        if columns and labels:
            values = values[:, positions(columns, labels, name, "the resources")]
        elif columns and given is None:
            changed["resources"] = labels = columns
        changed[name] = replace(table, values=values, axes=(rows, None))
    return changed


def for_each_resource(fields: Mapping[str, Any], parts: Mapping[str, Any]) -> dict[str, Any]:
    """Repeats each field that was given as one number for as many resources as the others have."""
    given = [name for name in _LOADS if name in parts]
    count = next((fields[name].shape[1] for name in given if has_rows(fields[name])), None)
    numbers = [name for name in given if not isinstance(parts[name], Labelled)]
    return {name: [[value] * count for value in fields[name]] for name in numbers if count}


def _table(value: Any, field: str) -> Labelled | None:
    """None if `value` has no columns."""
    if isinstance(value, Labelled):
        return value if value.values.ndim == 2 else None
    if isinstance(value, Mapping):
        return _from_rows(list(value.values()), list(map(label_text, value)), field)
    if hasattr(value, "columns") and hasattr(value, "axes"):
        return from_pandas(value, field, 2) if len(value.columns) > 1 else None
    return _from_rows(value, None, field) if isinstance(value, list | tuple | np.ndarray) else None


def _from_rows(rows: Any, labels: Labels, field: str) -> Labelled | None:
    """Each row is a list, or a mapping from resource to amount."""
    if has_rows(rows):
        return Labelled(as_array(rows, field, 2), (labels, None))
    if isinstance(rows, np.ndarray) or not rows or not all(isinstance(r, Mapping) for r in rows):
        return None
    columns = list(map(label_text, rows[0]))
    ordered = []
    for k, row in enumerate(rows):
        amounts = list(row.values())
        order = positions(list(map(label_text, row)), columns, f"{field}[{k}]", "its first row")
        ordered.append([amounts[position] for position in order])
    return Labelled(as_array(ordered, field, 2), (labels, columns))
