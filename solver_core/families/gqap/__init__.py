"""The generalized quadratic assignment problem, and the semi-assignment problem."""

from solver_core.families.gqap.generators import GENERATORS
from solver_core.families.gqap.problem import Gqap, Qsap
from solver_core.model.family import Family, ProblemType

_TYPES = {
    "qsap": ProblemType(Qsap, {"auto": "auto:GqapAuto", "ms-its": "ms_its:QsapIts"}, sample="qsap"),
    "gqap": ProblemType(Gqap, {"auto": "auto:GqapAuto", "ms-its": "ms_its:GqapIts"}, sample="gqap"),
}

FAMILY = Family(__name__, _TYPES, GENERATORS)
