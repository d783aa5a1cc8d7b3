"""Locations given by latitude and longitude, in degrees."""

import re
from collections.abc import Iterable

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.errors import InputError, excerpt
from solver_core.model.labelled import Labelled

# Longitudes are written both from -180 to 180 and from 0 to 360.
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}
_LATITUDE = {"lat", "latitude"}
_LONGITUDE = {"lon", "lng", "long", "longitude"}


def are_degrees(headings: Iterable[object]) -> bool:
    """Whether the `headings` of some coordinates name a latitude and a longitude."""
    words = set(re.findall("[a-z]+", " ".join(map(str, headings)).casefold()))
    return bool(words & _LATITUDE and words & _LONGITUDE)


def checked_degrees(points: Labelled) -> Array:
    """Each location's latitude and longitude. They come in that order, unless headings differ."""
    degrees = points.values
    labels, headings = points.axes
    if degrees.shape[1] != 2:
        message = f"haversine takes a latitude and a longitude, not {degrees.shape[1]} coordinates"
        raise InputError(message, "coordinates")
    # Counted, since a part that both headings share may hold it too, as in "platform_lon".
    if headings and headings[1].casefold().count("lat") > headings[0].casefold().count("lat"):
        degrees = degrees[:, ::-1]
    for values, (name, (low, high)) in zip(degrees.T, _RANGES.items(), strict=True):
        for k in np.flatnonzero((values < low) | (values > high))[:1]:
            place = excerpt(labels[k]) if labels else f"location {k}"
            fault = f"the {name} of {place} is {values[k]}, not from {low} to {high} degrees"
            raise InputError(f"{fault}; a point is its latitude, then its longitude", "coordinates")
    return degrees


def map_points(degrees: Array) -> Array:
    """Points to draw, with north up and east to the right, in one piece across the date line."""
    latitude, longitude = degrees.T
    middle = np.angle(np.exp(1j * np.radians(longitude)).sum(), deg=True)
    east = ((longitude - middle + 180) % 360 - 180) * np.cos(np.radians(latitude.mean()))
    # Maps are drawn with y running down, as a grid's rows do. Rounding hides the last bits, in
    # which platforms differ.
    return np.column_stack([east, -latitude]).round(7)
