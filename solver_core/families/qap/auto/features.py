"""Measures what kind of QAP this is. No feature depends on how it is numbered."""

from typing import NamedTuple

import numpy as np

from solver_core.families.qap.auto import tuning
from solver_core.families.qap.presolve import ReducedQap
from solver_core.model.arrays import Array, matmul
from solver_core.search.outliers import clipped


class Features(NamedTuple):
    size: int
    density: float  # the share of nonzero entries in the sparser matrix
    disorder: float  # of the more orderly matrix


def features(reduced: ReducedQap) -> Features:
    matrices = (reduced.flow, reduced.distance)
    return Features(
        size=reduced.size,
        density=min(np.count_nonzero(matrix) / matrix.size for matrix in matrices),
        disorder=min(disorder(matrix) for matrix in matrices),
    )


def memetic_strategy(measured: Features) -> tuning.MemeticStrategy:
    """The strategy for an instance with these features."""
    if measured.density < tuning.SPARSE_DENSITY:
        is_noise = measured.disorder >= tuning.SPARSE_NOISY_DISORDER
        return tuning.SPARSE_NOISE if is_noise else tuning.STRUCTURED
    return tuning.DENSE_NOISE if measured.disorder >= tuning.NOISY_DISORDER else tuning.STRUCTURED


def cost_scale(flows: Array, facilities: int, distance_spread: float) -> float:
    """About how much the cost of a facility's flows varies from one location to another.

    Args:
        flows: All flows, in any shape, with or without the zeros.
        facilities: How many facilities they belong to.
        distance_spread: The `row_spread` of the distances.
    """
    squares = np.square(clipped(flows), dtype=np.float64).sum()
    return distance_spread * float(np.sqrt(squares / facilities))


def row_spread(matrix: Array) -> float:
    """The standard deviation within a row, on average."""
    return float(matrix.std(axis=1).mean())


def disorder(matrix: Array) -> float:
    """The effective rank over the size: near 0 for distances in a plane, and ½ for noise.

    That rank is (Σλ²)² / Σλ⁴, over the eigenvalues of the symmetric part with its means removed.
    """
    matrix = clipped(matrix)
    centred = matrix + matrix.T.astype(np.float64)
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    if not centred.any():
        return 0.0
    square = _squared(centred)
    return float(np.trace(square) ** 2 / np.square(square, dtype=np.float64).sum()) / len(matrix)


def nearest_locations(reduced: ReducedQap) -> Array:
    """For each location, all locations by how like its own their distances are.

    Likeness, not distance: it finds regions whichever way the matrix runs, or if it holds flows.
    """
    return np.argsort(unlikeness(reduced.distance), axis=1).astype(np.int32)


def unlikeness(matrix: Array) -> Array:
    """The squared differences between the rows of the symmetric part, summed, to scale."""
    matrix = clipped(matrix)
    rows = matrix + matrix.T.astype(np.float64)
    overlap = _squared(rows - rows.mean())
    own = np.diagonal(overlap)
    return np.asarray(np.maximum(own + own[:, None] - 2 * overlap, 0))


def _squared(symmetric: Array) -> Array:
    """The matrix product with itself, to scale."""
    scaled = (symmetric / (np.abs(symmetric).max() or 1)).astype(np.float32)
    return matmul(scaled, scaled)
