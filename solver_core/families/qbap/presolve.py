"""Turns a qbap into the forms that its kernels take."""

import numpy as np

from solver_core.families.qbap.conflicts import Layers
from solver_core.families.qbap.pairs import ReducedQbap
from solver_core.families.qbap.problem import Qbap
from solver_core.jit.lanes import LANES, aligned
from solver_core.jit.precision import wide_type
from solver_core.model.arrays import Array, magnitude
from solver_core.model.pins import Pins


def reduced(problem: Qbap) -> ReducedQbap:
    """`problem` as the kernels take it.

    Pinned facilities stay in, because a maximum does not fold into a linear term as a sum does.
    Their locations are closed to all others.
    """
    facilities, size = problem.allowed.shape
    # Costs are only compared, never subtracted, so they may use all 64 bits.
    bound = magnitude(problem.flow) * magnitude(problem.distance)
    number = wide_type(problem.whole, min(bound, 2.0**61))
    flow: Array = problem.flow.astype(number)
    distance: Array = problem.distance.astype(number)
    pins = Pins(problem)
    allowed = np.ones((size, size), bool)
    allowed[:facilities] = problem.allowed
    allowed[:, pins.taken] = False
    allowed[pins.pinned, pins.taken] = True
    floor = np.outer([flow.min(), flow.max()], [distance.min(), distance.max()]).min()
    return ReducedQbap(flow, distance, allowed, completed(problem.any_solution(), size), floor)


def completed(assignment: Array, size: int) -> Array:
    """`assignment` followed by those of the `size` locations that it leaves spare."""
    return np.concatenate([assignment, np.setdiff1d(np.arange(size), assignment)])


def layered(problem: ReducedQbap) -> Layers:
    """The pair costs of `problem`, as layers of factors and ranked distances."""
    flow = problem.flow
    distance = problem.distance
    # If one matrix is symmetric and not negative, only the larger direction of the other counts.
    if _is_symmetric(distance) and distance.min() >= 0:
        flow = np.maximum(flow, flow.T)
    elif _is_symmetric(flow) and flow.min() >= 0:
        distance = np.maximum(distance, distance.T)
    apart = ~np.eye(len(flow), dtype=bool)
    parts = [(np.where(apart & (flow >= 0), flow, -1), distance)]
    if (apart & (flow < 0)).any():
        parts.append((np.where(apart & (flow < 0), -flow, -1), -distance))
    ranked = [(factors, *np.unique(signed, return_inverse=True)) for factors, signed in parts]
    if not (_is_symmetric(flow) and _is_symmetric(distance)):
        ranked += [(factors.T, values, ranks.T) for factors, values, ranks in ranked]
    factors, values, ranks = (np.array(column, order="C") for column in zip(*ranked, strict=True))

    size = len(distance)
    shape = (len(ranks), size, size + -size % LANES)
    padded = aligned(int(np.prod(shape)), np.int32).reshape(shape)
    padded[:] = -1
    padded[:, :, :size] = np.where(np.eye(size, dtype=bool), -1, ranks)
    return Layers(factors, values, padded)


def _is_symmetric(matrix: Array) -> bool:
    return np.array_equal(matrix, matrix.T)
