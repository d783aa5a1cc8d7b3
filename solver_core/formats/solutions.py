"""Solutions from files: QAPLIB's .sln, and the JSON, CSV and XLSX that results are written as."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from solver_core.formats.json_text import parse_json
from solver_core.formats.limits import Notice
from solver_core.formats.pairs import read_pairs, side_names
from solver_core.formats.qaplib import line_lengths, number, without_comments
from solver_core.formats.results import SIDES, SUMMARY_SHEET, csv_text, xlsx_text
from solver_core.formats.solution_columns import column_holding, headed_columns
from solver_core.formats.tables.delimited import delimited_rows
from solver_core.formats.tables.settings import Source
from solver_core.formats.tables.workbook import Workbook
from solver_core.formats.text import FilePath, about, decode, extension, reading
from solver_core.model.conditions import Names
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.labelled import label_text
from solver_core.model.problem import Number, Problem

Spelling = Callable[[str], str]
Lookup = Callable[[str], int | None]  # the index of what a cell names, if it names anything


class GivenSolution(NamedTuple):
    """Locations by index, from 0, and the objective that the file claims for them."""

    assignment: list[int]
    second_assignment: list[int] | None = None
    stated_objective: Number | None = None


def read_solution(path: FilePath, problem: Problem, notice: Notice | None = None) -> GivenSolution:
    """Reads a solution and checks its length and range. Feasibility is left to `evaluate`.

    Args:
        path: A .sln, JSON, CSV or XLSX file.
        problem: The problem that it solves, which gives the labels and the sizes.
        notice: Is told if the encoding had to be guessed.
    """
    with reading(path) as file:
        data = file.read()
    try:
        sides, stated = _read(data, extension(path), problem, about(Path(path).name, notice))
        parts = [part.tolist() for part in problem.split(problem.solution(*sides))]
    except InputError as error:
        raise error.within(Path(path).name, error.field) from None
    return GivenSolution(parts[0], parts[1] if len(parts) > 1 else None, stated)


def read_current(source: Source, problem: FlowProblem, notice: Notice) -> list[int | None]:
    """Today's location of each facility, and None for those that are left out as new.

    Args:
        source: A file as for `read_solution`, or lines of "Facility = Location" without a name.
        problem: The problem, which gives the labels.
        notice: Is told which facilities are new.
    """
    names = problem.facility_names
    try:
        if source.name:
            suffix = extension(source.name)
            found = _read(source.data, suffix, problem, about(source.name, notice), True)[0][0]
        else:
            found = _from_lines(decode(source.data), problem)
        places = _with_gaps(found, problem)
    except InputError as error:
        where = f"current ({excerpt(source.name, 80)})" if source.name else "current"
        raise error.within(where, "current") from None
    new = [names(i) for i, place in enumerate(places) if place is None]
    ending = f"; read as new: {listing(new, most=5)}" if new else ""
    notice(f"current: places {names.count - len(new):,} of {names.count:,} facilities{ending}")
    return places


def _from_lines(text: str, problem: FlowProblem) -> list[int | None]:
    places: dict[int, int] = {}
    for line, typed in enumerate(text.splitlines(), 1):
        for i, l in read_pairs(typed, problem, f"line {line}", False) if typed.strip() else ():
            if places.setdefault(i, l) != l:
                raise InputError(f"line {line}: {problem.facility_names(i)} has two locations")
    return [places.get(i) for i in range(problem.facility_names.count)]


def _with_gaps(found: Any, problem: FlowProblem) -> list[int | None]:
    """The indices for a list of locations, or for facility → location."""
    facility, location = side_names(problem)[0]
    if isinstance(found, dict):
        keys = [facility.index(facility.unlabelled(name), "facility") for name in found]
        places = dict(zip(keys, map(location.unlabelled, found.values()), strict=True))
        if len(places) < len(keys):
            raise InputError("it gives a facility two locations")
        found = [places.get(i) for i in range(facility.count)]
    if not isinstance(found, list) or len(found) != facility.count:
        raise InputError(f"it must list {facility.count} locations, with null for a new facility")
    if all(place is None for place in found):
        raise InputError("it places no facility")
    return [None if place is None else location.index(place, "location") for place in found]


def _read(
    data: bytes, suffix: str, problem: Problem, notice: Notice | None, partial: bool = False
) -> tuple[list[Any], Number | None]:
    """A `partial` solution may leave facilities out."""
    if data.startswith(b"PK") or suffix == ".xlsx":
        book = Workbook(data)
        rows = book.rows(SUMMARY_SHEET) if SUMMARY_SHEET in book.sheets else []
        stated = next((number(str(r[1])) for r in rows if r[:1] == ["objective"] and r[1:]), None)
        return _from_rows(book.rows(book.sheets[0]), problem, xlsx_text, partial), stated
    text = decode(data, notice=notice, remedy="save it as UTF-8")
    if suffix == ".json" or text.lstrip().startswith(("{", "[")):
        return _from_json(parse_json(data), problem, partial)
    if suffix in (".csv", ".tsv"):
        delimiter = "," if text.startswith(("facility,location", "location,facility")) else None
        return _from_rows(delimited_rows(text, delimiter)[0], problem, csv_text, partial), None
    return _from_numbers(without_comments(text), problem)


def _from_numbers(text: str, problem: Problem) -> tuple[list[Any], Number | None]:
    """n, the value and the locations. They count from 1, unless one of them is 0."""
    words = text.split()
    values: list[Any] = [number(word) for word in words]
    if None in values:
        raise InputError(f"{excerpt(words[values.index(None)])} is not a number", "assignment")
    n = problem.sides[0].length
    length = sum(side.length for side in problem.sides)
    first_line = line_lengths(text, 1)[0]
    header = len(values) - length
    if first_line == 2 and not (header == 0 and n == 2):
        header = 2
    if header not in (0, 1, 2) or (header == 1 and first_line > 1):
        header = 2
    if header and values and values[0] != n:
        raise InputError(f"it is for {excerpt(values[0])} facilities, not {n}", "assignment")
    locations = values[header:]
    if len(locations) != length:
        fault = "it is cut short" if len(locations) < length else "it is too long"
        raise InputError(
            f"{fault}: it lists {len(locations)} locations, not {length}", "assignment"
        )
    base = 0 if 0 in locations else 1
    choices = [side.choices for side in problem.sides for _ in range(side.length)]
    for k, (location, count) in enumerate(zip(locations, choices, strict=True)):
        if not isinstance(location, int) or not base <= location < base + count:
            expected = f"a location from {base} to {base + count - 1}"
            raise InputError(f"entry {k + 1} is {excerpt(location)}, not {expected}", "assignment")
    indices = [location - base for location in locations]
    return [indices[:n], indices[n:] or None], values[1] if header == 2 else None


def _from_json(content: Any, problem: Problem, partial: bool) -> tuple[list[Any], Number | None]:
    """A result, a job that holds one, a list of locations, or facility → location."""
    if isinstance(content, dict) and isinstance(content.get("result"), dict):
        content = content["result"]
    if not isinstance(content, dict) or not isinstance(content.get("assignment"), list | dict):
        return [content], None
    if partial:
        # The result may be of an earlier problem, whose indices meant other things.
        return [content.get("labelled") or content["assignment"]], None
    stated = content.get("objective")
    if stated is not None and (isinstance(stated, bool) or not isinstance(stated, int | float)):
        raise InputError(f"objective is {excerpt(stated)}, not a number", "objective")
    sides: list[Any] = [content.get(name) for name in SIDES]
    names = problem.labelled(problem.solution(*sides))
    if names and content.get("labelled") not in (None, names):
        raise InputError("assignment and labelled disagree; remove one of them", "labelled")
    return sides, stated


def _from_rows(
    rows: list[list[Any]], problem: Problem, written: Spelling, partial: bool
) -> list[Any]:
    """Rows of facility and location, in any order, below an optional heading."""
    width = max([2, *map(len, rows)])
    filled = {
        line: [*map(label_text, row), *[""] * (width - len(row))]
        for line, row in enumerate(rows, 1)
        if any(str(cell).strip() for cell in row)
    }
    names = side_names(problem)
    lookups = [[_lookup(axis, written) for axis in side] for side in names]
    heading = _take_heading(filled, problem, lookups[0], partial)
    columns = headed_columns(heading) or _columns_by_content(heading, filled, lookups[0])
    found: list[dict[int, int]] = [{} for _ in names]
    for line, row in filled.items():
        side = int(len(found) > 1 and SIDES[1] in map(str.strip, row))
        cells = [row[k] for k in columns]
        i, l = (find(cell) for find, cell in zip(lookups[side], cells, strict=True))
        if partial and i is not None and l is None and not cells[1].strip():
            continue
        if i is None or l is None:
            kind, cell = ("facility", cells[0]) if i is None else ("location", cells[1])
            raise InputError(f"row {line}: {excerpt(cell)} is no {kind} here", SIDES[side])
        if found[side].setdefault(i, l) != l:
            raise InputError(f"row {line}: {excerpt(cells[0])} has two locations", SIDES[side])
    if partial:
        return [[found[0].get(i) for i in range(names[0][0].count)]]
    for (facility, _), places, field in zip(names, found, SIDES, strict=False):
        if missing := set(range(facility.count)) - places.keys():
            raise InputError(f"{field} gives no location for {facility(min(missing))}", field)
    return [[places[i] for i in sorted(places)] for places in found]


def _take_heading(
    rows: dict[int, list[str]], problem: Problem, lookups: list[Lookup], partial: bool
) -> list[str]:
    """Removes the first row and returns it, if it is a heading."""
    if not rows:
        return []
    first = rows[min(rows)]
    is_spare = len(rows) > sum(side.length for side in problem.sides)
    facility, location = lookups
    is_plain = partial and all(location(cell) is None for cell in first)
    is_worded = (is_plain or headed_columns(first)) and all(facility(c) is None for c in first)
    return rows.pop(min(rows)) if is_spare or is_worded else []


def _columns_by_content(
    heading: list[str], rows: dict[int, list[str]], lookups: list[Lookup]
) -> tuple[int, int]:
    """The columns of the facilities and of the locations, where no heading names them."""
    columns: dict[int, Sequence[str]] = dict(enumerate(zip(*rows.values(), strict=True)))
    if not columns:
        return 0, 1
    if len(heading) > 2 and not heading[0].strip() and all(map(str.strip, heading[1:3])):
        del columns[0]  # the index that pandas and R write
    facility = column_holding("facility", columns, lambda cell: lookups[0](cell) is not None)
    del columns[facility]
    return facility, column_holding("location", columns, lambda cell: lookups[1](cell) is not None)


def _lookup(names: Names, written: Spelling) -> Lookup:
    """Finds a label however it is spelled; where two spellings collide, the one we write wins."""
    spellings: list[Spelling] = [str.strip, str, written]
    known = {spelt(names.label(k)): k for spelt in spellings for k in range(names.count)}

    def find(cell: str) -> int | None:
        index = known.get(cell, known.get(cell.strip()))
        return names.find(cell.strip(), "assignment") if index is None else index

    return find
