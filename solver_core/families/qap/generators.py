"""Random instances of the QAP."""

import math

import numpy as np

from solver_core.model.generating import Fields, Generator, distances_between, seeded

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
    random = seeded(seed)
    points = random.random((n, 2))
    flow = np.zeros((n, n), np.int64)
    for i in range(n):
        near = np.argsort(distances_between(points[i : i + 1], points)[0])[1 : 2 * degree + 1]
        partners = random.permutation(near)[: (degree + 1) // 2]
        flow[i, partners] = flow[partners, i] = random.integers(1, 11, len(partners))
    rows = max(rows for rows in range(1, math.isqrt(n) + 1) if n % rows == 0)
    if n > 3 * rows * rows:  # no exact grid is compact, so leave some locations spare
        rows = math.isqrt(n)
    return {"flow": flow, "distance": {"grid": [rows, math.ceil(n / rows)]}}


GENERATORS = {
    "tai-a": Generator("qap", "Taillard's uniform; without a seed, QAPLIB's tai*a", _taillard),
    "grid": Generator("qap", "Sparse flows, and locations on a grid", _grid),
}
