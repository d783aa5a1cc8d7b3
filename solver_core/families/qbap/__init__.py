"""The quadratic bottleneck assignment problem."""

from solver_core.families.qbap.problem import Qbap
from solver_core.model.family import Family, ProblemType

_ALGORITHMS = {"auto": "auto:QbapAuto", "ms-its": "ms_its:QbapIts"}

FAMILY = Family(__name__, {"qbap": ProblemType(Qbap, _ALGORITHMS, sample="tai-a")}, generators={})
