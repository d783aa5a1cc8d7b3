"""Random instances of the GQAP and the QSAP."""

import numpy as np

from solver_core.model.errors import InputError
from solver_core.model.generating import Fields, Generator, distances_between, seeded


def _qsap(size: int, seed: int | None, lowest: int = 1) -> Fields:
    if size < 2 or lowest > 100:
        name = "size" if size < 2 else "lowest"
        raise InputError("qsap needs a size from 2, and lowest from 1 to 100", name)
    random = seeded(seed)
    n = min((7 * size + 5) // 10, size - 1)
    facilities, sites = np.split(random.integers(0, 101, (size, 2)), [n])
    flow = random.integers(lowest, 101, (n, n))
    np.fill_diagonal(flow, 0)
    distance = np.rint(distances_between(sites, sites))
    np.fill_diagonal(distance, distance.sum() // (2 * max(distance.size - len(sites), 1)))
    linear = random.integers(lowest, 101, (n, len(sites))) * np.rint(
        distances_between(facilities, sites)
    )
    return {"flow": flow, "distance": distance, "linear": linear, "coordinates": sites}


def _gqap(n: int, seed: int | None, second_size: int | None = None, tightness: int = 80) -> Fields:
    """The capacities are those of a hidden assignment, loosened, so something always fits."""
    if tightness > 100:
        raise InputError("tightness is a percentage, from 1 to 100", "tightness")
    random = seeded(seed)
    m = second_size or max(2, n // 3)
    sites = random.integers(0, 101, (m, 2))
    upper = np.triu(random.integers(0, 101, (n, n)), 1)
    sizes = random.integers(1, 101, n)
    loads = np.bincount(random.permutation(n) % m, sizes, m)
    return {
        "flow": upper + upper.T,
        "distance": np.rint(distances_between(sites, sites)),
        "linear": random.integers(0, 1000 * n, (n, m)),
        "sizes": sizes,
        "capacities": np.ceil(loads * 100 / tightness),
        "coordinates": sites,
    }


GENERATORS = {
    "qsap": Generator("qsap", "Silva et al., set 2: 70% of the points are facilities", _qsap),
    "gqap": Generator("gqap", "Uniform flows and sizes, sites in a square", _gqap),
}
