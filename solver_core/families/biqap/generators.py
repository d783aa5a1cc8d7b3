"""Random instances of the BiQAP."""

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.generating import Fields, Generator, four_way, seeded


def _biqap(n: int, seed: int | None) -> Fields:
    random = seeded(seed)

    def symmetric() -> Array:
        drawn = four_way((n,) * 4, 9, lambda _: random.integers(1, 10, (n,) * 3))
        others = np.indices((n,) * 3)

        def block(i: int) -> Array:
            return drawn[tuple(np.sort([np.full((n,) * 3, i), *others], axis=0))]

        return four_way((n,) * 4, 9, block)

    return {"flow": symmetric(), "distance": symmetric()}


GENERATORS = {
    "biqap": Generator("biqap", "Silva et al.: symmetric, uniform from 1 to 9", _biqap),
}
