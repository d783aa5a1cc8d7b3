"""Finds blocks of equal size in a matrix, and blocks of those blocks.

The nodes may play two roles, as senders and receivers do. Weights within a role and across the
roles then mean different things, and a block holds nodes of both.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from solver_core.model.arrays import Array

_POWER_ITERATIONS = 10  # enough where one pattern dominates, and no other case matters
_DOMINANCE = 0.6  # of the matrix's norm, in its leading eigenvalue: over a third of the variance


class Nesting(NamedTuple):
    order: Array  # all nodes, so that each block is a run of them
    sizes: set[int]  # each of which divides all the nodes into blocks, from 1 to their number


def two_roles(weights: Array, rng: np.random.Generator) -> Array | None:
    """0 or 1 for each node, if that one division dominates the symmetric `weights`."""
    centred = weights - weights.mean()
    vector = rng.standard_normal(len(weights))
    for _ in range(_POWER_ITERATIONS):
        vector = np.einsum("ij,j", centred, vector / (np.linalg.norm(vector) or 1))
    if np.square(vector).sum() <= _DOMINANCE**2 * np.square(centred).sum():
        return None
    return (vector > 0).astype(np.int64)


def nesting(weights: Array, roles: Array) -> Nesting:
    """The blocks that average linkage finds in the symmetric `weights`."""
    tree = linkage(squareform(_apartness(weights, roles), checks=False), "average")
    sizes, counts = np.unique(tree[:, 3].astype(np.int64), return_counts=True)
    return Nesting(leaves_list(tree), {1, *sizes[sizes * counts == len(weights)].tolist()})


def _apartness(weights: Array, roles: Array) -> Array:
    """Each pair's rank among those of its roles, as a logarithm, so that near pairs decide."""
    apartness = np.zeros(weights.shape)
    for first, second in product(np.unique(roles), repeat=2):
        pairs = np.outer(roles == first, roles == second)
        np.fill_diagonal(pairs, False)
        values = weights[pairs]
        # Most pairs share no block, so the rarer extreme of the weights means near.
        if len(values) and 2 * values.mean() < values.min() + values.max():
            values = -values
        _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
        apartness[pairs] = np.log1p(counts.cumsum() - counts / 2)[kinds]
    return apartness
