"""The objects that may stand for a matrix in a problem, and their JSON schema."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, StrictBool, WithJsonSchema, field_validator

from solver_core.model.arrays import Array, Matrix, as_array, magnitude, product, require_cells
from solver_core.model.errors import InputError, excerpt
from solver_core.model.labelled import Edges
from solver_core.model.rule_fields import RULE_FIELDS

Metric = Literal["manhattan", "euclidean", "squared", "chebyshev"]
Count = Annotated[int, Field(strict=True, ge=1, le=2**31)]

SOURCE_NAMES = ("from", "source", "src", "origin")
SINK_NAMES = ("to", "dest", "destination", "dst", "target", "sink")

_ABOUT = {"title", "description"}
_END = {"type": ["integer", "string"]}
_TRIPLE = {
    "type": "array",
    "prefixItems": [_END, _END, {"type": "number"}],
    "minItems": 3,
    "maxItems": 3,
}
_RECORD = {
    "type": "object",
    "properties": {"from": _END, "to": _END, "amount": {"type": "number"}},
    "required": ["from", "to", "amount"],
}
_LINK = _TRIPLE | {"minItems": 2}
_LINK_RECORD = {
    "type": "object",
    "properties": {"from": _END, "to": _END, "length": {"type": "number"}},
    "required": ["from", "to"],
}
_GRID = r"^\s*(\d{1,9})\s*[xX×*,]\s*(\d{1,9})\s*$"


class ShortForm(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)


class EdgeList(ShortForm):
    """The cells that are not zero, as [from, to, amount], by index or label."""

    edges: list[Annotated[Any, WithJsonSchema({"anyOf": [_TRIPLE, _RECORD]})]]
    size: Count | None = Field(None, description="The number of rows, if the last have no edge")
    symmetric: StrictBool = Field(False, description="Whether each edge holds both ways")

    def checked(self, field: str) -> Edges:
        return Edges(*_columns(self.edges, f"{field}.edges"), self.symmetric, self.size)


class Links(ShortForm):
    """Direct connections, as [from, to, length]. A distance is the shortest path along them."""

    links: list[Annotated[Any, WithJsonSchema({"anyOf": [_LINK, _LINK_RECORD]})]] = Field(
        min_length=1, description="By index or label; a length that is left out is 1"
    )
    directed: StrictBool = Field(False, description="Whether each link holds one way only")

    def checked(self) -> Edges:
        links = [_with_length(link) for link in self.links]
        return Edges(*_columns(links, "distance.links"), symmetric=not self.directed)


def _with_length(link: Any) -> Any:
    if isinstance(link, Mapping):
        return {**link, "length": 1} if len(link) == 2 else link
    link = link.tolist() if isinstance(link, np.ndarray) else link
    return [*link, 1] if isinstance(link, list | tuple) and len(link) == 2 else link


def _columns(edges: list[Any], field: str) -> tuple[list[Any], list[Any], Array]:
    """The sources, the sinks and the amounts."""
    triples = [_triple(edge, f"{field}[{k}]") for k, edge in enumerate(edges)]
    sources, sinks, amounts = ([triple[part] for triple in triples] for part in range(3))
    return sources, sinks, as_array(amounts, field, 1) if amounts else np.zeros(0, np.int64)


def _triple(edge: Any, field: str) -> tuple[Any, ...]:
    if isinstance(edge, Mapping):
        rest = [name for name in edge if name not in SOURCE_NAMES + SINK_NAMES]
        parts = [
            [edge[n] for n in names if n in edge] for names in (SOURCE_NAMES, SINK_NAMES, rest)
        ]
        edge = [part[0] for part in parts] if all(len(part) == 1 for part in parts) else None
    if not isinstance(edge, list | tuple | np.ndarray) or len(edge) != 3:
        raise InputError(f"{field} must be [from, to, amount], or an object with those", field)
    ends = [int(end) if isinstance(end, float) and end.is_integer() else end for end in edge[:2]]
    for end in ends:
        if isinstance(end, bool) or not isinstance(end, int | np.integer | str):
            raise InputError(f"{field} joins {excerpt(end)}, which is no index or label", field)
    return (*ends, edge[2])


class Grid(ShortForm):
    """Locations on a grid, numbered row by row."""

    grid: tuple[Count, Count] = Field(description='Rows and columns: [3, 4] or "3x4"')
    metric: Metric = "manhattan"

    @field_validator(
        "grid",
        mode="before",
        json_schema_input_type=tuple[Count, Count] | Annotated[str, Field(pattern=_GRID)],
    )
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if match := re.match(_GRID, value):
            return int(match[1]), int(match[2])
        raise ValueError("must be rows and columns, such as 3x4")

    def points(self, max_cells: int | None) -> Array:
        """Each location's x (its column) and y (its row)."""
        rows, columns = self.grid
        require_cells((rows * columns,) * 2, "distance", max_cells)
        return np.column_stack(np.divmod(np.arange(rows * columns), columns)[::-1])


class Points(ShortForm):
    """Locations as points on a line, in the plane, in space or on the globe."""

    coordinates: Matrix
    metric: Literal[Metric, "haversine"] = Field(
        "euclidean", description="`haversine` takes latitude and longitude, and gives kilometres"
    )


class Groups(ShortForm):
    """Locations that only tell who is together: the distance is 1 at the same one, else 0."""

    groups: Count


def distances(points: Array, metric: Metric, max_cells: int | None) -> Array:
    require_cells((len(points),) * 2, "distance", max_cells)
    if points.shape[1] > 3:
        message = f"a point has 1 to 3 coordinates, not {points.shape[1]}: give a row a location"
        raise InputError(message, "coordinates")
    if magnitude(points) >= (2**29 if metric == "squared" else 2**60):
        raise InputError("coordinates are too large for 64 bits (overflow)", "coordinates")
    points = points.astype(np.float64) if metric == "euclidean" else points
    combine = np.maximum if metric == "chebyshev" else np.add
    result = np.zeros((len(points),) * 2, points.dtype)
    for axis in points.T:
        gaps = np.abs(axis[:, None] - axis)
        squared = metric in ("euclidean", "squared")
        combine(result, product(gaps, gaps, "distance") if squared else gaps, out=result)
    return np.sqrt(result, out=result) if metric == "euclidean" else result


def admit_short_forms(schema: dict[str, Any]) -> None:
    """Widens the JSON schema of a problem with flows to the short forms that it may use."""
    edges = EdgeList.model_json_schema()
    number = {"type": "number"}
    amounts = {"type": "object", "additionalProperties": number}
    load = {"anyOf": [number, {"type": "array", "items": number}, amounts]}
    per_label = [
        number,
        {"type": "object", "additionalProperties": load},
        {"type": "array", "items": amounts, "minItems": 1},
    ]
    forms: dict[str, list[Any]] = {
        "flow": [edges],
        "linear": [edges],
        "distance": [edges, *(form.model_json_schema() for form in (Grid, Points, Links, Groups))],
        "sizes": per_label,
        "capacities": per_label,
        "minimums": per_label,
        "relocation_cost": [number, amounts],
    }
    properties = schema["properties"]
    for name in forms.keys() & properties.keys():
        own = properties[name]
        plain = own.pop("anyOf", None) or [{key: own.pop(key) for key in own.keys() - _ABOUT}]
        own["anyOf"] = [*plain, *forms[name]]
    term = {name: {"anyOf": properties[name]["anyOf"]} for name in ("flow", "distance")}
    properties["extra_terms"]["items"] = {
        "type": "object",
        "properties": term,
        "required": list(term),
        "additionalProperties": False,
    }
    if properties["type"].get("const") == "qbap":
        for name in RULE_FIELDS:
            del properties[name]
    unit_cost = "The cost of a unit of flow between each pair of facilities; multiplies `flow`"
    properties["unit_cost"] = {"anyOf": properties["flow"]["anyOf"], "description": unit_cost}


def are_groups(distance: Array) -> bool:
    """Whether `distance` is the matrix that `groups` stands for."""
    return np.array_equal(distance, np.eye(len(distance), dtype=bool))
