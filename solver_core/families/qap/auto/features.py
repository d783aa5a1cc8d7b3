"""Measures what kind of QAP this is. No feature depends on how it is numbered."""

from typing import NamedTuple

import numpy as np

from solver_core.families.qap.presolve import ReducedQap
from solver_core.model.arrays import Array, matmul

NOISY = 0.25  # a disorder above which a matrix has no regions to speak of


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


def suits_annealing(reduced: ReducedQap) -> bool:
    """Whether the problem is large, its flows are sparse, and they outweigh its linear costs.

    An annealing proposal takes time in the number of partners, and a tabu move in the size squared.
    """
    partners = np.count_nonzero(reduced.flow) / reduced.facilities
    if reduced.size < 160 or reduced.facilities < 32 or partners > reduced.size / 24:
        return False
    pull = np.sqrt(np.square(reduced.flow, dtype=np.float64).sum() / reduced.facilities)
    linear = reduced.linear[: reduced.facilities]
    linear_spread = linear.std(axis=1, where=reduced.allowed[: reduced.facilities]).mean()
    return bool(linear_spread < pull * reduced.distance.std(axis=1).mean())


def disorder(matrix: Array) -> float:
    """The effective rank over the size: near 0 for distances in a plane, and ½ for noise.

    That rank is (Σλ²)² / Σλ⁴, over the eigenvalues of the symmetric part with its means removed.
    """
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
    rows = reduced.distance + reduced.distance.T.astype(np.float64)
    overlap = _squared(rows - rows.mean())
    return np.argsort(np.diagonal(overlap) - 2 * overlap, axis=1).astype(np.int32)


def _squared(symmetric: Array) -> Array:
    """The matrix product with itself, to scale."""
    scaled = (symmetric / (np.abs(symmetric).max() or 1)).astype(np.float32)
    return matmul(scaled, scaled)
