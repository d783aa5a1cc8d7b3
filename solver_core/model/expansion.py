"""Turns short forms, data frames and sparse matrices into a problem's matrices and labels."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from solver_core.model.arrays import (
    Array,
    is_whole,
    product,
    require_cells,
    require_rows,
    require_shape,
)
from solver_core.model.conditions import Names
from solver_core.model.distance_forms import expand_distance
from solver_core.model.errors import InputError
from solver_core.model.labelled import Edges, Labelled, counts_up, in_numeric_order
from solver_core.model.matrices import (
    LARGEST_HASHED_IN_FULL,
    SMALL_ROWS,
    Amounts,
    Entries,
    at_cells,
    full,
    is_sparse,
    nonzero_entries,
    stored,
)
from solver_core.model.parts import AXES, as_held, densified, given_labels, read_labelled, read_part
from solver_core.model.resources import for_each_resource, resource_tables
from solver_core.registry import FLOW_TYPES

_KINDS = {"facilities": "facility", "locations": "location"}
_UNNAMED = Names("", "", 0, None)


def expand(fields: dict[str, Any], max_cells: int | None) -> dict[str, Any]:
    """`max_cells` bounds each matrix that is built here."""
    if fields.get("type") not in FLOW_TYPES:
        return {name: densified(value, name, max_cells) for name, value in fields.items()}
    fields = {name: as_held(value, name, max_cells) for name, value in fields.items()}
    expand_distance(fields, max_cells)
    fields.update(resource_tables(fields))
    parts = {name: read_part(fields[name], name) for name in AXES if fields.get(name) is not None}
    if not {"flow", "distance"} <= parts.keys():
        missing = "distance" if "flow" in parts else "flow"
        raise InputError(f"{missing} is missing", missing)
    names = {side: _names(side, fields.get(side), parts, max_cells) for side in _KINDS}
    for side, found in names.items():
        if found.labels:
            fields[side] = found.labels
    for name, part in parts.items():
        axes = [names[side] if side else _UNNAMED for side in AXES[name]]
        if isinstance(part, Labelled):
            fields[name] = part.arranged([*axes, _UNNAMED][: len(part.axes)], name)
        elif isinstance(part, Edges):
            fields[name] = _from_edges(part, name, axes, fields["flow"], max_cells)
        else:
            fields[name] = [part] * axes[0].count
    if max(side.count for side in names.values()) <= SMALL_ROWS:
        fields["distance"] = full(fields["distance"], "distance", max_cells)
    fields.update(for_each_resource(fields, parts))
    if (unit_cost := fields.pop("unit_cost", None)) is not None:
        require_shape(unit_cost, "unit_cost", fields["flow"].shape, "it multiplies flow")
        fields["flow"] = _priced(fields["flow"], unit_cost, max_cells)
    if isinstance(terms := fields.get("extra_terms"), list | tuple):
        if terms:
            rows = max(side.count for side in names.values())
            require_cells((rows, rows), "extra_terms", max_cells)
        cells = sum(side.count**2 for side in names.values())
        require_cells((len(terms), cells // 2), "extra_terms", max_cells)
        fields["extra_terms"] = [
            _extra_term(term, f"extra_terms[{k}]", fields, names, max_cells)
            for k, term in enumerate(terms)
        ]
    return fields


def _from_edges(
    edges: Edges, field: str, axes: list[Names], flow: Any, max_cells: int | None
) -> Amounts:
    """A flow that is left out is zero, but a distance or a price that is left out is unknown."""
    given = edges.entries(axes, field)
    if field == "distance":
        matrix = given.full(field, max_cells)
        missing = ~np.eye(len(matrix), dtype=bool)
        missing.flat[given.positions] = False
        if missing.any():
            raise _left_out(field, int(missing.argmax()), given, axes[0])
        return matrix
    if field == "unit_cost":
        needed = nonzero_entries(flow)
        for position in np.setdiff1d(needed.positions[needed.values != 0], given.positions)[:1]:
            raise _left_out(field, position, given, axes[0])
    return given.held(field, max_cells)


def _left_out(field: str, position: int, given: Entries, names: Names) -> InputError:
    i, j = divmod(position, names.count)
    is_one_way = j * names.count + i in given.positions
    hint = "; the other direction is there: make it symmetric" if is_one_way else ""
    return InputError(f"{field} has no entry from {names(i)} to {names(j)}{hint}", field)


def _priced(flow: Amounts, unit_cost: Amounts, max_cells: int | None) -> Amounts:
    if not (is_sparse(flow) and is_sparse(unit_cost)) or _may_give_minus_zero(flow, unit_cost):
        return product(full(flow, "flow", max_cells), full(unit_cost, "flow", max_cells), "flow")
    flows = nonzero_entries(flow)
    prices = at_cells(unit_cost, *flows.cells)
    costs = product(flows.values, prices, "flow", lambda entry: flows.name("flow", entry))
    return flows._replace(values=costs).held("flow", max_cells)


def _may_give_minus_zero(*factors: Amounts) -> bool:
    """Whether a negative number times zero could leave a sign that the problem's id depends on."""
    if factors[0].shape[0] > LARGEST_HASHED_IN_FULL or all(map(is_whole, factors)):
        return False
    return any((stored(factor) < 0).any() for factor in factors)


def _extra_term(
    term: Any, field: str, fields: dict[str, Any], names: dict[str, Names], max_cells: int | None
) -> dict[str, Array]:
    """A term's two matrices, in the order of the problem's own facilities and locations."""
    if not isinstance(term, Mapping) or term.keys() != {"flow", "distance"}:
        raise InputError(f"{field} must be an object with flow and distance, and no more", field)
    try:
        own = {name: densified(value, name, max_cells) for name, value in term.items()}
        own["locations"] = names["locations"].labels
        expand_distance(own, max_cells)
        matrices = {
            name: full(_term_matrix(own, name, names, max_cells), name, max_cells)
            for name in ("flow", "distance")
        }
    except InputError as error:
        raise error.within(field, f"{field}.{error.field}") from None
    if "warnings" in own:
        fields["warnings"] = [*fields.get("warnings", ()), *own["warnings"]]
    return matrices


def _term_matrix(
    term: dict[str, Any], name: str, names: dict[str, Names], max_cells: int | None
) -> Amounts:
    side = names["facilities" if name == "flow" else "locations"]
    part = read_part(term[name], name)
    if isinstance(part, Edges):
        if part.size not in (None, side.count):
            raise InputError(f"{name} has size {part.size} but must have {side.count}", name)
        return _from_edges(part, name, [side, side], None, max_cells)
    table = read_labelled(part, name)
    if table.axes[0] and not side.labels and not counts_up(in_numeric_order(table.axes[0])):
        raise InputError(f"{name} has labels, so {side.field} must be given", name)
    return table.arranged([side, side], name)


def _along(side: str, parts: dict[str, Any], kind: type) -> Iterator[tuple[Any, int]]:
    """Each part of one kind, with each of its axes that runs along `side`."""
    for name, part in parts.items():
        for axis, runs_along in enumerate(AXES[name]):
            if runs_along == side and isinstance(part, kind):
                yield part, axis


def _names(side: str, given: Any, parts: dict[str, Any], max_cells: int | None) -> Names:
    """The count and the labels of the facilities or of the locations."""
    labels = given_labels(given, side)
    tables = list(_along(side, parts, Labelled))
    labels = labels or next((part.axes[axis] for part, axis in tables if part.axes[axis]), None)
    main = parts["flow" if side == "facilities" else "distance"]
    if given is None and labels and not (isinstance(main, Labelled) and main.axes[0]):
        labels = in_numeric_order(labels)
    if isinstance(main, Labelled):
        count = main.values.shape[0]
        require_rows(count, side, None)
        if given is None and labels and len(labels) != count:
            labels = None  # the field that brought them is refused for its shape
        return Names(_KINDS[side], side, count, labels)
    ends = main.ends()
    if labels is None and any(isinstance(end, str) for end in ends):
        labels = [end for end in ends if isinstance(end, str)]
        if len(labels) < len(ends):
            raise InputError(f"edges mix indices and labels, so {side} must be given", side)
    counts = [
        main.size,
        labels and len(labels),
        *(part.values.shape[axis] for part, axis in tables),
    ]
    count = next(filter(None, counts), None) or max(max(ends, default=0), 0) + 1
    require_rows(int(count), side, max_cells)
    return Names(_KINDS[side], side, int(count), labels)
