"""Describes the bodies that routes read by hand, with examples that run as they stand."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service.api.schemas import EvaluateRequest, Fault, JobRequest, NewPins, TypedPairs
from solver_core.formats import TABLES, TableSettings
from solver_core.formats.rules import RULE_INPUTS
from solver_core.registry import PROBLEM_TYPES

_WORKSHOP = {
    "type": "qap",
    "flow": [[0, 5, 2, 0], [5, 0, 3, 1], [2, 3, 0, 4], [0, 1, 4, 0]],
    "distance": [[0, 1, 2, 3], [1, 0, 1, 2], [2, 1, 0, 1], [3, 2, 1, 0]],
}
_LABELLED = _WORKSHOP | {
    "facilities": ["Saw", "Drill", "Paint", "Pack"],
    "locations": ["Door", "West", "Middle", "East"],
    "fixed": [["Pack", "Door"]],
}
_DOORS = {"type": "bap", "flow": [[4, 0, 1], [2, 7, 3]], "distance": [[1, 2, 3], [3, 2, 1]]}
_PLACES = {"Saw": "East", "Drill": "Middle", "Paint": "West", "Pack": "Door"}


def _reference(name: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{name}"}


def _body(schema: str, examples: dict[str, Any], **other_content: Any) -> dict[str, Any]:
    named = {name: {"value": value} for name, value in examples.items()}
    content = {"application/json": {"schema": _reference(schema), "examples": named}}
    return {"requestBody": {"required": True, "content": content | other_content}}


def _file(meaning: str) -> dict[str, str]:
    return {"type": "string", "format": "binary", "description": meaning}


_FORM = {
    "file": _file("A problem as .json, .npz, QAPLIB or Cordeau text; or give tables"),
    "type": {"type": "string", "enum": list(PROBLEM_TYPES)},
    **{name: _file(f"The {name} table as text or a workbook") for name in TABLES},
    **{name: {"type": "string", "description": text} for name, text in RULE_INPUTS.items()},
    "fields": {"type": "string", "description": "JSON: more of the problem, such as `fixed`"},
    "tables": {"type": "string", "description": "JSON: the `TableSettings` that settle a reading"},
}

JOB_BODY = _body(
    "JobRequest",
    {
        "qap": {"problem": _WORKSHOP, "options": {"time_limit": 5, "seed": 1}},
        "labels": {"problem": _LABELLED, "options": {"time_limit": 5, "alternatives": 3}},
        "bap": {"problem": _DOORS, "options": {"time_limit": 5}},
    },
)
_FORM_CONTENT = {"multipart/form-data": {"schema": {"type": "object", "properties": _FORM}}}
PROBLEM_BODY = _body("Problem", {"qap": _WORKSHOP, "labels": _LABELLED}, **_FORM_CONTENT)
PREVIEW_BODY = {"requestBody": {"required": True, "content": _FORM_CONTENT}}
EVALUATE_BODY = _body(
    "EvaluateRequest",
    {
        "indices": {"problem": _WORKSHOP, "assignment": [0, 1, 2, 3]},
        "labels": {"problem": _LABELLED, "assignment": _PLACES},
    },
)
PAIRS_BODY = _body("TypedPairs", {})
PINS_BODY = _body("NewPins", {})

_SHORT_FORM = {
    "title": "Short forms",
    "description": "A problem whose flow is an edge list, or whose locations are a grid or points",
    "type": "object",
    "properties": {"type": {"type": "string", "enum": list(PROBLEM_TYPES)}},
    "required": ["type"],
}


def _body_schemas() -> dict[str, Any]:
    models: list[type[BaseModel]] = [
        JobRequest,
        EvaluateRequest,
        TypedPairs,
        NewPins,
        Fault,
        TableSettings,
    ]
    _, found = models_json_schema(
        [(model, "validation") for model in [*models, *PROBLEM_TYPES.values()]],
        ref_template="#/components/schemas/{model}",
    )
    schemas = found["$defs"]
    kinds = [_reference(model.__name__) for model in PROBLEM_TYPES.values()]
    schemas["Problem"] = {"anyOf": [*kinds, _SHORT_FORM]}
    for name in ("JobRequest", "EvaluateRequest"):
        schemas[name]["properties"]["problem"]["anyOf"][0] = _reference("Problem")
    return schemas


def install(app: FastAPI) -> None:
    generate = app.openapi

    def described() -> dict[str, Any]:
        document = generate()
        components = document["components"]
        if "Problem" not in components["schemas"]:
            components["schemas"] = _body_schemas() | components["schemas"]
        return document

    app.openapi = described  # type: ignore[method-assign]
