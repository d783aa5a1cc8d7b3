"""Recognises the shape of the locations, in a formula or in a table with any numbering."""

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.formulas import Formula, PointDistances

_ROUNDING = 1e-9  # the share of a line's length by which a distance may be off


def even_line(distance: Array | Formula) -> Array | None:
    """The locations from one end to the other, if they are evenly spaced on a straight line."""
    count = len(distance)
    if count < 2:
        return None
    everywhere = np.arange(count)
    end = int(np.argmax(distance[np.zeros(count, int), everywhere]))
    from_end = distance[np.full(count, end), everywhere]
    line = np.argsort(from_end)
    spacing = float(from_end[line[-1]]) / (count - 1)

    def fits(distances: Array, steps: Array | int) -> bool:
        return bool(np.abs(distances - spacing * steps).max() <= _ROUNDING * spacing * count)

    if spacing <= 0 or not fits(from_end[line], everywhere):
        return None
    if isinstance(distance, Formula):
        # The triangle inequality fixes every other distance, once those of neighbours fit too.
        is_metric = isinstance(distance, PointDistances) and distance.metric != "squared"
        return line if is_metric and fits(distance[line[:-1], line[1:]], 1) else None
    places = np.argsort(line)
    rows = zip(distance, places, strict=True)
    return line if all(fits(row, np.abs(places - place)) for row, place in rows) else None
