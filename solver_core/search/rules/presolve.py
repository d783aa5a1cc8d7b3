"""Reduces a problem with rules to the one form that the annealing takes."""

import numpy as np

from solver_core.jit.precision import cost_offset
from solver_core.model.arrays import Array, magnitude
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.rules import Rules
from solver_core.search.outliers import ceiling, clipped
from solver_core.search.rules.folding import Folding, whole_loads
from solver_core.search.rules.tables import RuledProblem

# The measures of how far two locations are from breaking a pair rule.
_APART, _NOT_NEAR, _NOT_FAR = range(3)
# float32 holds whole numbers up to 2**24, and a swap adds up several entries of the table.
_EXACT_IN_FLOAT32 = 2.0**24 / 8


def ruled_problem(problem: FlowProblem, folding: Folding) -> RuledProblem:
    """The arrays that the kernels search, for `problem` with its groups made by `folding`."""
    flows, distances, linear = _costs(problem, folding)
    stakes = np.abs(linear).max(axis=1)
    for flow, distance in zip(flows, distances, strict=True):
        stakes += np.abs(flow).sum(axis=0) * magnitude(distance)
    is_small = max(stakes.max(), magnitude(distances)) < _EXACT_IN_FLOAT32
    number = np.float32 if problem.whole and is_small else np.float64
    rise = distances - np.diagonal(distances, axis1=1, axis2=2)[:, None, :]

    rules = problem.rules
    gaps, pairs = _pair_rules(rules, folding.group_of)
    banned = ~folding.allowed
    inside = pairs[:, 0] == pairs[:, 1]
    for group, _, measure, least in pairs[inside]:
        banned[group] |= np.diagonal(gaps[measure]) < least
    # A pin's own rules are checked already.
    banned[folding.free :] = ~folding.allowed[folding.free :]
    pairs = pairs[~inside]
    ends = pairs[:, :2].ravel()
    linked = np.zeros((len(linear), len(linear)), bool)
    linked[ends, pairs[:, 1::-1].ravel()] = True

    distinct = problem.sides[0].distinct
    # Swaps keep the one resource of distinct locations, their seats, by themselves.
    resources = slice(0 if distinct else None)
    demands, room, floor = whole_loads(problem.load_limits())
    away = folding.summed(problem.relocating_cells())
    return RuledProblem(
        flows=np.ascontiguousarray(flows, number),
        distances=np.ascontiguousarray(distances, number),
        detours=np.ascontiguousarray(rise + rise.transpose(0, 2, 1), number),
        linear=np.ascontiguousarray(linear, number),
        constant=0.0 if problem.whole else cost_offset(float(stakes.sum())),
        banned=np.ascontiguousarray(banned),
        gaps=gaps,
        pairs=pairs,
        rules_from=np.append(0, np.cumsum(np.bincount(ends, minlength=len(linear)))),
        rules_of=np.argsort(ends, kind="stable") // 2,
        linked=linked,
        demands=folding.summed(demands[:, resources]),
        room=room[:, resources].copy(),
        floor=floor[:, resources].copy(),
        away=away.astype(np.int32),
        budget=int(rules.max_relocations or 0) if rules.limits_relocations else len(problem.flow),
        free=folding.free,
        distinct=distinct,
    )


def _costs(problem: FlowProblem, folding: Folding) -> tuple[Array, Array, Array]:
    """The terms of the placement table, and the linear costs, all to be minimised.

    A product is one term if either of its matrices is symmetric, and otherwise one for each way.
    """
    linear = np.zeros(folding.allowed.shape)
    if problem.linear_costs is not None:
        linear += problem.sign * folding.summed(problem.linear_costs.astype(np.float64))
    terms = []
    for given_flow, given_distance in problem.products:
        flow = problem.sign * folding.between_groups(given_flow.astype(np.float64))
        distance = given_distance.astype(np.float64)
        linear += np.outer(np.diagonal(flow), np.diagonal(distance))
        np.fill_diagonal(flow, 0)
        if np.array_equal(distance, distance.T):
            terms.append((flow + flow.T, distance))
        elif np.array_equal(flow, flow.T):
            terms.append((flow, distance + distance.T))
        else:
            terms += [(flow, distance), (flow.T, distance.T)]
    flows, distances = zip(*terms, strict=True)
    return np.array(flows), np.array(distances), linear - linear.min(axis=1, keepdims=True)


def _pair_rules(rules: Rules, group_of: Array) -> tuple[Array, Array]:
    """`gaps` and `pairs`. Gaps are the ranks of distances, which compare exactly in any type."""
    distance = rules.distance
    gaps = [1 - np.eye(len(distance), dtype=np.int32)]
    rows = [np.zeros((0, 4), np.int64)]
    for members in rules.apart:
        first, second = members[np.array(np.triu_indices(len(members), 1))]
        rows.append(np.column_stack(np.broadcast_arrays(first, second, _APART, 1)))
    if rules.spacings:
        levels = np.unique(distance)
        ranks = np.searchsorted(levels, distance)
        gaps += [np.minimum(ranks, ranks.T), -np.maximum(ranks, ranks.T)]
        for spacing in rules.spacings:
            least, most = rules.kept_range(spacing)
            if least > levels[0]:
                rows.append(np.array([[*spacing[:2], _NOT_NEAR, np.searchsorted(levels, least)]]))
            if most < levels[-1]:
                highest = np.searchsorted(levels, most, side="right") - 1
                rows.append(np.array([[*spacing[:2], _NOT_FAR, -highest]]))
    pairs = np.concatenate(rows)
    pairs[:, :2] = np.sort(group_of[pairs[:, :2]], axis=1)
    return np.array(gaps, np.int32), np.ascontiguousarray(np.unique(pairs, axis=0))


def stake(problem: RuledProblem) -> float:
    """About how much a facility's ordinary costs vary from one location to another."""
    interactions = 0.0
    for flow, distance in zip(problem.flows, problem.distances, strict=True):
        # A facility's flows pull in different directions, so they add up as a random walk does.
        pull = np.hypot.reduce(clipped(flow).astype(np.float64), axis=0).mean()
        interactions += float(pull) * _spread(clipped(distance))
    limit = ceiling(problem.linear, interactions)
    return interactions + _spread(np.clip(problem.linear, -limit, limit), axis=1) or 1.0


def _spread(values: Array, axis: int | None = None) -> float:
    return float(np.abs(values - values.mean(axis, np.float64, keepdims=True)).mean())
