"""Turns short forms, data frames and sparse matrices into a problem's plain arrays and labels."""

import os
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from solver_core.model.arrays import Array, as_array, product, require_cells, require_shape
from solver_core.model.conditions import Names
from solver_core.model.errors import InputError, excerpt, from_validation
from solver_core.model.frames import edge_records, is_edge_frame
from solver_core.model.globe import checked_degrees, great_circles, map_points
from solver_core.model.labelled import (
    Edges,
    Labelled,
    Labels,
    counts_up,
    from_pandas,
    in_numeric_order,
    label_text,
)
from solver_core.model.links import shortest_paths, twin_warnings
from solver_core.model.resources import for_each_resource, resource_tables
from solver_core.model.short_forms import (
    EdgeList,
    Grid,
    Groups,
    Links,
    Metric,
    Points,
    ShortForm,
    distances,
)
from solver_core.registry import FLOW_TYPES

Form = TypeVar("Form", bound=ShortForm)

_KINDS = {"facilities": "facility", "locations": "location"}
_UNNAMED = Names("", "", 0, None)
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


def expand(fields: dict[str, Any], max_cells: int | None) -> dict[str, Any]:
    """`max_cells` bounds each matrix that is built here."""
    fields = {name: _dense(value, name, max_cells) for name, value in fields.items()}
    if fields.get("type") not in FLOW_TYPES:
        return fields
    _expand_distance(fields, max_cells)
    fields.update(resource_tables(fields))
    parts = {name: _part(fields[name], name) for name in AXES if fields.get(name) is not None}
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
            fields[name], given = part.matrix(axes, name, max_cells)
            _require_pairs(name, given, fields["flow"], axes[0])
        else:
            fields[name] = [part] * axes[0].count
    fields.update(for_each_resource(fields, parts))
    if (unit_cost := fields.pop("unit_cost", None)) is not None:
        require_shape(unit_cost, "unit_cost", fields["flow"].shape, "it multiplies flow")
        fields["flow"] = product(fields["flow"], unit_cost, "flow")
    if isinstance(terms := fields.get("extra_terms"), list | tuple):
        cells = sum(side.count**2 for side in names.values())
        require_cells((len(terms), cells // 2), "extra_terms", max_cells)
        fields["extra_terms"] = [
            _extra_term(term, f"extra_terms[{k}]", fields, names, max_cells)
            for k, term in enumerate(terms)
        ]
    return fields


def _extra_term(
    term: Any, field: str, fields: dict[str, Any], names: dict[str, Names], max_cells: int | None
) -> dict[str, Array]:
    """A term's two matrices, in the order of the problem's own facilities and locations."""
    if not isinstance(term, Mapping) or term.keys() != {"flow", "distance"}:
        raise InputError(f"{field} must be an object with flow and distance, and no more", field)
    try:
        own = {name: _dense(value, name, max_cells) for name, value in term.items()}
        own["locations"] = names["locations"].labels
        _expand_distance(own, max_cells)
        matrices = {
            name: _term_matrix(own, name, names, max_cells) for name in ("flow", "distance")
        }
    except InputError as error:
        raise error.within(field, f"{field}.{error.field}") from None
    if "warnings" in own:
        fields["warnings"] = [*fields.get("warnings", ()), *own["warnings"]]
    return matrices


def _term_matrix(
    term: dict[str, Any], name: str, names: dict[str, Names], max_cells: int | None
) -> Array:
    side = names["facilities" if name == "flow" else "locations"]
    part = _part(term[name], name)
    if isinstance(part, Edges):
        if part.size not in (None, side.count):
            raise InputError(f"{name} has size {part.size} but must have {side.count}", name)
        matrix, given = part.matrix([side, side], name, max_cells)
        _require_pairs(name, given, matrix, side)
        return matrix
    table = _labelled(part, name)
    if table.axes[0] and not side.labels and not counts_up(in_numeric_order(table.axes[0])):
        raise InputError(f"{name} has labels, so {side.field} must be given", name)
    return table.arranged([side, side], name)


def _dense(value: Any, field: str, max_cells: int | None) -> Any:
    if not hasattr(value, "tocoo"):
        return value
    require_cells(value.shape, field, max_cells)
    # Repeated entries add up, which a narrow type might not hold.
    return value.astype(np.result_type(value.dtype, np.int64)).toarray()


def _form(model: type[Form], value: Mapping[str, Any], field: str) -> Form:
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise from_validation(error, model.model_fields, field) from None


def _expand_distance(fields: dict[str, Any], max_cells: int | None) -> None:
    form = fields.get("distance")
    if not isinstance(form, Mapping) or "edges" in form:
        return
    if "groups" in form:
        count = _form(Groups, form, "distance").groups
        require_cells((count, count), "distance", max_cells)
        fields["distance"] = np.eye(count, dtype=np.int64)
        return
    if "links" in form:
        labels = _given_labels(fields.get("locations"), "locations")
        links = _links(form)
        fields["distance"] = shortest_paths(links, labels, max_cells)
        if found := twin_warnings(links, labels):
            fields["warnings"] = [*fields.get("warnings", ()), *found]
    elif "grid" in form:
        grid = _form(Grid, form, "distance")
        _place(fields, Labelled(grid.points(max_cells), (None, None)), grid.metric, max_cells)
    elif "coordinates" in form:
        points = _labelled(form["coordinates"], "coordinates")
        metric = _form(Points, {**form, "coordinates": points.values}, "distance").metric
        if metric == "haversine":
            _place_on_globe(fields, points, max_cells)
        else:
            _place(fields, points, metric, max_cells)
    else:
        forms = "grid, coordinates, links, groups or edges"
        raise InputError(f"distance must be a matrix, or an object with {forms}", "distance")


def _links(form: Mapping[str, Any]) -> Edges:
    links = form["links"]
    _refuse_path(links, "distance.links")
    if is_edge_frame(links):
        links = edge_records(links, "distance.links", needs_amount=False)
    elif hasattr(links, "columns"):
        raise InputError("distance.links needs the columns from and to", "distance.links")
    return _form(Links, {**form, "links": links}, "distance").checked()


def _place_on_globe(fields: dict[str, Any], points: Labelled, max_cells: int | None) -> None:
    degrees = checked_degrees(points)
    require_cells((len(degrees),) * 2, "distance", max_cells)
    fields["distance"] = Labelled(great_circles(degrees), (points.axes[0],) * 2)
    drawn = fields.get("coordinates")
    if drawn is None or np.array_equal(_labelled(drawn, "coordinates").values, points.values):
        fields["coordinates"] = Labelled(map_points(degrees), (points.axes[0], None))


def _place(fields: dict[str, Any], points: Labelled, metric: Metric, max_cells: int | None) -> None:
    matrix = distances(points.values, metric, max_cells)
    fields["distance"] = Labelled(matrix, (points.axes[0],) * 2)
    if fields.get("coordinates") is None:
        fields["coordinates"] = points


def _part(value: Any, field: str) -> Labelled | Edges | int | float:
    axes = AXES[field]
    if len(axes) == 1 and isinstance(value, int | float | np.number):
        return value  # type: ignore[return-value]
    if len(axes) == 2 and axes[1]:
        if is_edge_frame(value):
            value = {"edges": edge_records(value, field)}
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = {"edges": value}
        if isinstance(value, Mapping):
            value = _form(EdgeList, value, field).checked(field)
        if isinstance(value, Edges):
            if value.symmetric and axes[0] != axes[1]:
                raise InputError(f"{field} joins facilities to locations: not symmetric", field)
            return value
    part = _labelled(value, field)
    if axes == (axes[0], axes[0]):
        rows, columns = part.values.shape
        if rows != columns:
            raise InputError(f"{field} is {rows}×{columns}, not square", field)
        return part.squared(field)
    return part


def _refuse_path(value: Any, field: str) -> None:
    if isinstance(value, os.PathLike) or (isinstance(value, str) and PurePath(value).suffix):
        raise InputError(
            f"{field} must hold the data itself, not the name of the file "
            f"{excerpt(PurePath(value).name)}; read it first, as with pandas.read_csv(path) for "
            f"a list of edges or pandas.read_csv(path, index_col=0) for a table with labels",
            field,
        )


def _labelled(value: Any, field: str) -> Labelled:
    _refuse_path(value, field)
    dimensions = len(AXES[field])
    if isinstance(value, Labelled):
        return value
    if hasattr(value, "to_numpy") and hasattr(value, "axes"):
        is_column = dimensions == 1 and value.shape[1:] == (1,)
        return from_pandas(value.iloc[:, 0] if is_column else value, field, dimensions)
    if isinstance(value, Mapping):
        values = as_array(list(value.values()), field, dimensions)
        return Labelled(values, (list(map(label_text, value)), None)[:dimensions])
    return Labelled(as_array(value, field, dimensions), (None,) * dimensions)


def _along(side: str, parts: dict[str, Any], kind: type) -> Iterator[tuple[Any, int]]:
    """Each part of one kind, with each of its axes that runs along `side`."""
    for name, part in parts.items():
        for axis, runs_along in enumerate(AXES[name]):
            if runs_along == side and isinstance(part, kind):
                yield part, axis


def _names(side: str, given: Any, parts: dict[str, Any], max_cells: int | None) -> Names:
    """The count and the labels of the facilities or of the locations."""
    labels = _given_labels(given, side)
    tables = list(_along(side, parts, Labelled))
    labels = labels or next((part.axes[axis] for part, axis in tables if part.axes[axis]), None)
    main = parts["flow" if side == "facilities" else "distance"]
    if given is None and labels and not (isinstance(main, Labelled) and main.axes[0]):
        labels = in_numeric_order(labels)
    if isinstance(main, Labelled):
        count = len(main.values)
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
    require_cells((int(count),) * 2, side, max_cells)
    return Names(_KINDS[side], side, int(count), labels)


def _given_labels(given: Any, side: str) -> Labels:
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


def _require_pairs(field: str, given: Array, flow: Array, names: Names) -> None:
    """A flow that is left out is zero, but a distance or a price that is left out is unknown."""
    if field == "distance":
        needed = ~np.eye(len(given), dtype=bool)
    elif field == "unit_cost":
        needed = flow != 0
    else:
        return
    missing = needed & ~given
    if missing.any():
        i, j = divmod(int(missing.argmax()), len(given))
        hint = "; the other direction is there: make it symmetric" if given[j, i] else ""
        raise InputError(f"{field} has no entry from {names(i)} to {names(j)}{hint}", field)
