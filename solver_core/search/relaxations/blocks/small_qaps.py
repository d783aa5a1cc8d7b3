"""Tabu search on many small QAPs at once, each step a few array operations for all of them."""

from collections.abc import Generator

import numpy as np

from solver_core.model.arrays import Array

_STEPS_PER_FACILITY = 5  # a descent takes under one, so this visits several local minima
_LEAST_TENURE = 2  # drawn up to the size; a tenure of one bars only undoing


def solve_small(
    flows: Array, distances: Array, linear: Array, rng: np.random.Generator
) -> Generator[None, None, tuple[Array, Array]]:
    """The lowest cost found for each problem, and the assignment that has it.

    Args:
        flows: problems×terms×k×k, symmetric and with zero diagonals.
        distances: Likewise. The cost is the sum over all terms.
        linear: problems×k×k.
        rng: Draws the starts and the tenures.
    """
    count, size, _ = linear.shape
    each = np.arange(count)
    places = np.tile(np.arange(size), (count, 1))
    # These two follow the swaps: their entry j is for the location that facility j holds.
    distances = distances.copy()
    linear = linear.copy()
    tabu_until = np.zeros(linear.shape, np.int32)

    def swap(first: Array, second: Array) -> None:
        for array in (
            places,
            linear.swapaxes(1, 2),
            tabu_until.swapaxes(1, 2),
            distances.swapaxes(1, 2),
            distances.swapaxes(1, 3),
        ):
            array[each, first], array[each, second] = array[each, second], array[each, first]

    for facility in range(1, size):
        swap(np.full(count, facility), rng.integers(np.full(count, facility + 1)))
    lowest = np.full(count, np.inf)
    best = places.copy()
    for step in range(_STEPS_PER_FACILITY * size):
        costs, changes = costs_and_changes(flows, distances, linear)
        best[costs < lowest] = places[costs < lowest]
        np.minimum(lowest, costs, out=lowest)
        is_tabu = np.minimum(tabu_until, tabu_until.swapaxes(1, 2)) > step
        is_tabu &= changes >= (lowest - costs)[:, None, None]
        changes[is_tabu | np.eye(size, dtype=bool)] = np.inf
        first, second = np.divmod(changes.reshape(count, -1).argmin(axis=1), size)
        for mover in (first, second):
            tabu_until[each, mover, mover] = step + _LEAST_TENURE + rng.integers(size, size=count)
        swap(first, second)
        yield None
    return lowest, best


def costs_and_changes(flows: Array, distances: Array, linear: Array) -> tuple[Array, Array]:
    """What each problem costs with facility i at location i, and what each swap adds to that."""
    quadratic = (flows @ distances).sum(axis=1)
    placed = 2 * quadratic + linear
    placed -= np.einsum("pii->pi", placed)[:, :, None].copy()
    changes = placed + placed.swapaxes(1, 2) + 4 * np.einsum("ptij,ptij->pij", flows, distances)
    return np.einsum("pii->p", quadratic) + np.einsum("pii->p", linear), changes
