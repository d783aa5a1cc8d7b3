"""Bounds on a qap: Gilmore and Lawler's, and for a large one the rearrangement bound."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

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
    flows = float(np.abs(problem.flow).sum(dtype=np.float64))
    scale = flows * magnitude(problem.distance) + len(problem.flow) * magnitude(
        problem.linear_costs
    )
    needs_integers = problem.whole and scale >= _EXACT_IN_FLOATS
    plain = len(problem.distance) <= _PLAIN_LOCATIONS
    if needs_integers and not plain:
        return rearrangement_bound(problem)
    settled, costs, allowed = _placement_costs(problem, object if needs_integers else np.float64)
    costs[~allowed] = math.inf
    if plain:
        chosen = _cheapest_assignment(costs.tolist())
    else:
        from scipy.optimize import linear_sum_assignment

        chosen = linear_sum_assignment(costs)[1].tolist()
    least = settled + sum(costs[i, l] for i, l in enumerate(chosen))
    return problem.sign * (int(least) if problem.whole else float(least - _ROUNDING * scale)) + 0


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


def _placement_costs(problem: FlowProblem, dtype: type) -> tuple[Any, Array, Array]:
    """The cost among pinned facilities; the least that each other one adds at each spare place.

    A maximised objective is negated.
    """
    pins = Pins(problem)
    free = pins.free
    vacant = pins.vacant
    costs = problem.sign * pins.placement_costs(vacant, dtype)
    if len(free):
        # Empty locations hold facilities without flow. The least product of two rows pairs the
        # entries of one in rising order with those of the other in falling order.
        flows = problem.sign * _off_diagonal(part(problem.flow, free, free, dtype))
        flows = np.hstack([flows, np.zeros((len(flows), len(vacant) - len(flows)), dtype)])
        distances = _off_diagonal(part(problem.distance, vacant, vacant, dtype))
        costs += matmul(np.sort(flows), np.sort(distances)[:, ::-1].T)
    settled = problem.sign * pins.settled_cost(dtype)
    return settled, costs, problem.allowed[np.ix_(free, vacant)]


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
