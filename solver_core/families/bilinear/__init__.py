"""The bilinear assignment problem, and the two bipartite quadratic ones."""

from solver_core.families.bilinear.generators import GENERATORS
from solver_core.families.bilinear.problem import Bap, Bqap1, Bqap2
from solver_core.model.family import Family, ProblemType

_SHARED = {"auto": "auto:CooledAlternation", "ms-aa": "alternating:MultiStartAlternating"}
_BILINEAR = {
    **_SHARED,
    "construct": "construct:Construct",
    "local-search": "local_search:LocalSearch",
    "vns": "local_search:VariableNeighbourhoodSearch",
}
_BIPARTITE = {**_SHARED, "construct": "construct:BipartiteConstruct"}
_TYPES = {
    "bap": ProblemType(Bap, _BILINEAR, sample="uniform"),
    "bqap1": ProblemType(Bqap1, _BIPARTITE, sample="bqap1"),
    "bqap2": ProblemType(Bqap2, _BIPARTITE, sample="bqap2"),
}

FAMILY = Family(__name__, _TYPES, GENERATORS)
