"""The biquadratic assignment problem."""

from solver_core.families.biqap.generators import GENERATORS
from solver_core.families.biqap.problem import Biqap
from solver_core.model.family import Family, ProblemType

_ALGORITHMS = {"grasp": "grasp:BiqapGrasp", "auto": "auto:BiqapBeam", "ms-its": "ms_its:BiqapIts"}

FAMILY = Family(__name__, {"biqap": ProblemType(Biqap, _ALGORITHMS, sample="biqap")}, GENERATORS)
