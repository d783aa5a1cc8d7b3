"""The quadratic assignment problem."""

from solver_core.families.qap.generators import GENERATORS
from solver_core.families.qap.problem import Qap
from solver_core.model.family import Family, ProblemType

_ALGORITHMS = {
    "auto": "auto.search:QapAuto",
    "exact": "exact.search:QapExact",
    "ms-its": "ms_its:QapIts",
    "vlsn": "vlsn:Vlsn",
    "grasp": "grasp:QapGrasp",
    "local-search": "local_search:QapLocalSearch",
}

FAMILY = Family(__name__, {"qap": ProblemType(Qap, _ALGORITHMS, sample="tai-a")}, GENERATORS)
