"""Random instances of the bilinear and bipartite problems."""

import math

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.generating import Fields, Generator, distances_between, four_way, seeded


def _uniform_q(shape: tuple[int, ...], seed: int | None) -> Array:
    random = seeded(seed)
    largest = shape[0] * shape[3]
    return four_way(shape, largest, lambda _: random.uniform(0, largest, shape[1:]))


def _uniform(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    n = second_size or m
    return {"q": _uniform_q((m, m, n, n), seed)}


def _normal(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    random = seeded(seed)
    n = second_size or m
    mean = m * n / 2
    deviation = m * n / 6
    # No draw is ten deviations above the mean.
    largest = mean + 10 * deviation
    q = four_way((m, m, n, n), largest, lambda _: random.normal(mean, deviation, (m, n, n)))
    return {"q": q}


def _euclidean(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    """The side is 1.5·√(mn): the paper's averages show that its cube root is a misprint."""
    random = seeded(seed)
    n = second_size or m
    a, b, u, v = (random.uniform(0, 1.5 * math.sqrt(m * n), (k, 2)) for k in (m, m, n, n))
    first = distances_between(a, u)
    second = distances_between(b, v)
    largest = first.max() * second.max()
    return {"q": four_way((m, m, n, n), largest, lambda i: first[i, :, None] * second[:, None])}


def _doors(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    """Inbound doors face outbound doors across a dock; a truck feeds a quarter of the others."""
    random = seeded(seed)
    n = second_size or m
    flow = random.integers(10, 51, (m, n)) * (random.random((m, n)) < 0.25)
    flow[np.arange(m), random.integers(n, size=m)] = random.integers(10, 51, m)
    along = np.abs(np.arange(m)[:, None] - np.arange(n) + (n - m) // 2)
    return {"flow": flow, "distance": 8 + along}


def _bipartite(shape: tuple[int, ...], seed: int | None) -> Fields:
    random = np.random.default_rng([seed or 0, 1])
    largest = shape[0] * shape[3]
    q = _uniform_q(shape, seed)
    c, d = (random.integers(0, largest + 1, part) for part in (shape[:2], shape[2:]))
    return {"q": q, "c": c, "d": d}


def _bqap1(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    return _bipartite((m, second_size or m) * 2, seed)


def _bqap2(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    n = second_size or m
    return _bipartite((m, m, n, n), seed)


GENERATORS = {
    "uniform": Generator("bap", "Sokol et al.: q uniform from 0 to mn", _uniform),
    "normal": Generator("bap", "Sokol et al.: q normal around mn/2", _normal),
    "euclidean": Generator("bap", "Sokol et al.: q a product of two distances", _euclidean),
    "doors": Generator("bap", "A cross-dock in the dock-door form", _doors),
    "bqap1": Generator("bqap1", "q, c and d uniform from 0 to mn", _bqap1),
    "bqap2": Generator("bqap2", "q, c and d uniform from 0 to mn", _bqap2),
}
