"""Sparse matrices and distances by formula, as the plain arrays of a version-3 archive.

Each array is named after its matrix and its part, such as `flow_indices` or `distance_metric`.
"""

import re
from typing import Any, get_args

import numpy as np

from solver_core.model.arrays import Array, as_array, is_whole
from solver_core.model.distance_forms import between_points
from solver_core.model.errors import InputError, listing
from solver_core.model.formulas import Formula, PointDistances, UnitDistances
from solver_core.model.globe import checked_degrees
from solver_core.model.labelled import Labelled
from solver_core.model.matrices import Amounts, Held, is_sparse
from solver_core.model.short_forms import Metric

_SPARSE = {"shape", "indptr", "indices", "data"}
_POINTS = {"points", "metric"}
_WRAPPED = {*_POINTS, "periods"}
_UNITS = {"branching", "costs"}
_PART = "|".join(_SPARSE | _WRAPPED | _UNITS)
_MEMBER = re.compile(rf"(flow|linear|distance)_({_PART})")
_METRICS = (*get_args(Metric), "haversine")
_MOST_LOCATIONS = 2**31 - 1  # the kernels' indices have 32 bits


def is_compact(value: Any) -> bool:
    return is_sparse(value) or isinstance(value, Formula)


def packed(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields with each compact matrix in parts."""
    members: dict[str, Any] = {}
    for name, value in fields.items():
        if is_compact(value):
            members |= {f"{name}_{part}": array for part, array in _parts(value).items()}
        else:
            members[name] = value
    return members


def _parts(matrix: Any) -> dict[str, Any]:
    if isinstance(matrix, UnitDistances):
        return {"branching": matrix.branching, "costs": matrix.costs}
    if isinstance(matrix, PointDistances):
        wrap = {} if matrix.periods is None else {"periods": matrix.periods}
        return {"points": matrix.points, "metric": matrix.metric, **wrap}
    return {part: getattr(matrix, part) for part in sorted(_SPARSE)}


def unpacked(members: dict[str, Any]) -> dict[str, Any]:
    """The reverse of `packed`. No matrix takes more memory than its parts, once widened."""
    fields = {}
    matrices: dict[str, dict[str, Any]] = {}
    for name, value in members.items():
        if match := _MEMBER.fullmatch(name):
            matrices.setdefault(match[1], {})[match[2]] = value
        else:
            fields[name] = value
    for name, parts in matrices.items():
        if name in fields:
            raise InputError(f"the file holds {name} in two forms", name)
        fields[name] = _matrix(name, parts)
    return fields


def _matrix(name: str, parts: dict[str, Any]) -> Held:
    if name != "distance" and parts.keys() == _SPARSE:
        return _sparse(name, parts)
    if name == "distance" and parts.keys() in (_POINTS, _WRAPPED):
        return _points(name, parts)
    if name == "distance" and parts.keys() == _UNITS:
        return _units(name, parts)
    needed = "points and metric, or branching and costs"
    needed = needed if name == "distance" else listing(sorted(_SPARSE))
    raise InputError(f"{name} needs the parts {needed}, but has {listing(sorted(parts))}", name)


def _sparse(name: str, parts: dict[str, Any]) -> Amounts:
    from scipy.sparse import csr_array  # only here, as SciPy is slow to load

    shape, starts, columns = (_whole(name, parts, part) for part in ("shape", "indptr", "indices"))
    amounts = _vector(name, parts, "data")
    if len(shape) != 2 or shape.min() < 1 or shape.max() > _MOST_LOCATIONS:
        raise _damaged(name, "shape", "must be its rows and its columns")
    if len(starts) != shape[0] + 1 or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        raise _damaged(name, "indptr", "must rise from 0, with one entry more than there are rows")
    if not starts[-1] == len(columns) == len(amounts):
        raise _damaged(name, "indptr", f"must end at the length of {name}_indices and {name}_data")
    if ((columns < 0) | (columns >= shape[1])).any():
        raise _damaged(name, "indices", f"must be columns, from 0 to {shape[1] - 1}")
    return csr_array((amounts, columns, starts), shape=tuple(shape.tolist()))


def _points(name: str, parts: dict[str, Any]) -> PointDistances:
    points = as_array(parts["points"], f"{name}_points", 2)
    metric = parts["metric"]
    if not isinstance(metric, str) or metric not in _METRICS:
        raise _damaged(name, "metric", f"must be one of {listing(_METRICS)}")
    if metric == "haversine":
        checked_degrees(Labelled(points, (None, None)))
    unwrapped = between_points(points, metric)
    if "periods" not in parts:
        return unwrapped
    periods = _whole(name, parts, "periods").tolist()
    if metric == "haversine" or not _is_grid(points, periods):
        raise _damaged(name, "periods", "must be the lengths of the axes of a grid of its points")
    return PointDistances(points, metric, tuple(periods))


def _is_grid(points: Array, periods: list[int]) -> bool:
    if len(periods) != points.shape[1] or np.prod(periods, dtype=float) != len(points):
        return False
    return min(periods) > 0 and np.array_equal(
        points.T[::-1], np.unravel_index(np.arange(len(points)), periods[::-1])
    )


def _units(name: str, parts: dict[str, Any]) -> UnitDistances:
    branching = _whole(name, parts, "branching")
    costs = _vector(name, parts, "costs")
    if not 0 < len(branching) <= 32 or branching.min() < 1:
        raise _damaged(name, "branching", "must have 1 to 32 levels, each of at least 1")
    if np.log2(branching).sum() >= np.log2(_MOST_LOCATIONS):
        raise _damaged(name, "branching", f"must make fewer than {_MOST_LOCATIONS:,} locations")
    if len(costs) != len(branching) + 1:
        raise _damaged(name, "costs", "must have one entry more than there are levels")
    if costs[0] and costs.tolist() != [1, 0]:
        raise _damaged(name, "costs", "must begin with 0, unless it is 1, 0 for groups")
    return UnitDistances(branching.tolist(), costs)


def _vector(name: str, parts: dict[str, Any], part: str) -> Array:
    if isinstance(parts[part], list):  # as an empty array is read
        return np.zeros(0, np.int64)
    return as_array(parts[part], f"{name}_{part}", 1)


def _whole(name: str, parts: dict[str, Any], part: str) -> Array:
    vector = _vector(name, parts, part)
    if not is_whole(vector):
        raise _damaged(name, part, "must hold whole numbers")
    return vector


def _damaged(name: str, part: str, fault: str) -> InputError:
    return InputError(f"{name}_{part} {fault}", f"{name}_{part}")
