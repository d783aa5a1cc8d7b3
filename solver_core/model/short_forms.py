"""The objects that may stand for a matrix in a problem, and their JSON schema."""

import math
import re
from collections.abc import Mapping
from operator import itemgetter
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, StrictBool, WithJsonSchema, field_validator

from solver_core.model.arrays import Array, Matrix, Vector, as_array, require_rows, require_shape
from solver_core.model.errors import InputError, excerpt
from solver_core.model.formulas import PointDistances, UnitDistances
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
_GRID = r"^\s*\d{1,9}(\s*[xX×*,]\s*\d{1,9}){0,2}\s*$"
_Axes = Annotated[list[Count], Field(min_length=1, max_length=3)]
_MOST_LEVELS = 32  # more than the largest problem has, if each level only doubles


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
    if not _are_triples(edges):
        edges = [_triple(edge, f"{field}[{k}]") for k, edge in enumerate(edges)]
    sources, sinks, amounts = (list(map(itemgetter(part), edges)) for part in range(3))
    return sources, sinks, as_array(amounts, field, 1) if amounts else np.zeros(0, np.int64)


def _are_triples(edges: list[Any]) -> bool:
    """Whether `_triple` would change nothing, which is far quicker to tell for all at once."""
    if not (set(map(type, edges)) <= {list, tuple} and set(map(len, edges)) <= {3}):
        return False
    return {type(end) for edge in edges for end in edge[:2]} <= {int, str}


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
    """Locations on a grid of up to three axes, of which the last counts fastest."""

    grid: _Axes = Field(description='The length of each axis: [3, 4] or "3x4" is 3 rows of 4')
    metric: Metric = "manhattan"
    wrap: StrictBool = Field(False, description="Whether each axis comes round: a ring or a torus")

    @field_validator(
        "grid", mode="before", json_schema_input_type=_Axes | Annotated[str, Field(pattern=_GRID)]
    )
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if re.match(_GRID, value):
            return [int(length) for length in re.findall(r"\d+", value)]
        raise ValueError("must be rows and columns, such as 3x4, or up to three axes, as 4x4x8")

    def formula(self, max_cells: int | None) -> PointDistances:
        """Its points are each location's x (its column), y (its row) and z (its layer)."""
        count = math.prod(self.grid)
        require_rows(count, "distance", max_cells)
        points = np.column_stack(np.unravel_index(np.arange(count), self.grid)[::-1])
        return PointDistances(points, self.metric, self.grid[::-1] if self.wrap else None)


class Points(ShortForm):
    """Locations as points on a line, in the plane, in space or on the globe."""

    coordinates: Matrix
    metric: Literal[Metric, "haversine"] = Field(
        "euclidean", description="`haversine` takes latitude and longitude, and gives kilometres"
    )


class Groups(ShortForm):
    """Locations that only tell who is together: the distance is 1 at the same one, else 0."""

    groups: Count


class Hierarchy(ShortForm):
    """Locations in nested units, such as cores in nodes in racks. The first counts fastest."""

    hierarchy: list[Count] = Field(
        min_length=1,
        max_length=_MOST_LEVELS,
        description="The locations in a smallest unit, those units in the next, and so on",
    )
    costs: Vector = Field(description="For each level, the distance within one of its units")

    def formula(self, max_cells: int | None) -> UnitDistances:
        levels = (len(self.hierarchy),)
        require_shape(self.costs, "distance.costs", levels, "one for each level of the hierarchy")
        require_rows(math.prod(self.hierarchy), "distance", max_cells)
        return UnitDistances(self.hierarchy, np.append(0, self.costs))

    def points(self) -> Array:
        """Points to draw: a unit is a block of its parts, and larger units stand further apart."""
        points = np.zeros((1, 2), np.int64)
        for gap, parts in enumerate(self.hierarchy):
            width, height = points.max(axis=0) + 1 + gap
            across = min(parts, math.ceil(math.sqrt(parts * height / width)))
            rows, columns = np.divmod(np.arange(parts), across)
            corners = np.column_stack([columns * width, rows * height])
            points = (corners[:, None] + points).reshape(-1, 2)
        return points


def admit_short_forms(schema: dict[str, Any]) -> None:
    """Widens the JSON schema of a problem with flows to the short forms that it may use."""
    edges = EdgeList.model_json_schema()
    distances = (Grid, Points, Links, Groups, Hierarchy)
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
        "distance": [edges, *(form.model_json_schema() for form in distances)],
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
