"""Builds the distance matrix from a grid, coordinates, links or groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solver_core.model.arrays import require_cells
from solver_core.model.errors import InputError
from solver_core.model.frames import edge_records, is_edge_frame
from solver_core.model.globe import checked_degrees, great_circles, map_points
from solver_core.model.labelled import (
    Edges,
    Labelled,
)
from solver_core.model.links import shortest_paths, twin_warnings
from solver_core.model.parts import checked_form, given_labels, read_labelled, refuse_path
from solver_core.model.short_forms import (
    Grid,
    Groups,
    Links,
    Metric,
    Points,
    distances,
)


def expand_distance(fields: dict[str, Any], max_cells: int | None) -> None:
    """Replaces a short form of distance in `fields` by a matrix of at most `max_cells`."""
    form = fields.get("distance")
    if not isinstance(form, Mapping) or "edges" in form:
        return
    if "groups" in form:
        count = checked_form(Groups, form, "distance").groups
        require_cells((count, count), "distance", max_cells)
        fields["distance"] = np.eye(count, dtype=np.int64)
        return
    if "links" in form:
        labels = given_labels(fields.get("locations"), "locations")
        links = _links(form)
        fields["distance"] = shortest_paths(links, labels, max_cells)
        if found := twin_warnings(links, labels):
            fields["warnings"] = [*fields.get("warnings", ()), *found]
    elif "grid" in form:
        grid = checked_form(Grid, form, "distance")
        _place(fields, Labelled(grid.points(max_cells), (None, None)), grid.metric, max_cells)
    elif "coordinates" in form:
        points = read_labelled(form["coordinates"], "coordinates")
        metric = checked_form(Points, {**form, "coordinates": points.values}, "distance").metric
        if metric == "haversine":
            _place_on_globe(fields, points, max_cells)
        else:
            _place(fields, points, metric, max_cells)
    else:
        forms = "grid, coordinates, links, groups or edges"
        raise InputError(f"distance must be a matrix, or an object with {forms}", "distance")


def _links(form: Mapping[str, Any]) -> Edges:
    links = form["links"]
    refuse_path(links, "distance.links")
    if is_edge_frame(links):
        links = edge_records(links, "distance.links", needs_amount=False)
    elif hasattr(links, "columns"):
        raise InputError("distance.links needs the columns from and to", "distance.links")
    return checked_form(Links, {**form, "links": links}, "distance").checked()


def _place_on_globe(fields: dict[str, Any], points: Labelled, max_cells: int | None) -> None:
    degrees = checked_degrees(points)
    require_cells((len(degrees),) * 2, "distance", max_cells)
    fields["distance"] = Labelled(great_circles(degrees), (points.axes[0],) * 2)
    drawn = fields.get("coordinates")
    if drawn is None or np.array_equal(read_labelled(drawn, "coordinates").values, points.values):
        fields["coordinates"] = Labelled(map_points(degrees), (points.axes[0], None))


def _place(fields: dict[str, Any], points: Labelled, metric: Metric, max_cells: int | None) -> None:
    matrix = distances(points.values, metric, max_cells)
    fields["distance"] = Labelled(matrix, (points.axes[0],) * 2)
    if fields.get("coordinates") is None:
        fields["coordinates"] = points
