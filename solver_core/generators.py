"""Random instances, most of them as the papers describe theirs."""

import inspect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from solver_core.errors import InputError, TooLargeError, excerpt, listing
from solver_core.problems import Problem, parse_problem
from solver_core.problems.arrays import Array, narrowest_integer, require_cells

Fields = dict[str, Any]

_MOST_FOUR_WAY_CELLS = 2**31
_MODULUS = 2**31 - 1
_TAILLARD_SEED = 123456789


class Generator(NamedTuple):
    type: str
    summary: str
    make: Callable[..., Fields]  # of the size, the seed and the settings

    @property
    def settings(self) -> list[str]:
        return list(inspect.signature(self.make).parameters)[2:]


def generate(kind: str, size: int, seed: int | None = None, **settings: int | None) -> Problem:
    """The same arguments always give the same instance, also without a seed."""
    generator = GENERATORS.get("tai-a" if kind == "taia" else kind)
    if generator is None:
        message = f"unknown kind {excerpt(kind)}; the kinds are {listing(GENERATORS)}"
        raise InputError(message, "kind")
    given = {name: value for name, value in settings.items() if value is not None}
    for name in sorted(given.keys() - set(generator.settings)):
        takes = listing(generator.settings) or "none"
        raise InputError(f"{kind} has no setting {excerpt(name)}; it takes {takes}", name)
    size = _whole(size, "size", 1)
    require_cells((size, size), "size", None)
    given = {name: _whole(value, name, 1) for name, value in given.items()}
    require_cells((given.get("second_size", 1),) * 2, "second_size", None)
    fields = generator.make(size, None if seed is None else _whole(seed, "seed", 0), **given)
    return parse_problem({"type": generator.type, **fields})


def _whole(value: Any, name: str, lowest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < lowest:
        message = f"{name} is {excerpt(value)} but must be a whole number from {lowest}"
        raise InputError(message, name)
    return int(value)


def _random(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(seed or 0)


def _distances(first: Array, second: Array) -> Array:
    return np.hypot(*(first[:, None, axis] - second[:, axis] for axis in (0, 1)))


def _four_way(shape: tuple[int, ...], largest: float, block: Callable[[int], Array]) -> Array:
    """Fills one first index at a time, so that only the narrow result is ever held whole."""
    if math.prod(shape) > _MOST_FOUR_WAY_CELLS:
        limit = f"the limit is {_MOST_FOUR_WAY_CELLS:,}"
        raise TooLargeError(f"this size makes {math.prod(shape):,} entries; {limit}", "size")
    array: Array = np.empty(shape, narrowest_integer(0, math.ceil(largest)))
    for i in range(shape[0]):
        array[i] = np.rint(block(i))
    return array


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
    random = _random(seed)
    points = random.random((n, 2))
    flow = np.zeros((n, n), np.int64)
    for i in range(n):
        near = np.argsort(_distances(points[i : i + 1], points)[0])[1 : 2 * degree + 1]
        partners = random.permutation(near)[: (degree + 1) // 2]
        flow[i, partners] = flow[partners, i] = random.integers(1, 11, len(partners))
    rows = max(rows for rows in range(1, math.isqrt(n) + 1) if n % rows == 0)
    if n > 3 * rows * rows:  # no exact grid is compact, so leave some locations spare
        rows = math.isqrt(n)
    return {"flow": flow, "distance": {"grid": [rows, math.ceil(n / rows)]}}


def _uniform_q(shape: tuple[int, ...], seed: int | None) -> Array:
    random, largest = _random(seed), shape[0] * shape[3]
    return _four_way(shape, largest, lambda _: random.uniform(0, largest, shape[1:]))


def _uniform(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    n = second_size or m
    return {"q": _uniform_q((m, m, n, n), seed)}


def _normal(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    random, n = _random(seed), second_size or m
    mean, deviation = m * n / 2, m * n / 6
    # No draw is ten deviations above the mean.
    largest = mean + 10 * deviation
    q = _four_way((m, m, n, n), largest, lambda _: random.normal(mean, deviation, (m, n, n)))
    return {"q": q}


def _euclidean(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    """The side is 1.5·√(mn): the paper's averages show that its cube root is a misprint."""
    random, n = _random(seed), second_size or m
    a, b, u, v = (random.uniform(0, 1.5 * math.sqrt(m * n), (k, 2)) for k in (m, m, n, n))
    first, second = _distances(a, u), _distances(b, v)
    largest = first.max() * second.max()
    return {"q": _four_way((m, m, n, n), largest, lambda i: first[i, :, None] * second[:, None])}


def _doors(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    """Inbound doors face outbound doors across a dock; a truck feeds a quarter of the others."""
    random, n = _random(seed), second_size or m
    flow = random.integers(10, 51, (m, n)) * (random.random((m, n)) < 0.25)
    flow[np.arange(m), random.integers(n, size=m)] = random.integers(10, 51, m)
    along = np.abs(np.arange(m)[:, None] - np.arange(n) + (n - m) // 2)
    return {"flow": flow, "distance": 8 + along}


def _bipartite(shape: tuple[int, ...], seed: int | None) -> Fields:
    random, largest = np.random.default_rng([seed or 0, 1]), shape[0] * shape[3]
    q = _uniform_q(shape, seed)
    c, d = (random.integers(0, largest + 1, part) for part in (shape[:2], shape[2:]))
    return {"q": q, "c": c, "d": d}


def _bqap1(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    return _bipartite((m, second_size or m) * 2, seed)


def _bqap2(m: int, seed: int | None, second_size: int | None = None) -> Fields:
    n = second_size or m
    return _bipartite((m, m, n, n), seed)


def _biqap(n: int, seed: int | None) -> Fields:
    random = _random(seed)

    def symmetric() -> Array:
        drawn = _four_way((n,) * 4, 9, lambda _: random.integers(1, 10, (n,) * 3))
        others = np.indices((n,) * 3)

        def block(i: int) -> Array:
            return drawn[tuple(np.sort([np.full((n,) * 3, i), *others], axis=0))]

        return _four_way((n,) * 4, 9, block)

    return {"flow": symmetric(), "distance": symmetric()}


def _qsap(size: int, seed: int | None, lowest: int = 1) -> Fields:
    if size < 2 or lowest > 100:
        name = "size" if size < 2 else "lowest"
        raise InputError("qsap needs a size from 2, and lowest from 1 to 100", name)
    random = _random(seed)
    n = min((7 * size + 5) // 10, size - 1)
    facilities, sites = np.split(random.integers(0, 101, (size, 2)), [n])
    flow = random.integers(lowest, 101, (n, n))
    np.fill_diagonal(flow, 0)
    distance = np.rint(_distances(sites, sites))
    np.fill_diagonal(distance, distance.sum() // (2 * max(distance.size - len(sites), 1)))
    linear = random.integers(lowest, 101, (n, len(sites))) * np.rint(_distances(facilities, sites))
    return {"flow": flow, "distance": distance, "linear": linear, "coordinates": sites}


def _gqap(n: int, seed: int | None, second_size: int | None = None, tightness: int = 80) -> Fields:
    """The capacities are those of a hidden assignment, loosened, so something always fits."""
    if tightness > 100:
        raise InputError("tightness is a percentage, from 1 to 100", "tightness")
    random, m = _random(seed), second_size or max(2, n // 3)
    sites = random.integers(0, 101, (m, 2))
    upper = np.triu(random.integers(0, 101, (n, n)), 1)
    sizes = random.integers(1, 101, n)
    loads = np.bincount(random.permutation(n) % m, sizes, m)
    return {
        "flow": upper + upper.T,
        "distance": np.rint(_distances(sites, sites)),
        "linear": random.integers(0, 1000 * n, (n, m)),
        "sizes": sizes,
        "capacities": np.ceil(loads * 100 / tightness),
        "coordinates": sites,
    }


GENERATORS = {
    "tai-a": Generator("qap", "Taillard's uniform; without a seed, QAPLIB's tai*a", _taillard),
    "grid": Generator("qap", "Sparse flows, and locations on a grid", _grid),
    "uniform": Generator("bap", "Sokol et al.: q uniform from 0 to mn", _uniform),
    "normal": Generator("bap", "Sokol et al.: q normal around mn/2", _normal),
    "euclidean": Generator("bap", "Sokol et al.: q a product of two distances", _euclidean),
    "doors": Generator("bap", "A cross-dock in the dock-door form", _doors),
    "bqap1": Generator("bqap1", "q, c and d uniform from 0 to mn", _bqap1),
    "bqap2": Generator("bqap2", "q, c and d uniform from 0 to mn", _bqap2),
    "biqap": Generator("biqap", "Silva et al.: symmetric, uniform from 1 to 9", _biqap),
    "qsap": Generator("qsap", "Silva et al., set 2: 70% of the points are facilities", _qsap),
    "gqap": Generator("gqap", "Uniform flows and sizes, sites in a square", _gqap),
}
