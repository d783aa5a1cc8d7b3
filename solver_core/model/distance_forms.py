"""Reads the distances that a grid, coordinates, links, groups or a hierarchy stand for."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from solver_core.model.arrays import Array, magnitude, require_rows
from solver_core.model.errors import InputError
from solver_core.model.formulas import Formula, PointDistances, UnitDistances
from solver_core.model.frames import edge_records, is_edge_frame
from solver_core.model.globe import checked_degrees, map_points
from solver_core.model.labelled import Edges, Labelled
from solver_core.model.links import shortest_paths, twin_warnings
from solver_core.model.parts import checked_form, given_labels, read_labelled, refuse_path
from solver_core.model.short_forms import Grid, Groups, Hierarchy, Links, Points


def expand_distance(fields: dict[str, Any], max_cells: int | None) -> None:
    """Replaces a short form of distance in `fields` by a formula, or links by their table."""
    form = fields.get("distance")
    if not isinstance(form, Mapping) or "edges" in form:
        return
    if "groups" in form:
        count = checked_form(Groups, form, "distance").groups
        require_rows(count, "distance", max_cells)
        fields["distance"] = UnitDistances([count], np.array([1, 0]))
        return
    if "links" in form:
        labels = given_labels(fields.get("locations"), "locations")
        links = _links(form)
        fields["distance"] = shortest_paths(links, labels, max_cells)
        if found := twin_warnings(links, labels):
            fields["warnings"] = [*fields.get("warnings", ()), *found]
    elif "grid" in form:
        grid = checked_form(Grid, form, "distance").formula(max_cells)
        _place(fields, grid, Labelled(grid.points, (None, None)))
    elif "hierarchy" in form:
        hierarchy = checked_form(Hierarchy, form, "distance")
        units = hierarchy.formula(max_cells)
        _place(fields, units, Labelled(hierarchy.points(), (None, None)))
    elif "coordinates" in form:
        points = read_labelled(form["coordinates"], "coordinates")
        metric = checked_form(Points, {**form, "coordinates": points.values}, "distance").metric
        if metric == "haversine":
            _place_on_globe(fields, points)
        else:
            _place(fields, between_points(points.values, metric), points)
    else:
        forms = "grid, hierarchy, coordinates, links, groups or edges"
        raise InputError(f"distance must be a matrix, or an object with {forms}", "distance")


def _links(form: Mapping[str, Any]) -> Edges:
    links = form["links"]
    refuse_path(links, "distance.links")
    if is_edge_frame(links):
        links = edge_records(links, "distance.links", needs_amount=False)
    elif hasattr(links, "columns"):
        raise InputError("distance.links needs the columns from and to", "distance.links")
    return checked_form(Links, {**form, "links": links}, "distance").checked()


def _place_on_globe(fields: dict[str, Any], points: Labelled) -> None:
    degrees = checked_degrees(points)
    distance = PointDistances(degrees, "haversine")
    fields["distance"] = Labelled(cast(Array, distance), (points.axes[0],) * 2)
    drawn = fields.get("coordinates")
    if drawn is None or np.array_equal(read_labelled(drawn, "coordinates").values, points.values):
        fields["coordinates"] = Labelled(map_points(degrees), (points.axes[0], None))


def between_points(points: Array, metric: str) -> PointDistances:
    if points.shape[1] > 3:
        message = f"a point has 1 to 3 coordinates, not {points.shape[1]}: give a row a location"
        raise InputError(message, "coordinates")
    if magnitude(points) >= (2**29 if metric == "squared" else 2**60):
        raise InputError("coordinates are too large for 64 bits (overflow)", "coordinates")
    return PointDistances(points, metric)


def _place(fields: dict[str, Any], distance: Formula, points: Labelled) -> None:
    fields["distance"] = Labelled(cast(Array, distance), (points.axes[0],) * 2)
    if fields.get("coordinates") is None:
        fields["coordinates"] = points
