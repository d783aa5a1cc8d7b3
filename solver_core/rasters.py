"""Lays out locations for drawing: layers side by side, and many locations as pixels."""

import math

import numpy as np

from solver_core.model.arrays import Array

_MOST_PIXELS = 1000  # along a side; a plot shows no more
_LAYER_GAP = 0.1  # between layers, as a share of their width; one empty row is added to it
_POINTS_A_PIXEL = 5  # where they are scattered, so that chance leaves under 1% of the pixels empty


def on_a_plane(coordinates: Array) -> tuple[Array, int]:
    """An x and a y for each location, and the number of layers that lie side by side.

    Points in space that hide each other from above, as those of a grid do, are parted by height.
    """
    points = np.pad(coordinates.astype(float), ((0, 0), (0, 2)))
    plane = points[:, :2]
    heights, layers = np.unique(points[:, 2], return_inverse=True)
    if len(heights) == 1 or 2 * len(np.unique(plane, axis=0)) > len(plane):
        return plane, 1
    spans = np.ptp(plane, axis=0)
    step = _spacing(plane) or 1
    pitch = spans + step * (2 + _LAYER_GAP * spans.max() // step)
    across = min(len(heights), math.ceil(math.sqrt(len(heights) * pitch[1] / pitch[0])))
    rows, columns = np.divmod(layers, across)
    return plane + np.column_stack([columns, rows]) * pitch, len(heights)


def pixels_of(points: Array) -> tuple[Array, tuple[int, int], tuple[float, float, float, float]]:
    """Each point's pixel, counted row by row; the picture's shape; and its extent for `imshow`.

    The points of a grid get a pixel each.
    """
    low = points.min(axis=0)
    spans = np.ptp(points, axis=0)
    area = np.prod(spans[spans > 0])
    scattered = (_POINTS_A_PIXEL * area / len(points)) ** (1 / max(1, int(np.count_nonzero(spans))))
    spacing = _spacing(points)
    is_grid = _POINTS_A_PIXEL * spacing >= scattered
    pitch = np.maximum(spacing if is_grid else scattered, spans / _MOST_PIXELS)
    columns, rows = np.rint((points - low) / pitch).astype(int).T
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    left, top = low - pitch / 2
    extent = (left, left + width * pitch[0], top + height * pitch[1], top)
    return rows * width + columns, (height, width), extent


def _spacing(points: Array) -> float:
    """The smallest step along either axis, or 0 if all points coincide."""
    steps = np.concatenate([np.diff(np.unique(axis)) for axis in points.T])
    return float(steps.min()) if len(steps) else 0.0
