"""The tables that add to a problem whose facilities and locations are already known."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from solver_core.formats.tables import edges, summaries
from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.assembly import Known, read_table
from solver_core.formats.tables.cells import Cells
from solver_core.formats.tables.reader import TableReader
from solver_core.formats.tables.rule_rows import read_rules
from solver_core.formats.tables.settings import Source
from solver_core.formats.tables.sources import source_cells
from solver_core.model.errors import InputError, excerpt
from solver_core.model.expansion import expand
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.labelled import Edges, Labelled, numbering


def read_rule_table(source: Source, problem: FlowProblem, reader: TableReader) -> dict[str, Any]:
    """The fields that the table of rules in `source` adds to `problem`, as `reader` reads it."""
    with _reading("rules", source, reader) as reading:
        cells = source_cells(source, reading)
        if not isinstance(cells, Cells):
            raise InputError("as JSON, the table must be a list of rows")
        fields = read_rules(cells.trimmed(), reading, problem)
    _report("rules", fields, reading, reader)
    return fields


def read_amounts(name: str, source: Source, problem: FlowProblem, reader: TableReader) -> Any:
    """The `minimums` or the `relocation_cost`, in the order of the problem's labels.

    Args:
        name: Which of the two tables it is.
        source: Its file.
        problem: The problem, which gives the labels.
        reader: Reads the table.
    """
    with _reading(name, source, reader) as reading:
        table = read_table(source, reading, _known(problem), problem.type)
        names = problem.location_names if name == "minimums" else problem.facility_names
        if isinstance(table, Labelled):
            if not (names.labels and table.axes[0]):
                reading.notice(f"the {names.field} are matched by position")
            rows = Labelled(table.values, table.axes[:1]).arranged([names], name)
            table = Labelled(rows, (None, *table.axes[1:]))
    _report(name, table, reading, reader)
    return table


def read_term(
    flow: Source, distance: Source, problem: FlowProblem, reader: TableReader
) -> dict[str, Any]:
    """One of the `extra_terms`, as two matrices in the order of the problem's labels.

    Args:
        flow: The term's flows, in any layout that the main ones may have.
        distance: Its distances, likewise.
        problem: The problem, which gives the labels.
        reader: Reads the tables.
    """
    labels = {
        "facilities": problem.facilities or numbering(problem.facility_names.count),
        "locations": problem.locations or numbering(problem.location_names.count),
    }
    main = {"type": problem.type, "flow": problem.held_flow, "distance": problem.held_distance}
    main |= labels
    term = {}
    for part, source in (("flow", flow), ("distance", distance)):
        with _reading(f"extra_{part}", source, reader, part) as reading:
            table = read_table(source, reading, _known(problem), problem.type)
            if isinstance(table, Edges) and reading.account.layout == "edges":
                table = replace(table, symmetric=edges.holds_both_ways(table, reading))
            term[part] = expand(main | {part: table}, reader.limits.max_cells)[part]
        _report(f"extra_{part}", table, reading, reader)
    return term


def _known(problem: FlowProblem) -> Known:
    return {"facilities": problem.facilities, "locations": problem.locations}


@contextmanager
def _reading(
    name: str, source: Source, reader: TableReader, read_as: str | None = None
) -> Iterator[Reading]:
    """A table that is refused is reported too, and the refusal names it."""
    reading = reader.begin(name, read_as)
    try:
        yield reading
    except InputError as error:
        reader.report(reading.report("").model_copy(update={"table": name}))
        place = f"{name} ({excerpt(source.name, 80)})" if source.name else name
        raise error.within(place, name) from None


def _report(name: str, value: Any, reading: Reading, reader: TableReader) -> None:
    summary = name + summaries.summary(value, reading).removeprefix(reading.table)
    reader.report(reading.report(summary).model_copy(update={"table": name}))
