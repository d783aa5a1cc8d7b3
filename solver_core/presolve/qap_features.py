"""Measures what kind of QAP this is. No feature depends on how it is numbered."""

from typing import NamedTuple

import numpy as np

from solver_core.presolve.qap import ReducedQap
from solver_core.problems.arrays import Array


class Features(NamedTuple):
    size: int
    density: float  # the share of nonzero entries in the sparser matrix
    disorder: float  # the lesser effective rank, over the size: near 0 for a plan, ½ for noise


def features(reduced: ReducedQap) -> Features:
    matrices = (reduced.flow, reduced.distance)
    return Features(
        size=reduced.size,
        density=min(np.count_nonzero(matrix) / matrix.size for matrix in matrices),
        disorder=min(_effective_rank(matrix) for matrix in matrices) / reduced.size,
    )


def _effective_rank(matrix: Array) -> float:
    """(Σλ²)² / Σλ⁴ over the eigenvalues of the symmetric part, with row and column means removed."""
    centred = matrix + matrix.T.astype(np.float64)
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    scale = np.abs(centred).max()
    if scale == 0:
        return 0.0
    centred = (centred / scale).astype(np.float32)
    square = np.einsum("ij,kj", centred, centred) if len(matrix) <= 256 else centred @ centred
    return float(np.trace(square) ** 2 / np.square(square, dtype=np.float64).sum())


def nearest_locations(reduced: ReducedQap) -> Array:
    """For each location, all locations by how like its own their distances are.

    Likeness, not distance: it finds regions whichever way the matrix runs, or if it holds flows.
    """
    rows = reduced.distance + reduced.distance.T.astype(np.float64)
    rows = (rows / (np.abs(rows).max() or 1)).astype(np.float32)
    overlap = np.einsum("ij,kj", rows, rows) if len(rows) <= 256 else rows @ rows
    return np.argsort(np.diagonal(overlap) - 2 * overlap, axis=1).astype(np.int32)
