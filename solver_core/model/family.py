"""What a family of problems declares, so that the rest of the solver need not import it."""

from typing import NamedTuple

from solver_core.model.generating import Generator
from solver_core.model.problem import Problem


class ProblemType(NamedTuple):
    """One value of a problem's `type`."""

    model: type[Problem]
    algorithms: dict[str, str]  # name → "module:Class" in the family's folder, loaded on first use
    sample: str  # a generator whose data make `auto` compile the kernels that it usually needs


class Family(NamedTuple):
    """Problem types that share their kernels."""

    package: str
    types: dict[str, ProblemType]
    generators: dict[str, Generator]
