"""Rules as flags and forms give them: typed, as numbers, or in files.

They are added to a problem that is already read, since only its labels tell what a name or a bare
number means. So they go with a whole problem's file as well as with tables.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from solver_core.formats.pairs import read_group, read_pairs, read_spacing
from solver_core.formats.qaplib import number
from solver_core.formats.solutions import read_current
from solver_core.formats.tables import additions
from solver_core.formats.tables.reader import TableReader
from solver_core.formats.tables.settings import RULE_TABLES, Source
from solver_core.model.errors import InputError, Message, Setting, excerpt, listing
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Problem

Given = Mapping[str, Sequence[str | Source]]

# The field to which each typed rule adds, and how to read the entries from one line.
_TYPED: dict[str, tuple[str, Callable[..., Sequence[Any]]]] = {
    "fix": ("fixed", partial(read_pairs, several=False)),
    "forbid": ("forbidden", partial(read_pairs, several=True)),
    "together": ("together", read_group),
    "apart": ("apart", read_group),
    "min_distance": ("min_distance", read_spacing),
    "max_distance": ("max_distance", read_spacing),
}
RULE_INPUTS = {
    "fix": "Put facility F at location L, by label or index: F=L; repeatable",
    "forbid": "Keep F away from L, or from several: F=L1,L2; repeatable",
    "together": "These facilities share a location: A,B; repeatable",
    "apart": "No two of these share a location: A,B,C; repeatable",
    "min_distance": "The two are at least this far apart: A,B=10; repeatable",
    "max_distance": "The two are at most this far apart: A,B=10; repeatable",
    **RULE_TABLES,
    "current": "Today's assignment, as a solution that may leave out new facilities",
    "max_relocations": "At most this many facilities leave their current location",
}
REPEATABLE = (*_TYPED, "rules", "extra_flow", "extra_distance")
# These add to what a problem has. Any other field takes the place of the problem's own.
LIST_FIELDS = {field for field, _ in _TYPED.values()} | {"extra_terms"}


def fields_with_rules(
    problem: Problem, given: Given, reader: TableReader, name_of: Callable[[str], str] = str
) -> dict[str, Any]:
    """The fields of a problem with more rules, for `parse_problem`.

    Args:
        problem: The problem so far.
        given: Typed texts and files, under names from `RULE_INPUTS`.
        reader: Reads the tables, and is told what is read.
        name_of: Gives the interface's own name for an input, to open an error's message.
    """
    if not isinstance(problem, FlowProblem):
        names = listing(map(name_of, given))
        raise InputError(f"a {problem.type} takes no rules, so {names} cannot be given")
    fields = problem.held_fields()
    for name in (name for name in RULE_INPUTS if not name.startswith("extra_")):
        for value in given.get(name, ()):
            found = _read(name, value, problem, reader, name_of(name))
            for field in found.keys() & LIST_FIELDS:
                found[field] = [*fields.get(field, ()), *found[field]]
            fields |= found
    if terms := _extra_terms(given, problem, reader):
        fields["extra_terms"] = [*fields.get("extra_terms", ()), *terms]
    return fields


def _read(
    name: str, value: str | Source, problem: FlowProblem, reader: TableReader, shown: str
) -> dict[str, Any]:
    if name == "rules":
        return additions.read_rule_table(_source(value), problem, reader)
    if name == "current":
        return {name: read_current(_source(value), problem, reader.notice)}
    if isinstance(value, Source):
        if name not in RULE_TABLES:
            raise InputError(f"{shown} must be text, not a file", name)
        return {name: additions.read_amounts(name, value, problem, reader)}
    if name not in _TYPED:
        if (amount := number(value.strip())) is None:
            expected = "a number or a file" if name in RULE_TABLES else "a number"
            raise InputError(f"{shown} is {excerpt(value)} but must be {expected}", name)
        return {name: amount}
    field, read_line = _TYPED[name]
    entries: list[Any] = []
    try:
        for line in filter(str.strip, value.splitlines()) if value.strip() else [value]:
            entries += read_line(line, problem, f"{shown} {excerpt(line)}")
    except InputError as error:
        raise type(error)(error.message, name) from None
    return {field: entries}


def _source(value: str | Source) -> Source:
    """Typed text is a file without a name."""
    return value if isinstance(value, Source) else Source("", value.encode(errors="replace"))


def _extra_terms(given: Given, problem: FlowProblem, reader: TableReader) -> list[dict[str, Any]]:
    flows = list(map(_source, given.get("extra_flow", ())))
    distances = list(map(_source, given.get("extra_distance", ())))
    if len(flows) != len(distances):
        fault = Message("each ", Setting("extra_flow"), " needs one ", Setting("extra_distance"))
        raise InputError(
            Message(fault, f", but there are {len(flows)} and {len(distances)}"), "extra_flow"
        )
    return [
        additions.read_term(flow, distance, problem, reader)
        for flow, distance in zip(flows, distances, strict=True)
    ]
