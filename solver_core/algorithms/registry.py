"""Which algorithm applies to which problem type. Modules load on first use."""

from importlib import import_module
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from solver_core.algorithms.search import Params, Search
from solver_core.errors import InputError, excerpt, from_validation, listing

# (algorithm, problem type) → "module:Class", within solver_core.algorithms
ALGORITHMS: dict[tuple[str, str], str] = {
    ("auto", "qap"): "qap_auto:QapAuto",
    ("ms-its", "qap"): "qap_its:QapIts",
    ("vlsn", "qap"): "vlsn:Vlsn",
    ("grasp", "qap"): "grasp:QapGrasp",
    ("local-search", "qap"): "qap_local_search:QapLocalSearch",
    ("grasp", "biqap"): "grasp:BiqapGrasp",
    ("auto", "biqap"): "biqap_beam:BiqapBeam",
    ("ms-its", "biqap"): "biqap_its:BiqapIts",
    ("auto", "qbap"): "bottleneck:QbapAuto",
    ("ms-its", "qbap"): "bottleneck:QbapIts",
    ("auto", "qsap"): "sharing:SharingAuto",
    ("ms-its", "qsap"): "sharing:QsapIts",
    ("auto", "gqap"): "sharing:SharingAuto",
    ("ms-its", "gqap"): "sharing:GqapIts",
    ("auto", "bap"): "bilinear.cooling:CooledAlternation",
    ("ms-aa", "bap"): "bilinear.alternating:MultiStartAlternating",
    ("construct", "bap"): "bilinear.alternating:Construct",
    ("local-search", "bap"): "bilinear.descents:LocalSearch",
    ("vns", "bap"): "bilinear.descents:VariableNeighbourhoodSearch",
    ("auto", "bqap1"): "bilinear.cooling:CooledAlternation",
    ("ms-aa", "bqap1"): "bilinear.alternating:MultiStartAlternating",
    ("construct", "bqap1"): "bilinear.alternating:BipartiteConstruct",
    ("auto", "bqap2"): "bilinear.cooling:CooledAlternation",
    ("ms-aa", "bqap2"): "bilinear.alternating:MultiStartAlternating",
    ("construct", "bqap2"): "bilinear.alternating:BipartiteConstruct",
}


class Listing(BaseModel):
    """One algorithm on one problem type."""

    name: str
    type: str
    summary: str
    starts: int = Field(description="The default number of starts")
    params: dict[str, Any] = Field(description="The JSON schema of `params`")


def find(name: str, problem_type: str) -> type[Search]:
    if (name, problem_type) not in ALGORITHMS:
        fitting = listing(other for other, kind in ALGORITHMS if kind == problem_type)
        known = any(name == other for other, _ in ALGORITHMS)
        fault = f"{name} does not solve" if known else f"there is no algorithm {excerpt(name)} for"
        raise InputError(f"{fault} {problem_type}; its algorithms are {fitting}", "algorithm")
    module, attribute = ALGORITHMS[name, problem_type].split(":")
    search: type[Search] = getattr(import_module(f"solver_core.algorithms.{module}"), attribute)
    return search


def checked_params(search: type[Search], params: dict[str, Any]) -> Params:
    try:
        return search.Params.model_validate(params)
    except ValidationError as error:
        raise from_validation(error, search.Params.model_fields, "params") from None


def catalogue() -> list[Listing]:
    return [_listing(name, problem_type) for name, problem_type in ALGORITHMS]


def _listing(name: str, problem_type: str) -> Listing:
    search = find(name, problem_type)
    return Listing(
        name=name,
        type=problem_type,
        summary=(search.__doc__ or "").partition("\n")[0],
        starts=search.default_starts,
        params=search.Params.model_json_schema(),
    )
