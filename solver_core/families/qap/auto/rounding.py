"""A copy of a QAP in small whole numbers, which fits the fastest swap table.

Each matrix loses the part that all solutions pay, has its avoidable outliers cut down, and is
scaled and rounded. Linear costs and bans are scaled with the product of the two.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from solver_core.families.qap.presolve import ReducedQap, terms_of
from solver_core.families.qap.swap_table_layout import swap_bounds
from solver_core.model.arrays import Array, magnitude
from solver_core.search.outliers import ceiling

# What the narrow table holds, less a margin for entries that are rounded up.
_LARGEST_FACTOR = 2**15 - 16
_LARGEST_SUM = 0.95 * 2**31
# An entry is blurred if rounding changes it by more than this share of itself.
_BLUR = 0.01
# With more of a matrix's entries blurred, the copy would misplace the light facilities.
_MOST_BLURRED = 0.1
_SAMPLE = 10_000  # entries, which tell that share to within a hundredth
# An outlier becomes this many times the largest ordinary entry: enough to be shunned, and little
# enough for a tabu search to pass through.
_OUTLIER_RATIO = 4
_BAN_RATIO = 2  # times a facility's largest cost, since a swap gains at most that of two
_NOISE_DEVIATIONS = 2  # a search on the true data seldom gains more than this much rounding noise


class Rounding(NamedTuple):
    """A cost c of `copy` stands for the true cost `offset + unit·c`."""

    copy: ReducedQap
    unit: float
    offset: float
    error: float  # the most that this is off, for a solution that pays no outlier and no ban
    noise: float  # how far it is usually off, at most


class _Factor:
    """The flows or the distances, without their common part."""

    def __init__(self, matrix: Array) -> None:
        between = ~np.eye(len(matrix), dtype=bool)
        entries = matrix[between]
        self.common = np.clip(0, entries.min(), entries.max()).item()
        self.values = np.where(between, matrix - self.common, 0).astype(np.float64)
        self.total = float(self.values.sum())
        self.zeros = len(entries) - np.count_nonzero(self.values)
        self.is_clipped = False

    def clip(self, partner: "_Factor") -> None:
        """Cuts the outliers down, if the partner has enough zeros to meet them all."""
        limit = ceiling(self.values)
        if 0 < np.count_nonzero(np.abs(self.values) > limit) <= partner.zeros:
            self.values = self.values.clip(-_OUTLIER_RATIO * limit, _OUTLIER_RATIO * limit)
            self.is_clipped = True


class _Scaling:
    """The scales that one matrix can take, and what each loses."""

    def __init__(self, values: Array, span: float) -> None:
        self.size = magnitude(values)
        self._largest = _LARGEST_FACTOR / span
        self._is_whole = np.array_equal(values, np.rint(values))
        entries = values[values != 0]
        if len(entries) > _SAMPLE:
            entries = np.random.default_rng(0).choice(entries, _SAMPLE)
        self._sample = entries

    def at_most(self, wanted: float) -> float:
        scale = min(wanted, self._largest)
        return 1.0 if self._is_whole and scale >= 1 else scale

    def errors(self, scale: float) -> Array:
        """What rounding changes of each sampled entry, as a share of it."""
        return np.asarray(np.abs(np.rint(scale * self._sample) / (scale * self._sample) - 1))


def rounded(reduced: ReducedQap, is_narrow: bool) -> Rounding | None:
    """The copy to search on, or None if it would gain nothing or lose too much.

    Args:
        reduced: The true problem.
        is_narrow: Whether that fits the narrow table, so that only clipping can gain anything.
    """
    if reduced.size < 2 or (
        is_narrow and ceiling(reduced.flow) == ceiling(reduced.distance) == math.inf
    ):
        return None
    flow = _Factor(reduced.flow)
    distance = _Factor(reduced.distance)
    flow.clip(distance)
    distance.clip(flow)
    if is_narrow and not (flow.is_clipped or distance.is_clipped):
        return None
    result = copy.copy(reduced)
    result.flow = flow.values
    result.distance = distance.values
    scales = _fit(result)
    if scales is None:
        return None
    error, noise = _round(result, *scales)
    pairs = reduced.size * (reduced.size - 1)
    offset = flow.common * distance.total + distance.common * (flow.total + pairs * flow.common)
    return Rounding(result, 1 / math.prod(scales), offset, error, noise)


def _fit(problem: ReducedQap) -> tuple[float, float] | None:
    """Cuts down the bans and linear outliers, and gives the scales of flow and distance."""
    terms = terms_of(problem)
    reach, _ = swap_bounds(terms, np.zeros(1))
    if not 1e-200 < reach < 1e200:  # there are no interactions, or a scale could overflow
        return None
    allowed_costs = np.where(problem.allowed, problem.linear, 0)
    ordinary = min(ceiling(allowed_costs, reach), magnitude(allowed_costs))
    ban = _BAN_RATIO * (reach + ordinary)
    problem.linear = np.where(problem.allowed, np.minimum(problem.linear, ban), ban)
    own, swap_bound = swap_bounds(terms, problem.linear)
    flow = _Scaling(problem.flow, len(terms) * float(np.ptp(terms[0][0])) or reach)
    distance = _Scaling(problem.distance, len(terms) * float(np.ptp(terms[0][1])) or reach)
    return _best_scales(flow, distance, _LARGEST_SUM / (own + 3 * swap_bound))


def _best_scales(flow: _Scaling, distance: _Scaling, room: float) -> tuple[float, float] | None:
    """Shares out `room`, the largest product of the scales: evenly, or to keep a matrix exact."""
    even = math.sqrt(room * distance.size) / math.sqrt(flow.size)
    candidates = []
    for wanted in (even, 1.0, room):
        distance_scale = distance.at_most(room / flow.at_most(wanted))
        flow_scale = flow.at_most(room / distance_scale)
        errors = (flow.errors(flow_scale), distance.errors(distance_scale))
        if all(np.mean(shares > _BLUR) <= _MOST_BLURRED for shares in errors):
            candidates.append((sum(shares.mean() for shares in errors), flow_scale, distance_scale))
    return min(candidates)[1:] if candidates else None


def _round(problem: ReducedQap, flow_scale: float, distance_scale: float) -> tuple[float, float]:
    """Scales and rounds `problem`. Gives the `error` and the `noise` of its costs."""
    problem.cost_type = np.int64
    problem.flow, flow_error = _whole(problem.flow, flow_scale)
    problem.distance, distance_error = _whole(problem.distance, distance_scale)
    problem.linear, linear_error = _whole(problem.linear, flow_scale * distance_scale)
    error = problem.size * (linear_error + problem.size * flow_error * distance_error)
    variance = problem.size * linear_error**2
    for worst, partner in ((flow_error, problem.distance), (distance_error, problem.flow)):
        error += worst * float(np.abs(partner).sum())
        variance += worst**2 * float(np.square(partner).sum())
    unit = 1 / (flow_scale * distance_scale)
    return unit * error, unit * _NOISE_DEVIATIONS * math.sqrt(variance)


def _whole(values: Array, scale: float) -> tuple[Array, float]:
    """The scaled values as whole numbers, and the most that rounding changed one."""
    scaled = scale * values
    whole = np.rint(scaled).astype(np.int64)
    return whole, magnitude(scaled - whole)
