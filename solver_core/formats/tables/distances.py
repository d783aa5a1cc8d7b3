"""The distances of a problem, from whichever table or setting states them."""

from dataclasses import replace
from typing import Any

import numpy as np

from solver_core.formats.limits import Notice
from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.settings import TableSettings, by_level
from solver_core.model.errors import InputError, Message, Setting
from solver_core.model.labelled import Edges, Labelled, numbering


def add_distances(
    fields: dict[str, Any], readings: dict[str, Reading], settings: TableSettings, notice: Notice
) -> None:
    """Leaves one `distance` in the fields.

    Args:
        fields: The problem's fields, with the tables that were read.
        readings: The reading of each table.
        settings: The settings for all tables.
        notice: Is told each assumption that is made.
    """
    if "distance" in readings and not fields.get("maximize"):
        _warn_of_gap(readings["distance"])
    if "links" in readings:
        _add_links(fields, readings["links"])
    if "coordinates" in readings:
        _settle_degrees(fields, readings["coordinates"])
    _add_distance(fields, settings, notice)


def _warn_of_gap(reading: Reading) -> None:
    if reading.account.gap:
        doubt = f"{reading.account.gap} has no distance, so it counts as 0, the nearest of all; "
        advice = "if the table lists only direct links, give it as "
        reading.warn(Message(doubt, advice, Setting("links")))


def _add_links(fields: dict[str, Any], reading: Reading) -> None:
    """Turns the table of links into the short form. In a matrix, a gap or a 0 is no link."""
    table = fields["links"]
    directed = bool(reading.settings.directed)
    reading.account.matched.add("directed")
    if isinstance(table, Labelled):
        places = table.axes[0] or numbering(len(table.values))
        pairs = np.argwhere(table.values).tolist()
        links = [[places[i], places[j], table.values[i, j].item()] for i, j in pairs if i != j]
        if not directed and not np.array_equal(table.values, table.values.T):
            reading.notice("its two triangles differ, so each link runs from its row to its column")
            directed = True
        fields.setdefault("locations", places)
    elif isinstance(table, Edges):
        rows = zip(table.sources, table.sinks, table.amounts.tolist(), strict=True)
        links = list(map(list, rows))
        if not directed:
            note = "each link runs both ways; for one way, give "
            reading.notice(Message(note, Setting("directed")))
        if all(end.isdecimal() and len(end) < 19 for end in table.ends()):
            fields.setdefault("locations", sorted(table.ends(), key=int))
    elif isinstance(table, dict) and "links" in table:
        fields["links"] = {"directed": directed, **table}
        return
    else:
        raise InputError("links must be a list of from, to and length", "links")
    fields["links"] = {"links": links, "directed": directed}


def _settle_degrees(fields: dict[str, Any], reading: Reading) -> None:
    """Degrees are measured on the globe, where x is the longitude."""
    roles = reading.account.roles
    metric = fields.get("metric")
    settings = reading.settings
    if fields.keys() & {"distance", "grid", "links"} or settings.groups or settings.hierarchy:
        return
    if "latitude" in roles and metric is None:
        fields["metric"] = "haversine"
        reading.notice("latitude and longitude give distances along great circles, in kilometres")
    elif "latitude" in roles and metric != "haversine":
        doubt = "degrees are measured as if on a plane; for kilometres, give "
        reading.warn(Message(doubt, Setting("metric", "haversine")))
    elif (
        metric == "haversine" and "y" in roles and reading.account.name(roles["x"]).lower() == "'x'"
    ):
        points = fields["coordinates"]
        fields["coordinates"] = replace(points, values=points.values[:, ::-1])
        reading.notice("x is read as the longitude, and y as the latitude")


def _add_distance(fields: dict[str, Any], settings: TableSettings, notice: Notice) -> None:
    grid = fields.pop("grid", None)
    metric = fields.pop("metric", None)
    if settings.wrap and grid is None:
        raise InputError(Message(Setting("wrap"), " needs ", Setting("grid")), "wrap")
    ways: dict[str, Any] = {
        "distance": fields.get("distance"),
        "links": fields.pop("links", None),
        "grid": None if grid is None else {"grid": grid},
        "groups": settings.groups and {"groups": settings.groups},
        "hierarchy": _hierarchy(settings),
    }
    given = [name for name, form in ways.items() if form is not None]
    if len(given) > 1:
        first, second = map(Setting, given[:2])
        message = Message(first, " and ", second, " each state the distances; give one")
        raise InputError(message, "distance")
    if not given and "coordinates" not in fields:
        others = ("distance", "coordinates", "links", "grid", "hierarchy")
        listed = [part for name in others for part in (", ", Setting(name))][1:]
        message = Message("distance is missing; give ", *listed, " or ", Setting("groups"))
        raise InputError(message, "distance")
    form = ways[given[0]] if given else {"coordinates": fields["coordinates"]}
    if given and grid is None:
        if metric is not None:
            raise InputError(Message("a metric has no use with ", Setting(given[0])), "metric")
        if given == ["groups"] and not fields.get("maximize"):
            note = "distance: flows count only within a group, so minimising parts their ends; "
            notice(Message(note, "to keep them together, give ", Setting("maximize")))
        fields["distance"] = form
        return
    if metric is None:
        metric = "euclidean" if grid is None else "manhattan"
        note = f"distance: measured by the {metric} metric; for another, give "
        notice(Message(note, Setting("metric")))
    fields["distance"] = {**form, "metric": metric} | ({"wrap": True} if settings.wrap else {})


def _hierarchy(settings: TableSettings) -> dict[str, Any] | None:
    if settings.hierarchy is None and settings.costs is None:
        return None
    if settings.hierarchy is None:
        raise InputError(Message(Setting("costs"), " needs ", Setting("hierarchy")), "costs")
    if settings.costs is None:
        message = Message(Setting("hierarchy"), " needs ", Setting("costs"), ", one for each level")
        raise InputError(message, "costs")
    return {
        "hierarchy": by_level(settings.hierarchy, "hierarchy"),
        "costs": by_level(settings.costs, "costs"),
    }
