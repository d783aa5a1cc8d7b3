"""From the bytes of a table file to the cells of the table, without what stands around it."""

import re
from typing import Any

import numpy as np

from solver_core.formats.json_text import parse_json
from solver_core.formats.limits import ReadLimits
from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import BLANK, DASH, NUMBER, TEXT, Cells
from solver_core.formats.tables.delimited import delimited_rows
from solver_core.formats.tables.headings import WORDS, end_headings
from solver_core.formats.tables.settings import Source
from solver_core.formats.tables.units import with_units
from solver_core.formats.tables.workbook import OtherWorkbook, Workbook
from solver_core.formats.text import decode, extension
from solver_core.model.arrays import require_cells
from solver_core.model.errors import InputError, Message, Setting, excerpt, listing

_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6}):\$?([A-Z]{1,3})\$?([1-9]\d{0,6})")
_TOTALS = WORDS["total"] | {"grand total"}
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_OPEN_DOCUMENT = b"vnd.oasis.opendocument"


def source_cells(source: Source, reading: Reading) -> Any:
    """The `Cells` that a `reading` finds in a `source`, or its value if it is JSON but no list."""
    if extension(source.name) != ".json":
        return file_cells(source, reading)
    value = parse_json(source.data, reading.limits)
    return with_units(_json_cells(value, reading)) if isinstance(value, list) and value else value


def _json_cells(rows: list[Any], reading: Reading) -> Cells:
    """A list of values, of rows, or of objects whose keys are the headings."""
    rows = rows if isinstance(rows[0], dict | list) else [[value] for value in rows]
    first = rows[0]
    for k, row in enumerate(rows):
        if type(row) is not type(first) or (isinstance(row, dict) and row.keys() != first.keys()):
            raise InputError(f"entry {k} does not have the form of the first entry")
    if isinstance(first, dict):
        rows = [list(first), *([row[key] for key in first] for row in rows)]
    rows = [[v if type(v) in (int, float, str) else excerpt(v) for v in row] for row in rows]
    cells = Cells.of(rows, ",", reading.limits.max_table_cells)
    if 0 in cells.trimmed().shape:
        raise InputError("the table is empty")
    return cells


def file_cells(source: Source, reading: Reading) -> Cells:
    settings = reading.settings
    suffix = extension(source.name)
    if suffix == ".numbers":
        raise InputError("this kind of workbook cannot be read; save it as .xlsx with no password")
    if suffix == ".npz":
        raise InputError("an .npz is no table; save a sparse matrix with scipy.io.mmwrite")
    rows: list[list[Any]]
    is_archive = source.data.startswith(b"PK\x03\x04")
    is_other = source.data.startswith(_OLD_WORKBOOK) or (
        suffix == ".ods" or (is_archive and _OPEN_DOCUMENT in source.data[:200])
    )
    if is_other or is_archive or suffix in (".xlsx", ".xlsm"):
        book = (OtherWorkbook if is_other else Workbook)(source.data, reading.limits)
        sheet = _sheet(book, reading)
        reading.account.sheet = (book, sheet)
        reading.account.matched.add("sheet")
        rows = book.rows(sheet)
        delimiter = None
    else:
        text = decode(source.data, settings.encoding, reading.notice)
        reading.account.matched |= {"encoding", "delimiter"}
        count = max(map(text.count, ",;\t|\n"))
        require_cells((count,), "the table", reading.limits.max_table_cells)
        rows, delimiter = delimited_rows(text, settings.delimiter)
    if settings.range:
        return with_units(_within(rows, delimiter, settings.range, reading.limits))
    cells = with_units(Cells.of(rows, delimiter, reading.limits.max_table_cells))
    # A list of names or rules has no numbers by which to tell it from its titles and notes.
    if reading.table in ("locations", "rules") and (cells.kinds > BLANK).any():
        return cells
    return table_cells(cells, reading)


def _sheet(book: Workbook, reading: Reading) -> str:
    wanted = reading.settings.sheet
    if wanted:
        for name in book.sheets:
            if name.strip().casefold() == wanted.strip().casefold():
                return name
        if wanted.isdecimal() and 1 <= int(wanted) <= len(book.sheets):
            return book.sheets[int(wanted) - 1]
        sheets = listing(map(excerpt, book.sheets))
        raise InputError(f"there is no sheet {excerpt(wanted)}; the sheets are {sheets}")
    filled = book.sheets if len(book.sheets) == 1 else book.filled_sheets() or book.sheets[:1]
    if len(filled) == 1:
        return filled[0]
    stem = re.sub("(ie)?s$", "", reading.table).replace("_", " ")
    named = [name for name in filled if stem in name.casefold().replace("_", " ")]
    if len(named) != 1:
        fault = f"the workbook has the sheets {listing(map(excerpt, filled))}; choose one with "
        raise InputError(Message(fault, Setting("sheet", f"{reading.table}=NAME")))
    reading.notice(
        Message(f"read the sheet {excerpt(named[0])}; for another, give ", Setting("sheet"))
    )
    return named[0]


def _within(rows: list[list[Any]], delimiter: str | None, area: str, limits: ReadLimits) -> Cells:
    """Exactly the cells of a range, blank ones too."""
    match = _RANGE.fullmatch(area.strip().upper())
    if not match:
        raise InputError(f"the range is {excerpt(area)} but must look like B3:H9")
    left, right = sorted(_column_number(match[k]) for k in (1, 3))
    top, bottom = sorted(int(match[k]) for k in (2, 4))
    height = bottom - top + 1
    width = right - left + 1
    require_cells((height, width), "the range", limits.max_table_cells)
    part = [row[left - 1 : right] for row in rows[top - 1 : bottom]]
    part += [[]] * (height - len(part))
    padded = [row + [""] * (width - len(row)) for row in part]
    cells = Cells.of(padded, delimiter, limits.max_table_cells)
    if not (cells.kinds > BLANK).any():
        raise InputError(f"the range {match[0]} is empty")
    rows_in_file = cells.rows + top - 1
    columns_in_file = cells.columns + left - 1
    return Cells(cells.vocabulary, cells.entries, rows_in_file, columns_in_file, delimiter)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**k for k, letter in enumerate(letters[::-1]))


def table_cells(cells: Cells, reading: Reading) -> Cells:
    """Without titles above, notes below and totals. Blank rows stay: they may be zeros."""
    if not (cells.kinds > BLANK).any():
        raise InputError("the table is empty")
    for above, count in ((True, _title_rows), (False, _note_rows)):
        content = cells.trimmed()
        if rows := count(content):
            edge = rows - 1 if above else -rows
            place = "above" if above else "below"
            row = content.rows[edge]
            first = next(filter(None, content[[0 if above else edge], :].texts()))
            reading.notice(f"skipped {excerpt(first)} {place} the table")
            cells = cells[cells.rows > row if above else cells.rows < row, :]
    return _without_totals(cells, reading)


def _title_rows(content: Cells) -> int:
    """How many rows stand above the heading or, without one, above the first row of data."""
    kinds = content.kinds
    filled = kinds > BLANK
    has_value = ((kinds == NUMBER) | (kinds == DASH)).any(axis=1)
    if not has_value.any():
        # A relationship chart, or links without lengths: a title is one cell alone.
        return int((filled.sum(axis=1) > 1).argmax())
    counts = filled.sum(axis=1)
    width = int(filled[has_value].any(axis=0).sum())
    opens_with_text = kinds[np.arange(len(kinds)), filled.argmax(axis=1)] == TEXT
    # "Week, 12" may be a title too, but only if a heading follows it.
    is_data = has_value & ~(opens_with_text & (counts <= min(2, width - 2)))
    words = np.where(has_value, 0, counts)[: is_data.argmax()]
    if words.max(initial=0) >= min(width, max(2, width / 2)):
        return int(words.argmax())
    return int(has_value.argmax())


def _note_rows(content: Cells) -> int:
    """Last rows that hold one text, unless that is a label whose row is all blank zeros."""
    kinds = content.kinds
    heading = set(content[:1, :].texts())
    count = 0
    for k in range(len(kinds) - 1, 0, -1):
        column = int(kinds[k].argmax())
        if (kinds[k] > BLANK).sum() != 1 or kinds[k, column] != TEXT:
            break
        text = content[[k], [column]].texts()[0]
        is_apart = content.rows[k] > content.rows[k - 1] + 1
        if text in heading:
            break
        if is_apart or text.startswith(("#", "*")) or ":" in text or text.count(" ") > 3:
            count = len(kinds) - k
    return count


def _without_totals(cells: Cells, reading: Reading) -> Cells:
    content = cells.trimmed()
    if min(content.shape) < 2:
        return cells
    if content[-1:, :1].texts()[0].casefold().rstrip(":") in _TOTALS:
        reading.notice(f"skipped row {content.rows[-1] + 1}, which holds totals")
        reading.account.left_out.append(f"the totals in row {content.rows[-1] + 1}")
        reading.account.has_direction = True
        cells = cells[cells.rows < content.rows[-1], :]
    is_matrix = content.shape[1] > 3 or content.shape[0] == content.shape[1]
    has_ends = end_headings(content[:1, :].texts())[0] and content.kinds[0, 0] == TEXT
    is_list = (content.kinds[1:-1, 1:-1] == TEXT).all(axis=0).any() and content.shape[0] > 2
    is_chosen = reading.table != "linear" and reading.settings.column_choices(reading.table)
    has_labels_across = set(content[1:, :1].texts()) & set(content[:1, 1:-1].texts())
    if (has_ends or is_list or is_chosen) and not has_labels_across:
        return cells
    if is_matrix and content[:1, -1:].texts()[0].casefold() in _TOTALS:
        reading.notice(f"skipped column {content.columns[-1] + 1}, which holds totals")
        reading.account.left_out.append(f"the totals in column {content.letter(-1)}")
        cells = cells[:, cells.columns < content.columns[-1]]
    return cells
