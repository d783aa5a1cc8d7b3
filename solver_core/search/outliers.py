"""Finds costs that dwarf the others, such as 1e9 for "never", and brings them within reach.

Searches run on the `tamed` copy of a problem, so that rounding does not swallow the ordinary costs.
An outlier still outweighs them there, so scales and temperatures are measured on `clipped` arrays.
"""

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from solver_core.model.arrays import Array, is_whole, magnitude
from solver_core.model.distance_sums import AFFORDABLE_PAIRS
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.formulas import Formula, PointDistances
from solver_core.model.matrices import Held, is_sparse, stored, with_stored
from solver_core.model.problem import Problem
from solver_core.model.result import TIGHT_TOLERANCE

# An entry is an outlier if it lies above a gap of this ratio in the sizes of the entries. Flows
# that span many orders of magnitude leave no such gap, and all of them are ordinary.
_GAP = 100.0
# Gaps below this quantile do not count: they set apart a few tiny entries, not a few huge ones.
_TYPICAL_QUANTILE = 0.25
_SAMPLE = 4096  # entries, which is plenty for a quartile
_LEAST_SAMPLE = 64  # with fewer that are not zero, the zeros are set aside before sampling
# Fractions have no least step. Where an outlier multiplies them, a difference of this share of the
# largest still outweighs all ordinary costs.
_FRACTIONAL_STEP = 1e-4
# Sums of unequal outliers can be closer together than any two outliers are.
_MARGIN_FOR_SUMS = 100.0
# Outliers this close, relatively, are one number with ordinary costs added to it.
_SAME_LEVEL = 1e-6
# An offset below this many times the spread of the entries costs too few digits to matter.
_LARGE_OFFSET = 1e6

_LINEAR = ("linear", "c", "d")


def tamed(problem: Problem) -> Problem:
    """A copy whose outliers just outweigh its ordinary costs, or `problem` itself if they do.

    Args:
        problem: Of any type. A bottleneck is left alone, as its costs are never added up.
    """
    if getattr(problem, "is_bottleneck", False):
        return problem
    held = {
        name: a for name, a in problem.held.items() if name in ("q", *_LINEAR) or _partner(name)
    }
    if isinstance(problem, FlowProblem) and problem.relocation_cost is not None:
        held["linear"] = problem.linear_costs
    given = {name: _numbers(matrix) for name, matrix in held.items()}
    # What a common part of the flows costs depends on which locations are used.
    costs = {
        name: a if name.endswith("flow") or is_sparse(held[name]) else _without_offset(a)
        for name, a in given.items()
    }
    # There may be ranks of outliers, such as 1e9 for "avoid" and 1e30 for "never".
    for highest_gap in (False, True):
        ceilings = _ceilings(costs, highest_gap)
        if all(limit == math.inf for limit in ceilings.values()):
            break
        costs = _compressed(problem, costs, ceilings)
    changed = {
        name: with_stored(held[name], a) for name, a in costs.items() if a is not given[name]
    }
    return _with_costs(problem, held | changed) if changed else problem


def _numbers(matrix: Held) -> Array:
    """The numbers to look at. A formula shows just its largest, unless a point lies far out."""
    if not isinstance(matrix, Formula):
        return stored(matrix)
    largest = np.array([matrix.largest]).astype(matrix.dtype)
    if isinstance(matrix, PointDistances) and len(matrix) ** 2 <= AFFORDABLE_PAIRS:
        sources, sinks = np.random.default_rng(0).integers(len(matrix), size=(2, _SAMPLE))
        if ceiling(np.append(matrix[sources, sinks], largest)) < math.inf:
            return matrix.toarray()
    return largest


def _with_costs(problem: Problem, costs: dict[str, Any]) -> Problem:
    fields = problem.held_fields()
    fields |= {name: array for name, array in costs.items() if "." not in name}
    if not isinstance(problem, FlowProblem):
        return type(problem).model_construct(**fields)
    fields["relocation_cost"] = None  # it is part of `linear` now
    fields["extra_terms"] = [
        {part: costs[f"extra_terms[{k}].{part}"] for part in term}
        for k, term in enumerate(problem.extra_terms)
    ]
    copy = type(problem).model_construct(**fields)
    vars(copy)["allowed_cells"] = problem.allowed_cells
    vars(copy)["rules"] = problem.rules  # distance rules still measure the user's own distances
    return copy


def _partner(name: str) -> str | None:
    """The name of the distance that multiplies a flow, or the reverse."""
    for own, other in (("flow", "distance"), ("distance", "flow")):
        if name.endswith(own):
            return name.removesuffix(own) + other
    return None


def _products(costs: Mapping[str, Array]) -> list[tuple[str, ...]]:
    return [(name, cast(str, _partner(name))) for name in costs if name.endswith("flow")]


def clipped(array: Array) -> Array:
    """`array` with each outlier cut down to the size of the largest ordinary entry.

    Args:
        array: Costs, in any shape. If most of those that are not zero are huge, none is cut.
    """
    sizes = _sampled_sizes(array)
    limit = ceiling(array, float(sizes[len(sizes) // 2])) if len(sizes) else math.inf
    return array if limit == math.inf else np.clip(array.astype(np.float64), -limit, limit)


def ceiling(array: Array, typical: float = 0.0, highest_gap: bool = False) -> float:
    """The size of the largest ordinary entry, or infinity if there is no outlier.

    Args:
        array: Costs, in any shape.
        typical: A size that is known to be ordinary. By default the entries decide.
        highest_gap: Whether only the entries above the highest gap are outliers, not the lowest.
    """
    sample = _sampled_sizes(array)
    if len(sample) == 0:
        return math.inf
    typical = typical or float(sample[int(_TYPICAL_QUANTILE * len(sample))])
    # The sample nearly always shows that there is no gap, which saves sorting the whole array.
    typical = min(_below_gaps(sample, typical), default=max(typical, float(sample[-1])))
    if magnitude(array) <= _GAP * typical:
        return math.inf
    above = np.abs(array[(array > typical) | (array < -typical)].astype(np.float64))
    choose = max if highest_gap else min
    return choose(_below_gaps(np.unique(above), typical), default=math.inf)


def _below_gaps(rising: Array, least: float) -> list[float]:
    sizes = np.append(least, rising[rising > least])
    return list(sizes[:-1][sizes[1:] > _GAP * sizes[:-1]].tolist())


def _sample(array: Array) -> Array:
    if array.size <= _SAMPLE:
        return array.ravel()
    return np.asarray(array.flat[np.random.default_rng(0).integers(array.size, size=_SAMPLE)])


def _sampled_sizes(array: Array) -> Array:
    """The sizes of some of the entries that are not zero, in rising order."""
    entries = _sample(array)
    if np.count_nonzero(entries) < _LEAST_SAMPLE:
        entries = _sample(array[array != 0])
    return np.sort(np.abs(entries[entries != 0].astype(np.float64)))


def _without_offset(array: Array) -> Array:
    """Takes a large common part out of the entries, since all solutions pay it alike."""
    entries = np.sort(_sample(array))
    low, middle, high = (entries[len(entries) * k // 4].item() for k in (1, 2, 3))
    rounding = 0 if is_whole(array) else TIGHT_TOLERANCE * abs(middle)
    if not rounding < high - low < abs(middle) / _LARGE_OFFSET:
        return array
    # Entries of the other sign would grow, and could overflow.
    return array if array.min() < 0 < array.max() else _read_only(array - middle)


def _ceilings(costs: Mapping[str, Array], highest_gap: bool) -> dict[str, float]:
    """Linear costs are held against the interactions, since they may be nothing but outliers."""
    factors = [name for name in costs if name not in _LINEAR]
    ceilings = {name: ceiling(costs[name], highest_gap=highest_gap) for name in factors}
    if len(factors) < len(costs):
        interaction = max(
            math.prod(min(ceilings[name], magnitude(costs[name])) for name in product)
            for product in _products(costs) or [tuple(factors)]
        )
        for name in costs.keys() - factors:
            ceilings[name] = ceiling(costs[name], interaction, highest_gap)
    return ceilings


def _compressed(
    problem: Problem, costs: dict[str, Array], ceilings: Mapping[str, float]
) -> dict[str, Array]:
    """Shrinks all outliers by one factor, so that they keep their ratios to each other.

    Outliers that lie close together, as 1e9 + 3 and 1e9 + 5 do, form a level. Only the level
    shrinks, and each keeps its difference from it, which is an ordinary cost.
    """
    largest = {name: min(ceilings[name], magnitude(array)) for name, array in costs.items()}
    spread = _ordinary_spread(problem, costs, largest)
    levels = {}
    factor = 0.0
    for name, array in costs.items():
        if ceilings[name] == math.inf:
            continue
        partner = _partner(name)
        weight = 1.0 if partner is None else largest[partner]
        if not weight or not spread:
            return costs
        step = 1.0 if partner is None else _least_step(costs[partner], weight)
        cells = np.abs(array.astype(np.float64)) > ceilings[name]
        level, width = _levels(np.abs(array[cells]), spread / weight)
        levels[name] = cells, level
        steps = np.diff(np.unique(level), prepend=0)
        margin = 1.0 if len(steps) == 1 else _MARGIN_FOR_SUMS
        outweighed = spread + 2 * width * weight * min(len(level), problem.terms)
        factor = max(factor, margin * outweighed / step / float(steps.min()))
    if len({level.min().item() for _, level in levels.values()}) > 1:
        factor *= _MARGIN_FOR_SUMS
    if factor >= 1:
        return costs
    is_rounded = problem.whole
    return costs | {
        name: _shrunk(costs[name], *levels[name], factor, is_rounded) for name in levels
    }


def _least_step(factors: Array, largest: float) -> float:
    """The least change in what multiplies an outlier that must outweigh all ordinary costs."""
    if is_whole(factors):
        return 1.0
    return min(_FRACTIONAL_STEP * largest, float(np.abs(factors[factors != 0]).min()))


def _ordinary_spread(
    problem: Problem, costs: Mapping[str, Array], largest: Mapping[str, float]
) -> float:
    """A bound on how much the ordinary costs of two solutions differ."""
    if "q" in costs:
        bound = problem.terms * largest["q"]
    else:
        bound = 0.0
        for flow, distance in _products(costs):
            flows = np.minimum(np.abs(costs[flow].astype(np.float64)), largest[flow])
            bound += float(flows.sum()) * largest[distance]
    rows = sum(side.length for side in problem.sides)
    return 2 * (bound + rows * max(largest.get(name, 0.0) for name in _LINEAR))


def _levels(sizes: Array, apart: float) -> tuple[Array, float]:
    """For each size, the least of its level; and how far any size lies above its level."""
    distinct = np.unique(sizes)
    is_new_level = np.diff(distinct) > np.maximum(apart, _SAME_LEVEL * distinct[1:])
    firsts = distinct[np.append(True, is_new_level)]
    level = firsts[np.searchsorted(firsts, sizes, side="right") - 1]
    return level, float((sizes - level).max())


def _shrunk(array: Array, cells: Array, level: Array, factor: float, is_rounded: bool) -> Array:
    """Beside small fractions a level may shrink below 1, where rounding would merge it."""
    lowered = np.ceil(level * factor).astype(array.dtype) if is_rounded else level * factor
    result = array.astype(lowered.dtype)
    result[cells] = np.sign(array[cells]) * (np.abs(array[cells]) - level + lowered)
    return _read_only(result)


def _read_only(array: Array) -> Array:
    array.flags.writeable = False  # as the user's arrays are: to Numba that is part of the type
    return array
