"""Bounds on a qap: Gilmore–Lawler and projection, or for a large one rearrangement."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from solver_core.families.qap.projection import projection_terms
from solver_core.model.arrays import Array, magnitude, matmul, widened
from solver_core.model.distance_sums import AFFORDABLE_PAIRS, extremes, is_summable, own_distances
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.matrices import nonzero_entries
from solver_core.model.pins import Pins, part

# The Gilmore–Lawler bound costs O(m³). Up to the first size plain Python is quicker than
# importing SciPy.
_PLAIN_LOCATIONS = 50
_MOST_LOCATIONS = 256
_EXACT_IN_FLOATS = 2.0**50
_ROUNDING = 1e-14  # a fractional bound is loosened by this share of the size of its terms
_EIGENVALUE_ROUNDING = 1e-12  # likewise for the projection bound, whole or not

# From flows and distances, a constant and placement costs whose sum is nowhere above their product.
Terms = Callable[[Array, Array], tuple[Any, Array]]


def bound(problem: FlowProblem) -> int | float | None:
    """No solution beats this. None if the problem is too large or has extra terms.

    Rules are left out: they only take solutions away, so the bound stays true.
    """
    locations = problem.shape[1]
    is_large_table = (
        isinstance(problem.held_distance, np.ndarray) and locations**2 > AFFORDABLE_PAIRS
    )
    if problem.extra_terms or is_large_table or not is_summable(problem.held_distance):
        return None
    if locations > _MOST_LOCATIONS:
        return rearrangement_bound(problem)
    scale = size_of_terms(problem)
    needs_integers = problem.whole and scale >= _EXACT_IN_FLOATS
    pins = Pins(problem)
    projection = _assignment_bound(problem, pins, projection_terms, np.float64)
    projection -= _EIGENVALUE_ROUNDING * scale
    if needs_integers and locations > _PLAIN_LOCATIONS:
        other = problem.sign * rearrangement_bound(problem)
    else:
        dtype = object if needs_integers else np.float64
        other = _assignment_bound(problem, pins, _gilmore_lawler_terms, dtype)
    if problem.whole:
        return problem.sign * max(int(other), math.ceil(projection))
    # Rearrangement is loosened by its own terms alone, so it survives outliers, and can be 0.
    plain = problem.sign * rearrangement_bound(problem)
    return problem.sign * float(max(other - _ROUNDING * scale, projection, plain)) + 0


def size_of_terms(problem: FlowProblem) -> float:
    """The terms of no objective add up to more, whatever their signs. Rounding grows with this."""
    flows = float(np.abs(problem.flow).sum(dtype=np.float64))
    return flows * magnitude(problem.distance) + len(problem.flow) * magnitude(problem.linear_costs)


def unpinned(problem: FlowProblem, pins: Pins, dtype: type) -> tuple[Any, Array, Array, Array]:
    """The QAP that pins leave, to be minimised: a constant, flows, distances and linear costs.

    Both diagonals are empty, and a ban is an infinite linear cost.
    """
    flow = problem.sign * part(problem.flow, pins.free, pins.free, dtype)
    distance = part(problem.distance, pins.vacant, pins.vacant, dtype)
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    linear = problem.sign * pins.placement_costs(pins.vacant, dtype)
    linear[~problem.allowed[np.ix_(pins.free, pins.vacant)]] = math.inf
    return problem.sign * pins.settled_cost(dtype), flow, distance, linear


def rearrangement_bound(problem: FlowProblem) -> int | float:
    """The objective if each flow could choose its own distance, which a perfect match meets.

    Whole numbers are exact: a qap is refused unless any pairing of its entries fits in 64 bits.
    """
    sign = problem.sign
    distance = problem.held_distance
    flows = nonzero_entries(problem.held_flow)
    is_own = np.equal(*flows.cells)
    own = np.sort(own_distances(distance))
    terms = [
        _best_products(flows.values[is_own], sign, lambda count, end: own[::end][:count]),
        _best_products(flows.values[~is_own], sign, partial(extremes, distance)),
    ]
    if problem.held_linear_costs is not None:
        terms.append(sign * _least_linear_costs(problem))
    best = sum(term.sum().item() for term in terms)
    if problem.whole:
        return int(best)
    return float(best - problem.sign * _ROUNDING * sum(np.abs(term).sum() for term in terms))


def _best_products(flows: Array, sign: int, distances: Callable[[int, int], Array]) -> Array:
    """Each flow times its distance: the shortest for those that cost, else the longest."""
    flows = widened(np.sort(flows))[::-sign]
    gaining = int(np.count_nonzero(flows < 0 if sign > 0 else flows > 0))
    chosen = np.concatenate([distances(len(flows) - gaining, 1), distances(gaining, -1)[::-1]])
    return np.asarray(flows * chosen)


def _least_linear_costs(problem: FlowProblem) -> Array:
    """For each facility, the least that it pays where it may stand; negated when maximising."""
    cells = problem.allowed_cells
    entries = nonzero_entries(problem.held_linear_costs)
    facilities, locations = entries.cells
    usable = cells.permits(facilities, locations)
    costs = problem.sign * widened(entries.values[usable])
    has_zero = np.bincount(facilities[usable], minlength=problem.shape[0]) < cells.choices
    least = np.where(has_zero, 0, costs.max(initial=0))
    np.minimum.at(least, facilities[usable], costs)
    return least


def _assignment_bound(problem: FlowProblem, pins: Pins, terms: Terms, dtype: type) -> Any:
    """The cheapest linear assignment, with `terms` for the flows among the free facilities.

    A maximised objective is negated.
    """
    settled, flow, distance, linear = unpinned(problem, pins, dtype)
    if not len(flow):
        return settled
    constant, costs = terms(flow, distance)
    costs += linear
    if len(problem.distance) <= _PLAIN_LOCATIONS:
        chosen = _cheapest_assignment(costs.tolist())
    else:
        from scipy.optimize import linear_sum_assignment

        chosen = linear_sum_assignment(costs)[1].tolist()
    return settled + constant + sum(costs[i, l] for i, l in enumerate(chosen))


def _gilmore_lawler_terms(flow: Array, distance: Array) -> tuple[int, Array]:
    """The least product of two rows pairs one in rising order with the other in falling order."""
    # Empty locations hold facilities without flow.
    spare = np.zeros((len(flow), len(distance) - len(flow)), flow.dtype)
    flows = np.sort(np.hstack([_off_diagonal(flow), spare]))
    return 0, matmul(flows, np.sort(_off_diagonal(distance))[:, ::-1].T)


def _off_diagonal(matrix: Array) -> Array:
    return matrix[~np.eye(len(matrix), dtype=bool)].reshape(len(matrix), len(matrix) - 1)


def _cheapest_assignment(costs: list[list[Any]]) -> list[int]:
    """A column for each row, by shortest augmenting paths; exact on Python's integers."""
    m = len(costs[0]) if costs else 0
    price: list[Any] = [0] * m
    holder = [-1] * m
    chosen = [-1] * len(costs)
    for start, start_costs in enumerate(costs):
        length = [cost - price[l] for l, cost in enumerate(start_costs)]
        reached_from = [start] * m
        unvisited = list(range(m))
        visited = []
        while holder[column := min(unvisited, key=length.__getitem__)] >= 0:
            unvisited.remove(column)
            visited.append(column)
            row = costs[holder[column]]
            offset = length[column] - row[column] + price[column]
            for l in unvisited:
                if (through := offset + row[l] - price[l]) < length[l]:
                    length[l] = through
                    reached_from[l] = holder[column]
        for l in visited:
            price[l] += length[l] - length[column]
        while column >= 0:
            i = reached_from[column]
            holder[column] = i
            chosen[i], column = column, chosen[i]
    return chosen
