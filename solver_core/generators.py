"""Random instances, most of them as the papers describe theirs."""

from typing import Any

import numpy as np

from solver_core.model.arrays import require_cells, require_rows
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem
from solver_core.registry import GENERATORS


def generate(kind: str, size: int, seed: int | None = None, **settings: int | None) -> Problem:
    """Makes a random problem. The same arguments always give the same one, also without a seed.

    Args:
        kind: The generator, such as "tai-a" or "gqap"; docs/files.md lists them.
        size: The number of facilities, or of rows on the first side.
        seed: Chooses among the problems of this kind and size.
        **settings: The generator's own settings, such as `second_size`.
    """
    generator = GENERATORS.get("tai-a" if kind == "taia" else kind)
    if generator is None:
        message = f"unknown kind {excerpt(kind)}; the kinds are {listing(GENERATORS)}"
        raise InputError(message, "kind")
    given = {name: value for name, value in settings.items() if value is not None}
    for name in sorted(given.keys() - set(generator.settings)):
        takes = listing(generator.settings) or "none"
        raise InputError(f"{kind} has no setting {excerpt(name)}; it takes {takes}", name)
    size = _whole(size, "size", 1)
    if generator.is_sparse:
        require_rows(size, "size", None)
    else:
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
