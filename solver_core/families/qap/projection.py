"""The projection bound of Hadley, Rendl and Wolkowicz, as a linear assignment problem.

A permutation matrix keeps the vector of ones, and is orthogonal on the rest of the space. What it
does along the ones is linear in the assignment. What it does on the rest is at least the product
of the two matrices' eigenvalues there, paired in opposite orders.
"""

import numpy as np

from solver_core.model.arrays import Array, matmul

# Eigenvalues are off by some 10⁻¹⁶ of the matrix's norm, times a modest power of its size.
_ROUNDING = 1e-11


def projection_terms(flow: Array, distance: Array) -> tuple[float, Array]:
    """A constant and placement costs whose sum is nowhere above Σ flow·distance.

    Args:
        flow: n×n, with an empty diagonal.
        distance: m×m, with an empty diagonal, for m ≥ n.
    """
    count = len(flow)
    size = len(distance)
    flow = np.pad(flow, (0, size - count))
    costs = np.outer(flow.sum(axis=1), distance.sum(axis=1))
    costs += np.outer(flow.sum(axis=0), distance.sum(axis=0))
    constant = -flow.sum() * distance.sum() / size**2
    first, second = _projected(flow), _projected(distance)
    constant += (
        np.linalg.eigvalsh(first + first.T) @ np.linalg.eigvalsh(second + second.T)[::-1] / 4
    )
    if not (np.array_equal(flow, flow.T) or np.array_equal(distance, distance.T)):
        # The skew parts can at most cancel in full, singular value for singular value.
        constant -= np.linalg.svdvals(first - first.T) @ np.linalg.svdvals(second - second.T) / 4
    constant -= _ROUNDING * np.linalg.norm(flow) * np.linalg.norm(distance)
    return float(constant), costs[:count] / size


def _projected(matrix: Array) -> Array:
    """The matrix on the vectors that sum to zero, in the basis that a reflection gives."""
    normal = np.ones(len(matrix))
    normal[0] += np.sqrt(len(matrix))
    basis = (np.eye(len(matrix)) - 2 * np.outer(normal, normal) / (normal @ normal))[1:]
    return matmul(matmul(basis, matrix), basis.T)
