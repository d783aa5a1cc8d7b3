"""The tables that make up a problem, and the settings that decide what a file leaves open."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from solver_core.model.errors import InputError, Message, Setting, excerpt, from_validation, listing

TABLES = {
    "flow": "Flows between facilities: a square table, or a list of from, to, amount",
    "distance": "Distances between locations: a square table, or a list of from, to, distance",
    "links": "In place of distances: aisles or couplings, as from, to, length or a table with gaps",
    "locations": "The ends of links that are locations; the others are junctions",
    "linear": "The cost of each facility (row) at each location (column)",
    "sizes": "The size of each facility",
    "capacities": "The capacity of each location",
    "coordinates": "A point for each location, in place of distances or for drawing",
    "unit_cost": "The cost of a unit of flow between each pair of facilities; multiplies the flow",
}
# These add to a problem once it is read, from tables or from a file.
RULE_TABLES = {
    "rules": "A row for each rule: its name, its facilities in a cell each, and any amount",
    "minimums": "The least load of each location: one number, or a table like the capacities",
    "relocation_cost": "The cost of leaving the current location: one number, or a table",
    "extra_flow": "The flows of one more product in the objective; repeatable",
    "extra_distance": "The distances that those flows are multiplied by; one for each",
}
_EVERY_TABLE = (*TABLES, *RULE_TABLES)
# These settings state a part of the problem. The others say how a table is read.
PROBLEM_SETTINGS = ("groups", "wrap", "hierarchy", "costs", "capacity")

_CHOICES = {
    "layout": ("matrix", "edges", "pattern"),
    "labels": ("none", "top", "left", "both"),
    "mirror": ("yes", "no"),
    "diagonal": ("included", "omitted"),
    "decimal": ("point", "comma"),
    "case": ("merge", "keep"),
}
_EDGE_ROLES = ("from", "to", "amount")
ROLES = {
    **dict.fromkeys(("flow", "distance", "links", "linear", "unit_cost"), _EDGE_ROLES),
    **dict.fromkeys(("sizes", "capacities", "minimums", "relocation_cost"), ("label", "amount")),
    "rules": (),
    "locations": ("label",),
    "coordinates": ("label", "x", "y", "z", "latitude", "longitude"),
}
_EVERY_ROLE = tuple(dict.fromkeys(role for roles in ROLES.values() for role in roles))
_DEFAULT_RATINGS = "A=4,E=3,I=2,O=1,U=0,X=-1"
# A comma starts another choice only before "name=", so a heading may hold commas.
_NEXT_CHOICE = re.compile(r",\s*(?=[\w.]+\s*=)")
_TABLE_PREFIX = re.compile(rf"(?:^|,\s*)({'|'.join(_EVERY_TABLE)})=")
_LEVELS = {
    name: re.compile(rf"\s*{number}\s*(:\s*{number}\s*)*", re.ASCII)
    for name, number in (("hierarchy", r"[1-9]\d*"), ("costs", r"-?(\d+(\.\d*)?|\.\d+)"))
}


class Source(NamedTuple):
    """A table file: CSV, TSV, a workbook, JSON, or a graph."""

    name: str
    data: bytes


class ColumnChoice(NamedTuple):
    """One part of the setting `columns`, such as flow.from=B."""

    table: str | None
    role: str
    column: str
    text: str


def _setting(description: str) -> Any:
    return Field(None, description=description, max_length=1000)


class TableSettings(BaseModel):
    """A text setting holds for every table ("Plan"), or for those named ("flow=A,distance=B")."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    sheet: str | None = _setting("The workbook's sheet; for each table: flow=Flows,distance=Metres")
    range: str | None = _setting("The cells that hold the table and its labels, such as B3:H9")
    layout: str | None = _setting(
        "matrix; edges for a list of from, to, amount; or pattern for a flow's list or graph in "
        "which each edge counts 1"
    )
    labels: str | None = _setting("Where the labels are: none, top, left or both")
    mirror: str | None = _setting("Whether a triangle or an edge list holds both ways: yes or no")
    diagonal: str | None = _setting("In a triangle without labels: included or omitted")
    column: str | None = _setting("The heading of the column that holds the amounts")
    columns: str | None = _setting(
        "The column of each role, by heading, letter or number: from=B,to=Dest,amount=Trips; "
        "also label, x, y, z, latitude and longitude; for one table: flow.from=B"
    )
    resources: str | None = _setting(
        "The headings of the columns of sizes, capacities and minimums that are each limited on "
        "their own, such as cpu,memory"
    )
    ratings: str | None = _setting(
        "The values of a relationship chart's letters; by default A=4,E=3,I=2,O=1,U=0,X=-1"
    )
    case: str | None = _setting("Names in an edge list that differ only in case: merge or keep")
    directed: bool | None = Field(None, description="Each link runs one way only")
    delimiter: str | None = _setting("What separates cells: one character, tab or space")
    decimal: str | None = _setting("The decimal mark: point or comma")
    encoding: str | None = _setting("The encoding of text that is not Unicode, such as cp1250")
    groups: int | None = Field(
        None,
        ge=1,
        description="In place of distances: this many locations, where only sharing one counts",
    )
    wrap: bool | None = Field(None, description="The grid's axes come round, as a ring or a torus")
    hierarchy: str | None = _setting(
        "In place of distances: units within units, such as 8:4:2 for 8 cores a node, 4 nodes a "
        "rack and 2 racks"
    )
    costs: str | None = _setting(
        "The distance within a unit of each level of the hierarchy, such as 1:10:100"
    )
    capacity: float | None = Field(
        None,
        ge=0,
        allow_inf_nan=False,
        description="The capacity of every location; sizes are 1 unless given",
    )

    @field_validator("decimal", "mirror", mode="before")
    @classmethod
    def _other_spellings(cls, value: Any) -> Any:
        spellings = {".": "point", ",": "comma", True: "yes", False: "no"}
        return spellings.get(value, value) if isinstance(value, str | bool) else value

    @field_validator(*_CHOICES)
    @classmethod
    def _known_choice(cls, value: str | None, info: ValidationInfo) -> str | None:
        name = str(info.field_name)
        for choice in _by_table(value).values():
            if choice not in _CHOICES[name]:
                choices = " or ".join(_CHOICES[name])
                raise InputError(f"{name} is {excerpt(choice)} but must be {choices}", name)
        return value

    @field_validator("columns", "ratings")
    @classmethod
    def _well_formed(cls, value: str | None, info: ValidationInfo) -> str | None:
        (_column_choices if info.field_name == "columns" else _scale)(value)
        return value

    @field_validator("hierarchy", "costs")
    @classmethod
    def _numbers_by_level(cls, value: str | None, info: ValidationInfo) -> str | None:
        if value is not None:
            by_level(value, str(info.field_name))
        return value

    @classmethod
    def parse(cls, fields: Self | Mapping[str, Any]) -> Self:
        """Checks settings given by name, or raises `InputError`."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            raise from_validation(error, cls.model_fields) from None

    def of(self, table: str) -> Self:
        """The settings that hold for one table."""
        texts = {name: _by_table(value) for name, value in self.for_each_table().items()}
        own = {name: by.get(table) for name, by in texts.items()}
        if table not in ("flow", "extra_flow") and own.get("layout") == "pattern":
            own["layout"] = None
        return self.model_copy(update=own)

    def for_each_table(self) -> dict[str, str]:
        """The settings that are given, of those that take the form "flow=A,distance=B"."""
        own_form = ("columns", "ratings", *PROBLEM_SETTINGS)
        return {k: value for k, value in self if isinstance(value, str) and k not in own_form}

    def column_choices(self, table: str | None = None, own: bool = False) -> list[ColumnChoice]:
        """The choices that hold for a `table`, or all. A later one overrides an earlier one.

        Args:
            table: The table, whose settings these must be (see `of`).
            own: Whether to give only those that name the table.
        """
        choices = _column_choices(self.columns)
        if table is None:
            return choices
        if self.column:
            choices.insert(0, ColumnChoice(None, "amount", self.column, "column"))
        tables = (table,) if own else (None, table)
        return [c for t in tables for c in choices if c.table == t and c.role in ROLES[table]]

    def scale(self) -> dict[str, float]:
        """The value of each rating. Those that `ratings` leaves out keep their default."""
        return _scale(_DEFAULT_RATINGS) | _scale(self.ratings)


def _column_choices(value: str | None) -> list[ColumnChoice]:
    choices = []
    for text in _NEXT_CHOICE.split(value) if value else ():
        name, _, column = map(str.strip, text.partition("="))
        table, _, role = name.lower().rpartition(".")
        roles = ROLES.get(table, ()) if table else _EVERY_ROLE
        if role not in roles or not column:
            fault = f"columns has {excerpt(text)} but must look like from=B or flow.from=B"
            raise InputError(f"{fault}; the roles are {listing(roles or _EVERY_ROLE)}", "columns")
        choices.append(ColumnChoice(table or None, role, column, text))
    return choices


def _scale(value: str | None) -> dict[str, float]:
    scale = {}
    for text in value.split(",") if value else ():
        letter, _, number = map(str.strip, text.partition("="))
        try:
            scale[letter.upper()] = float(number)
        except ValueError:
            letter = ""
        if not letter[:1].isalpha() or not math.isfinite(scale[letter.upper()]):
            fault = f"ratings has {excerpt(text)} but must look like {_DEFAULT_RATINGS}"
            raise InputError(fault, "ratings")
    return {letter: int(v) if v.is_integer() else v for letter, v in scale.items()}


def by_level(value: str, name: str) -> list[int | float]:
    """The numbers in a `value` such as 8:4:2, of the setting with this `name`."""
    if not _LEVELS[name].fullmatch(value):
        example = "whole numbers, as in 8:4:2" if name == "hierarchy" else "numbers, as in 1:10:100"
        fault = f" is {excerpt(value)} but must be {example}"
        raise InputError(Message(Setting(name), fault), name)
    return [float(part) if "." in part else int(part) for part in value.split(":")]


def named_tables(value: str) -> list[str]:
    """The tables that a setting's `value` names."""
    return _TABLE_PREFIX.findall(value)


def _by_table(value: str | None) -> dict[str, str]:
    """A value before the first name holds for the tables that are not named."""
    general, *named = _TABLE_PREFIX.split(value or "")
    values = dict.fromkeys(_EVERY_TABLE, general) if general else {}
    return values | dict(zip(named[::2], named[1::2], strict=True))
