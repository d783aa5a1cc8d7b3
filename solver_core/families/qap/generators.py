"""Random instances of the QAP."""

import math

import numpy as np

from solver_core.model.arrays import require_cells
from solver_core.model.generating import Fields, Generator, seeded

_MODULUS = 2**31 - 1


_TAILLARD_SEED = 123456789


def _taillard(n: int, seed: int | None) -> Fields:
    state = _TAILLARD_SEED if seed is None else (seed - 1) % (_MODULUS - 1) + 1
    matrices = []
    for _ in range(2):
        upper = np.zeros((n, n), np.int64)
        for i in range(n):
            upper[i, i + 1 :] = [
                100 * (state := 16807 * state % _MODULUS) // _MODULUS for _ in range(n - 1 - i)
            ]
        matrices.append(upper + upper.T)
    # QAPLIB lists the second matrix first, except in two of its files.
    flow, distance = matrices if n in (50, 100) else reversed(matrices)
    return {"flow": flow, "distance": distance}


def _grid(n: int, seed: int | None, degree: int = 6) -> Fields:
    """Facilities trade with others that are near them in a hidden plane, as in a circuit."""
    from scipy.sparse import coo_array
    from scipy.spatial import KDTree

    require_cells((n, min(n, 2 * degree)), "size", None)
    random = seeded(seed)
    points = random.random((n, 2))
    nearest = KDTree(points).query(points, range(1, min(n, 2 * degree + 1) + 1))[1][:, 1:]
    partners = np.empty_like(nearest[:, : (degree + 1) // 2])
    amounts = np.empty(partners.shape, np.int64)
    for i, near in enumerate(nearest):
        partners[i] = random.permutation(near)[: partners.shape[1]]
        amounts[i] = random.integers(1, 11, partners.shape[1])
    # Where two facilities choose each other, the later one's amount holds.
    pairs = np.column_stack([np.arange(n).repeat(partners.shape[1]), partners.ravel()])
    pairs, last = np.unique(np.sort(pairs)[::-1], axis=0, return_index=True)
    one_way = coo_array((amounts.ravel()[::-1][last], tuple(pairs.T)), shape=(n, n))
    rows = max(rows for rows in range(1, math.isqrt(n) + 1) if n % rows == 0)
    if n > 3 * rows * rows:  # no exact grid is compact, so leave some locations spare
        rows = math.isqrt(n)
    return {"flow": one_way + one_way.T, "distance": {"grid": [rows, math.ceil(n / rows)]}}


GENERATORS = {
    "tai-a": Generator("qap", "Taillard's uniform; without a seed, QAPLIB's tai*a", _taillard),
    "grid": Generator("qap", "Sparse flows, and locations on a grid", _grid, is_sparse=True),
}
