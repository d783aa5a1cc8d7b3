"""What the user is told after the tables are read: a line for each, and the idle settings."""

from collections.abc import Iterator, Mapping
from typing import Any

from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.settings import TableSettings, named_tables
from solver_core.model.arrays import Array
from solver_core.model.errors import Message, Setting, excerpt, listing
from solver_core.model.labelled import Edges, Labelled

_ABOUT_FACILITIES = ("flow", "sizes", "linear", "unit_cost", "relocation_cost")
# Why each of these settings has no effect, if no table matches it.
_IDLE = {
    "column": "no column is headed {}",
    "sheet": "no table is a workbook",
    "ratings": "no table holds ratings",
    "delimiter": "no table is text",
    "encoding": "no table is text",
    "directed": "no table holds links",
    "resources": "no table holds sizes, capacities or minimums",
    "case": "no table is a list of edges",
}


def summary(value: Any, reading: Reading) -> str:
    """One line on the `value` that a `reading` took from its table."""
    account = reading.account
    names = {role: account.name(column) for role, column in account.roles.items()}
    if isinstance(value, Edges):
        noun = "link" if reading.table == "links" else "edge"
        edges = _counted(len(value.sources), noun, noun + "s")
        if names:
            edges += f" from {names['from']} to {names['to']}"
        parts = [edges, *([f"amounts in {names['amount']}"] if "amount" in names else [])]
        if reading.table != "linear":
            parts.insert(0, _items(value.size or len(value.ends()), reading.table))
        parts.append(_total(value.amounts))
    elif isinstance(value, Labelled):
        parts = [_items(len(value.values), reading.table)]
        if account.layout == "matrix":
            labels = "with" if any(value.axes) else "without"
            parts.append(f"a {'×'.join(map(str, value.values.shape))} matrix {labels} labels")
        plural = {"label": "labels", "amount": "amounts"}
        parts += [f"{plural.get(role, role)} in {name}" for role, name in names.items()]
        if account.resources:
            totals = zip(
                account.resources, value.values.reshape(len(value.values), -1).T, strict=True
            )
            parts += [
                f"{account.name(column)} with {_total(amounts)}" for column, amounts in totals
            ]
        elif account.layout != "points":
            parts.append(_total(value.values))
    elif account.layout == "rules":
        parts = [account.tally]
    elif account.layout == "list":
        parts = [_items(len(value), reading.table), *(f"labels in {n}" for n in names.values())]
    else:
        parts = ["given as JSON"]
    return f"{reading.table}: {', '.join(parts)}{account.omissions()}"


def _counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def _items(count: int, table: str) -> str:
    if table in _ABOUT_FACILITIES:
        return _counted(count, "facility", "facilities")
    noun = "place" if table == "links" else "location"
    return _counted(count, noun, noun + "s")


def _total(values: Array) -> str:
    return f"total {values.sum(dtype=float):,.12g}"


def idle_settings(settings: TableSettings, readings: Mapping[str, Reading]) -> Iterator[str]:
    """A warning for each of the `settings` that none of the `readings` had a use for."""
    matched = {name for reading in readings.values() for name in reading.account.matched}
    for name, reason in _IDLE.items():
        if (value := getattr(settings, name)) and name not in matched:
            yield Message(Setting(name), " has no effect: ", reason.format(excerpt(value)))
    for choice in settings.column_choices():
        if choice.text not in matched:
            reason = f"no list that takes '{choice.role}' has a column {excerpt(choice.column)}"
            yield Message(Setting("columns", choice.text), " has no effect: ", reason)
    for name, value in settings.for_each_table().items():
        if absent := [table for table in named_tables(value) if table not in readings]:
            yield Message(Setting(name), f" names {listing(absent)}, but no such table is given")
