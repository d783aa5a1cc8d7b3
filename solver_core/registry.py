"""Which algorithm applies to which problem type. Modules load on first use."""

from importlib import import_module
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from solver_core.model.errors import InputError, excerpt, from_validation, listing
from solver_core.search.contract import Params, Search

# (algorithm, problem type) → "module:Class", within solver_core.families
ALGORITHMS: dict[tuple[str, str], str] = {
    ("auto", "qap"): "qap.auto.search:QapAuto",
    ("ms-its", "qap"): "qap.ms_its:QapIts",
    ("vlsn", "qap"): "qap.vlsn:Vlsn",
    ("grasp", "qap"): "qap.grasp:QapGrasp",
    ("local-search", "qap"): "qap.local_search:QapLocalSearch",
    ("grasp", "biqap"): "biqap.grasp:BiqapGrasp",
    ("auto", "biqap"): "biqap.auto:BiqapBeam",
    ("ms-its", "biqap"): "biqap.ms_its:BiqapIts",
    ("auto", "qbap"): "qbap.ms_its:QbapAuto",
    ("ms-its", "qbap"): "qbap.ms_its:QbapIts",
    ("auto", "qsap"): "gqap.ms_its:SharingAuto",
    ("ms-its", "qsap"): "gqap.ms_its:QsapIts",
    ("auto", "gqap"): "gqap.ms_its:SharingAuto",
    ("ms-its", "gqap"): "gqap.ms_its:GqapIts",
    ("auto", "bap"): "bilinear.auto:CooledAlternation",
    ("ms-aa", "bap"): "bilinear.alternating:MultiStartAlternating",
    ("construct", "bap"): "bilinear.alternating:Construct",
    ("local-search", "bap"): "bilinear.local_search:LocalSearch",
    ("vns", "bap"): "bilinear.local_search:VariableNeighbourhoodSearch",
    ("auto", "bqap1"): "bilinear.auto:CooledAlternation",
    ("ms-aa", "bqap1"): "bilinear.alternating:MultiStartAlternating",
    ("construct", "bqap1"): "bilinear.alternating:BipartiteConstruct",
    ("auto", "bqap2"): "bilinear.auto:CooledAlternation",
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
    search: type[Search] = getattr(import_module(f"solver_core.families.{module}"), attribute)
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
