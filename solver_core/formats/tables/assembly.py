"""Several table files, read and joined into the fields of one problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from solver_core.formats.limits import NO_LIMITS, Notice, ReadLimits
from solver_core.formats.tables import charts, edges, graphs, lists, matrices, summaries
from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import Cells
from solver_core.formats.tables.columns import has_heading
from solver_core.formats.tables.distances import add_distances
from solver_core.formats.tables.reader import TableReader, ignore, prefixed
from solver_core.formats.tables.reading import Report
from solver_core.formats.tables.settings import TABLES, Source, TableSettings
from solver_core.formats.tables.sources import source_cells
from solver_core.model.errors import InputError, Message, Setting, excerpt, listing
from solver_core.model.expansion import expand
from solver_core.model.labelled import Edges, Labelled, Labels, numbering
from solver_core.model.parts import AXES
from solver_core.registry import FLOW_TYPES

Known = dict[str | None, Labels]

# What runs along the axes of each table, in the order in which they are read.
_AXES = {
    "flow": AXES["flow"],
    "links": ("ends", "ends"),
    "locations": ("ends",),
    **AXES,
    "minimums": ("locations",),
    "relocation_cost": ("facilities",),
}


def fields_from_tables(
    tables: Mapping[str, Source],
    settings: TableSettings | None = None,
    *,
    extra: Mapping[str, Any] | None = None,
    limits: ReadLimits = NO_LIMITS,
    notice: Notice | None = None,
    warn: Notice | None = None,
    report: Report | None = None,
) -> dict[str, Any]:
    """The fields of a problem, for `parse_problem`.

    Args:
        tables: The files, under names from `TABLES`.
        settings: How to read what the files leave open.
        extra: Other fields of the problem, such as `type`, `fixed` and `maximize`. It may give
            the locations as a `grid`, with a `metric`.
        limits: How much the files may make us build.
        notice: Is told each assumption that is made.
        warn: Is told what is read as given but is probably not what was meant, for
            `Problem.with_warnings`. Without it, `notice` is told.
        report: Is given the reading of each table, also of one that is then refused.
    """
    say = notice or ignore
    reader = TableReader(settings or TableSettings(), limits, say, warn or say, report or ignore)
    fields = join_tables(tables, reader, extra or {})
    reader.finish()
    return fields


def join_tables(
    tables: Mapping[str, Source], reader: TableReader, extra: Mapping[str, Any]
) -> dict[str, Any]:
    """As `fields_from_tables` with its `tables` and `extra`, for a `reader` with more to read."""
    settings = reader.settings
    say = reader.notice
    fields = {name: value for name, value in extra.items() if value is not None}
    for name in tables:
        if name not in TABLES:
            raise InputError(f"unknown table {excerpt(name)}; the tables are {listing(TABLES)}")
        if name in fields:
            raise InputError(f"{name} is given twice: as a table and as a field", name)
    has_capacity = settings.capacity is not None or "capacities" in {*tables, *fields}
    kind = fields.setdefault("type", "gqap" if has_capacity else "qap")
    if kind not in (*FLOW_TYPES, "bap"):
        kinds = listing((*FLOW_TYPES, "bap"))
        raise InputError(f"tables can state the types {kinds}, not {excerpt(kind)}", "type")
    readings = {name: reader.begin(name) for name in _AXES if name in tables}
    _read_all(tables, readings, fields, reader.report)
    if kind == "bap":
        return {name: _plain(value, name, say) for name, value in fields.items()}
    add_distances(fields, readings, settings, say)
    _add_capacities(fields, settings, say)
    _settle_labels(fields, say)
    return expand(fields, reader.limits.max_cells)


def _read_all(
    tables: Mapping[str, Source],
    readings: dict[str, Reading],
    fields: dict[str, Any],
    report: Report,
) -> None:
    """Adds each table to the fields. One refusal does not keep the others from being reported."""
    known: Known = {}
    refusals = {}
    if "locations" in tables and "links" not in tables:
        message = Message(Setting("locations"), " chooses among the ends of ", Setting("links"))
        raise InputError(Message(message, ", which are missing"), "locations")
    for name, reading in readings.items():
        try:
            fields[name] = read_table(tables[name], reading, known, fields["type"])
        except InputError as error:
            refusals[name] = error.within(f"{name} ({excerpt(tables[name].name, 80)})", name)
            continue
        if reading.account.layout == "graph":
            known["facilities"] = fields.setdefault("facilities", numbering(fields[name].size, 1))
        _learn_labels(fields[name], name, known)
        if name == "locations" and isinstance(fields[name], list):
            known["locations"] = fields[name]
    for name, reading in readings.items():
        if name not in refusals and reading.account.layout == "edges":
            fields[name] = _settled_edges(fields, reading)
        report(reading.report("" if name in refusals else summaries.summary(fields[name], reading)))
    for refusal in refusals.values():
        raise refusal


def read_table(source: Source, reading: Reading, known: Known, kind: str) -> Any:
    """What one table holds.

    Args:
        source: The file.
        reading: Which table it is, and how to read it.
        known: The labels that other tables have given.
        kind: The problem's type.
    """
    name = reading.table
    account = reading.account
    if kind == "bap" and (graphs.is_graph(source) or name in ("links", "locations")):
        raise InputError("a bap takes its flows and distances as matrices")
    if graphs.is_graph(source):
        return graphs.read_graph(source, reading)
    cells = source_cells(source, reading)
    if not isinstance(cells, Cells):
        account.layout = "json"
        return cells
    account.content = content = cells.trimmed()
    if 0 in content.shape:
        raise InputError("the table is empty")
    account.top = has_heading(content, reading)
    labels = [known.get(side) for side in _AXES[name]]
    if name == "coordinates":
        return lists.read_points(content, reading, labels[0])
    if name == "locations":
        return lists.read_names(content, reading, labels[0])
    if name in ("sizes", "capacities", "minimums", "relocation_cost"):
        return lists.read_vector(content, reading, labels[0])
    cells, is_turned = charts.without_leading_columns(cells, reading)
    if kind != "bap" and edges.is_edge_list(cells.trimmed(), reading):
        return edges.read_edges(content, reading)
    account.layout = "matrix"
    if name == "linear" or kind == "bap":
        return matrices.read_rectangle(cells, reading, (labels[0], labels[1]))
    table = matrices.read_square(cells, reading)
    return replace(table, values=table.values.T.copy()) if is_turned else table


def _settled_edges(fields: dict[str, Any], reading: Reading) -> Edges:
    """Twins by case merge, unless another table declares the labels; then it decides."""
    found: Edges = fields[reading.table]
    side = _AXES[reading.table][0]
    is_declared = side in fields or any(
        isinstance(table := fields.get(name), Labelled) and table.axes[sides.index(side)]
        for name, sides in _AXES.items()
        if side in sides
    )
    reading.account.matched.add("case")
    if not is_declared and reading.table != "linear":
        found = edges.merge_twins(found, reading)
    edges.state_lookalikes(found, reading)
    if reading.table == "links":
        return found
    return replace(found, symmetric=edges.holds_both_ways(found, reading))


def _learn_labels(table: Any, name: str, known: Known) -> None:
    if isinstance(table, Labelled):
        # A table of resources has one more axis, whose labels no other table needs.
        for side, labels in zip(_AXES[name], table.axes, strict=False):
            known[side] = known.get(side) or labels
    elif isinstance(table, Edges) and name != "linear":
        known[_AXES[name][0]] = known.get(_AXES[name][0]) or table.ends()


def _plain(value: Any, name: str, notice: Notice) -> Any:
    if isinstance(value, Labelled) and any(value.axes):
        notice(f"{name}: a bap has no labels, so rows and columns count in the file's order")
    return value.values if isinstance(value, Labelled) else value


def _add_capacities(fields: dict[str, Any], settings: TableSettings, notice: Notice) -> None:
    if settings.capacity is not None:
        if "capacities" in fields:
            raise InputError(
                Message(
                    Setting("capacity"), " and ", Setting("capacities"), " state the same; give one"
                ),
                "capacities",
            )
        fields["capacities"] = settings.capacity
    if fields["type"] != "gqap" and fields.keys() & {"sizes", "capacities"}:
        message = Message(
            "sizes and capacities belong to a gqap, which needs ",
            Setting("capacities"),
            " or ",
            Setting("capacity"),
        )
        raise InputError(message, "capacities")
    if "capacities" in fields and "sizes" not in fields:
        fields["sizes"] = 1
        notice("sizes: every facility has size 1")


def _settle_labels(fields: dict[str, Any], notice: Notice) -> None:
    """Orders the numbers in an edge list, and says which tables cannot be matched by label."""
    for side, main in (("facilities", "flow"), ("locations", "distance")):
        tables: dict[str, bool] = {}
        for name, sides in AXES.items():
            if side in sides and isinstance(table := fields.get(name), Labelled):
                tables[name] = table.axes[sides.index(side)] is not None
        bare = [name for name, has_labels in tables.items() if not has_labels]
        edges = fields.get(main)
        if isinstance(edges, Edges) and side not in fields and len(bare) == len(tables):
            numbered = _numbered(edges.ends(), prefixed(notice, main))
            if numbered:
                fields[side] = numbered
            elif bare:
                fault = f"{bare[0]} needs labels, since a list of edges gives the {side} no order"
                raise InputError(fault, bare[0])
        elif bare and len(bare) < len(tables):
            notice(f"{listing(bare)}: without labels, so the {side} are matched by position")


def _numbered(ends: list[str], notice: Notice) -> Labels:
    """Numbers in their order. Small gaps are items without an edge; large ones, room numbers."""
    if not all(end.isascii() and end.isdigit() and end == str(int(end[:18])) for end in ends):
        return None
    numbers = sorted(map(int, ends))
    every = range(min(numbers[0], 1), numbers[-1] + 1)
    if len(numbers) < len(every) <= 2 * len(numbers):
        gaps = listing(map(str, sorted(set(every) - set(numbers))), most=5)
        notice(
            f"the numbering runs from {every[0]} to {every[-1]}, so {gaps} count without an edge"
        )
        numbers = list(every)
    return list(map(str, numbers))
