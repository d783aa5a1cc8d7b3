"""Random instances, most of them as the papers describe theirs."""

from typing import Any

import numpy as np

from solver_core.families.bilinear.generators import (
    _bqap1,
    _bqap2,
    _doors,
    _euclidean,
    _normal,
    _uniform,
)
from solver_core.families.biqap.generators import _biqap
from solver_core.families.gqap.generators import _gqap, _qsap
from solver_core.families.qap.generators import _grid, _taillard
from solver_core.model.arrays import require_cells
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.generating import Generator
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem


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
