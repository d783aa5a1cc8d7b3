"""Tables that are laid out as a matrix: finding their labels, and their extent."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np

from solver_core.formats.tables import charts, ratings, triangles
from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import ABSENT, BLANK, DASH, NUMBER, TEXT, Cells, mostly_text
from solver_core.formats.tables.totals import without_totals
from solver_core.model.arrays import Array
from solver_core.model.errors import InputError, Message, Setting, excerpt, listing
from solver_core.model.labelled import Labelled, Labels, counts_up, in_numeric_order

_SIDES = {"none": (0, 0), "top": (1, 0), "left": (0, 1), "both": (1, 1)}
_MARGIN = Message("empty rows and columns are left out; if they are zeros, give ", Setting("range"))
_FAULTY_VALUE = re.compile(r"\d|^#.|^(?:-?inf|nan|n/?a|null|none)$", re.IGNORECASE)


def _has_words(edge: Array) -> bool:
    """Whether a first row or column is text, and not in its corner alone."""
    return mostly_text(edge) and TEXT in edge[1:]


def read_square(cells: Cells, reading: Reading) -> Labelled:
    """A matrix with the same things on both axes, from the `cells` of a table."""
    body, rows, columns = _square_parts(cells, reading)
    values = reading.numbers(body)
    kinds = body.kinds
    is_flow = reading.table == "flow"
    if is_flow and rows and columns and charts.has_sources_or_sinks(values, rows, columns):
        table = charts.with_sources_and_sinks(values, rows, columns, reading)
        _state_blanks(kinds <= BLANK, reading)
        kinds = np.full(table.values.shape, NUMBER)
        reading = charts.one_way(reading)
        return replace(table, values=triangles.completed(table.values, kinds, reading)[0])
    _require_square(body)
    is_triangle = triangles.half(kinds > DASH) is not None
    if is_flow and is_triangle and reading.account.has_direction and not reading.settings.mirror:
        note = "as in any chart with totals or named axes, flows count one way; for both, give "
        reading.notice(Message(note, Setting("mirror", "flow=yes")))
        reading = charts.one_way(reading)
    if rows and columns and set(rows) != set(columns) and counts_up(rows) != counts_up(columns):
        rows = columns = columns if counts_up(rows) else rows
        reading.notice("rows and columns are matched by position, since one side is only numbered")
    table, own_kinds = (
        Labelled(array, (rows, columns)).squared("the table") for array in (values, kinds)
    )
    values, kinds = triangles.completed(table.values, own_kinds.values, reading)
    np.fill_diagonal(kinds, NUMBER)
    for pair in np.argwhere(kinds <= DASH)[:1]:
        labels = table.axes[0]
        names = (excerpt(labels[k]) if labels else f"location {k}" for k in pair)
        reading.account.gap = " to ".join(names)
    if reading.table != "links":
        _state_blanks(kinds <= BLANK, reading)
    return replace(table, values=values)


def _square_parts(cells: Cells, reading: Reading) -> tuple[Cells, Labels, Labels]:
    """The cells that hold the values, and the labels of their rows and columns."""
    is_chart = ratings.is_chart(cells.trimmed(), reading)
    cells = cells if is_chart else _without_crosses(cells)
    content = _aligned_heading(cells if reading.settings.range else cells.trimmed())
    sides = "both" if is_chart else reading.settings.labels
    top, left = _SIDES.get(sides or "") or _square_labels(content, reading)
    reading.account.top = top
    body, rows, columns = _split(content, top, left)
    if not (top or left or reading.settings.range):
        body = _unlabelled_extent(cells, content, reading)
    elif top != left and not reading.settings.range:
        body = _with_empty_lines(cells, body, bool(top))
    if rows and columns:
        columns = charts.without_r_spelling(columns, rows)
        if is_chart:
            body = ratings.rated(ratings.without_diagonal(body, rows, columns), reading)
        body, columns = _without_remarks(body, rows, columns, reading)
    body, rows, columns = without_totals(body, rows, columns, reading, square=True)
    return triangles.squared_up(body, rows, columns, reading)


def _require_square(body: Cells) -> None:
    if body.shape[0] != body.shape[1]:
        raise InputError(
            Message(
                f"the table has {body.shape[0]} rows and {body.shape[1]} columns of numbers, so "
                "it is not square; see ",
                Setting("labels"),
                " and ",
                Setting("range"),
                ", or ",
                Setting("layout", "edges"),
                " for a list of from, to, amount",
            )
        )


def _without_crosses(cells: Cells) -> Cells:
    """From-to charts often cross their diagonal out. A cross anywhere else stays an error."""
    content = cells.trimmed()
    marks = np.unique(content.entries.diagonal()[1:])
    if len(marks) != 1 or cells.vocabulary.contents[marks[0]] not in ("X", "x", "×"):
        return cells
    rows, columns = np.nonzero(content.entries == marks[0])
    return cells.blanked(cells.entries == marks[0]) if np.array_equal(rows, columns) else cells


def _without_remarks(
    body: Cells, rows: list[str], columns: list[str], reading: Reading
) -> tuple[Cells, list[str]]:
    """Leaves out the columns that belong to no row and hold no number."""
    known = set(rows)
    kept = (body.kinds == NUMBER).any(axis=0) | [label in known for label in columns]
    if kept.sum() != len(rows):
        kept |= ~(body.kinds == TEXT).any(axis=0)  # an empty column may be a sink
    if kept.all() or not kept.any():
        return body, columns
    reading.account.left_out += map(excerpt, compress(columns, ~kept))
    reading.notice(f"skipped {listing(map(excerpt, compress(columns, ~kept)))}, without numbers")
    return body[:, kept], list(compress(columns, kept))


def _state_blanks(blanks: Array, reading: Reading) -> None:
    if blanks.any():
        reading.notice(f"empty cells are read as 0 ({int(blanks.sum()):,} of them)")


def read_rectangle(cells: Cells, reading: Reading, known: tuple[Labels, Labels]) -> Labelled:
    """`known` holds the labels that other tables gave to the rows and to the columns."""
    content = _aligned_heading(cells if reading.settings.range else cells.trimmed())
    top, left = _SIDES.get(reading.settings.labels or "") or _rectangle_labels(content, known)
    body, rows, columns = _split(content, top, left)
    reading.account.top = top
    body, rows, columns = without_totals(body, rows, columns, reading, square=False)
    body.refuse_ragged()
    if not reading.settings.labels and (top or left) and not (content.kinds == TEXT).any():
        reading.notice(
            Message(
                "the first numbers are read as labels; if they are data, give ",
                Setting("labels", "none"),
            )
        )
    values = reading.numbers(body)
    _state_blanks(body.kinds <= BLANK, reading)
    return Labelled(values, (rows, columns))


def _aligned_heading(content: Cells) -> Cells:
    """R, and text in columns, leave the corner out: the heading is then one cell short."""
    kinds = content.kinds
    if min(content.shape) < 2 or kinds[0, -1] != ABSENT or not (kinds[0, :-1] == TEXT).all():
        return content
    if content.shape[1] == 2 or not mostly_text(kinds[1:, 0]):
        return content
    entries = content.entries.copy()
    entries[0] = np.roll(entries[0], 1)
    return replace(content, entries=entries)


def _split(content: Cells, top: int, left: int) -> tuple[Cells, Labels, Labels]:
    body = content[top:, left:]
    if 0 in body.shape:
        raise InputError(
            Message(
                "the table holds labels but no numbers; see ",
                Setting("delimiter"),
                " and ",
                Setting("labels"),
            )
        )
    if top:
        # A row that is too long shows as a column without a heading.
        for column in np.flatnonzero(content.kinds[0, left:] == ABSENT)[:1]:
            row = int((body.kinds[:, column] > BLANK).argmax())
            raise InputError(
                Message(
                    f"{body.describe(row, column)}, past the last heading; see ",
                    Setting("delimiter"),
                )
            )
    rows = content[top:, :1].labels() if left else None
    return body, rows, content[:1, left:].labels() if top else None


def _square_labels(content: Cells, reading: Reading) -> tuple[int, int]:
    """Whether the first row, and the first column, hold labels."""
    kinds = content.kinds
    (height, width) = content.shape
    down = content[1:, :1].texts()
    across = charts.without_r_spelling(content[:1, 1:].texts(), down)
    top = _has_words(kinds[0])
    left = _has_words(kinds[:, 0])
    same = len(set(across)) == len(across) > 0 and set(across) == set(down) and "" not in across
    if top or left:
        if height == width and (same or counts_up(down if top else across)):
            return 1, 1
        return int(top), int(left)
    if width == 1:
        return int(kinds[0, 0] == TEXT), 0
    if same and (TEXT in kinds[0, 1:] or _is_numbered_corner(content, reading)):
        return 1, 1
    if not same and _is_numbered_chart(content, across, down):
        note = "the numbers in the first row and column are read as labels; see "
        reading.notice(Message(note, Setting("labels")))
        return 1, 1
    if kinds[0, 0] <= BLANK and counts_up(across) and counts_up(down) and height != width:
        return 1, 1
    if abs(height - width) == 1 and min(height, width) > 1:
        top = height > width
        left = width > height
        first = content[:1, :] if top else content[:, :1]
        body = content[top:, left:]
        # A matrix that lacks its last row may count up too, but its diagonal is then shifted.
        if counts_up(first.texts()) and not reading.quietly().numbers(body).diagonal().any():
            reading.notice(
                Message(
                    f"the first {'row' if top else 'column'} holds labels; see ", Setting("labels")
                )
            )
            return int(top), int(left)
    return 0, 0


def _is_numbered_chart(content: Cells, across: list[str], down: list[str]) -> bool:
    """Numbers as labels under a corner such as "From/To", where some stand on one side only."""
    corner = content[:1, :1].texts()[0]
    is_titled = content.kinds[0, 0] == TEXT and not _FAULTY_VALUE.search(corner)
    are_distinct = all(len(set(side)) == len(side) and "" not in side for side in (across, down))
    if not are_distinct or len(set(across) & set(down)) < 2:
        return False
    numbers = all(label.isdecimal() for label in across + down)
    is_ordered = numbers and all(side == sorted(side, key=int) for side in (across, down))
    has_diagonal = set(content[1:, 1:].texts()[:: len(across) + 1]) - {"", "0", "-"}
    return is_titled or (not corner and is_ordered and bool(has_diagonal))


def _is_numbered_corner(content: Cells, reading: Reading) -> bool:
    """The first row and column hold the same numbers, as labels and symmetric data both do."""
    corner, *diagonal = content.kinds.diagonal().tolist()
    title, *across = content[:1, :].texts()
    down = content[1:, :1].texts()
    is_whole = all(label.isdecimal() for label in across)
    is_numbering = counts_up(in_numeric_order(across))
    is_ordered = is_numbering or across == sorted(across, key=lambda label: (len(label), label))
    is_diagonal = corner <= BLANK and max(diagonal) <= BLANK and across == down
    # Data whose first row equals its first column is nearly always symmetric throughout.
    inner = content.entries[1:, 1:]
    is_lopsided = inner.shape != inner.T.shape or not np.array_equal(inner, inner.T)
    is_dashed = corner == DASH and is_lopsided and is_ordered and len(across) > 2
    if not is_whole and corner != TEXT and (is_diagonal or not is_ordered) and not is_lopsided:
        return False
    if not is_dashed and (corner in (NUMBER, DASH) or (is_diagonal and not is_ordered)):
        if corner <= BLANK or (is_ordered and len(across) > 2 and (is_numbering or is_lopsided)):
            reading.notice(
                Message(
                    "the first row and column are read as data; for labels: ",
                    Setting("labels", "both"),
                )
            )
        return False
    is_titled = corner == TEXT and not _FAULTY_VALUE.search(title)
    # The distances from one end of a corridor run 1, 2, 3, 4; flows hardly ever do.
    is_no_data = is_numbering and len(across) > 3 and reading.table != "distance"
    if not (is_titled or is_no_data or across != down or (is_ordered and not is_diagonal)):
        raise InputError(
            Message(
                f"{content.describe(0, 0)}, so the first row and column could be labels or data; "
                "give ",
                Setting("labels", "both"),
                " or ",
                Setting("labels", "none"),
            )
        )
    reading.notice(
        Message(
            "the numbers in the first row and column are read as labels; see ", Setting("labels")
        )
    )
    return True


def _rectangle_labels(content: Cells, known: tuple[Labels, Labels]) -> tuple[int, int]:
    kinds = content.kinds
    down = content[1:, :1].texts()
    across = content[:1, 1:].texts()
    corner = content[:1, :1].texts()[0]

    def names(labels: list[str], axis: int) -> bool:
        return counts_up(labels) or sorted(labels) == sorted(known[axis] or ())

    top = _has_words(kinds[0])
    left = _has_words(kinds[:, 0])
    has_corner = kinds[0, 0] in (ABSENT, BLANK, TEXT)
    if top and not left and has_corner and corner not in (known[1] or ()):
        left = kinds[0, 0] <= BLANK or (names(down, 0) and len(down) > 1)
    elif left and not top and has_corner and corner not in (known[0] or ()):
        top = kinds[0, 0] <= BLANK or (names(across, 1) and len(across) > 1)
    elif not (top or left) and has_corner:
        top = left = names(across, 1) and names(down, 0)
    return int(top), int(left)


def _with_empty_lines(cells: Cells, body: Cells, top: bool) -> Cells:
    """With labels on one side, their count tells whether empty rows or columns are blank zeros."""
    if body.shape[0] == body.shape[1]:
        return body
    if top:
        heading = cells.trimmed().rows[0]
        whole = cells[cells.rows > heading, np.isin(cells.columns, body.columns)]
    else:
        labels = cells.trimmed().columns[0]
        whole = cells[np.isin(cells.rows, body.rows), cells.columns > labels]
    return whole if whole.shape[0] == whole.shape[1] else body


def _unlabelled_extent(cells: Cells, content: Cells, reading: Reading) -> Cells:
    """Without labels, an empty row may be margin, or it may be a row of blank zeros."""
    is_full = BLANK not in content.kinds and content.shape[0] == content.shape[1]
    if is_full and not reading.quietly().numbers(content).diagonal().any():
        return content
    rows = (cells.rows >= content.rows[0]) & (cells.rows <= content.rows[-1])
    inner = cells[rows, content.columns[0] : content.columns[-1] + 1]
    # Text shows its empty rows by their delimiters; in a workbook the outer ones are margin.
    for extent in (inner, cells) if cells.delimiter else (inner,):
        filled = extent.kinds > BLANK
        if extent.shape[0] != extent.shape[1] or NUMBER in extent.kinds.diagonal():
            continue
        isolated = ~filled.any(axis=0) & ~filled.any(axis=1)
        if isolated.any() and reading.table == "flow":
            row = extent.rows[isolated.argmax()] + 1
            reading.notice(
                Message(
                    f"the empty row {row} is read as a facility without flow; see ",
                    Setting("range"),
                )
            )
        elif extent.shape != cells.shape:
            reading.notice(_MARGIN)
        if reading.table == "flow" or not isolated.any():
            return extent
    has_blanks = BLANK in content.kinds and not triangles.half(content.kinds > BLANK)
    if has_blanks and content.shape != cells.shape:
        if reading.quietly().numbers(content).diagonal().any():
            raise InputError(
                Message("empty rows or columns may be margin or zeros; give ", Setting("range"))
            )
        reading.notice(_MARGIN)
    return content
