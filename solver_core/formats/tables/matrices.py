"""Tables that are laid out as a matrix: finding their labels, and completing a triangle."""

from dataclasses import replace

import numpy as np

from solver_core.errors import InputError
from solver_core.formats.tables.cells import ABSENT, BLANK, DASH, NUMBER, TEXT, Cells
from solver_core.formats.tables.sources import Reading
from solver_core.problems.arrays import Array
from solver_core.problems.labelled import Labelled, Labels

_SIDES = {"none": (0, 0), "top": (1, 0), "left": (0, 1), "both": (1, 1)}


def counts_up(labels: Labels) -> bool:
    """Whether the labels only number the rows, from 0 or from 1."""
    count = len(labels or ())
    return any(labels == list(map(str, range(first, first + count))) for first in (0, 1))


def mostly_text(kinds: Array) -> bool:
    """One word among numbers is a slip, to be reported, and no label."""
    return bool(2 * (kinds == TEXT).sum() >= max((kinds > BLANK).sum(), 1))


def read_square(cells: Cells, reading: Reading) -> Labelled:
    content = _aligned_heading(cells if reading.settings.range else cells.trimmed())
    top, left = _SIDES.get(reading.settings.labels or "") or _square_labels(content, reading)
    body, rows, columns = _split(content, top, left)
    if not (top or left or reading.settings.range):
        body = _unlabelled_extent(cells, content, reading)
    body = _padded_triangle(body, len(rows or columns or ()), reading)
    values = reading.numbers(body)
    if body.shape[0] != body.shape[1]:
        raise InputError(
            f"the table has {body.shape[0]} rows and {body.shape[1]} columns of numbers, so it is "
            "not square; see --labels and --range, or --layout edges for a list of from, to, amount"
        )
    if rows and columns and set(rows) != set(columns) and counts_up(rows) != counts_up(columns):
        rows = columns = columns if counts_up(rows) else rows
        reading.notice("rows and columns are matched by position, since one side is only numbered")
    table, kinds = (
        Labelled(array, (rows, columns)).squared("the table") for array in (values, body.kinds)
    )
    return replace(table, values=_completed(table.values, kinds.values, reading))


def read_rectangle(cells: Cells, reading: Reading, known: tuple[Labels, Labels]) -> Labelled:
    """`known` holds the labels that other tables gave to the rows and to the columns."""
    content = _aligned_heading(cells if reading.settings.range else cells.trimmed())
    top, left = _SIDES.get(reading.settings.labels or "") or _rectangle_labels(content, known)
    body, rows, columns = _split(content, top, left)
    refuse_ragged(body)
    if not reading.settings.labels and (top or left) and not (content.kinds == TEXT).any():
        reading.notice("the first numbers are read as labels; if they are data, give --labels none")
    values = reading.numbers(body)
    _state_blanks(body.kinds <= BLANK, reading)
    return Labelled(values, (rows, columns))


def refuse_ragged(body: Cells) -> None:
    lengths = (body.kinds != ABSENT).sum(axis=1)
    if lengths.min() < lengths.max():
        usual = np.bincount(lengths).argmax()
        odd, other = np.flatnonzero(lengths != usual)[0], np.flatnonzero(lengths == usual)[0]
        raise InputError(
            f"row {body.rows[odd] + 1} has {lengths[odd]} values where row {body.rows[other] + 1} "
            f"has {usual}: the rows are ragged; fill it in, or see --delimiter and --range"
        )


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
        raise InputError("the table holds labels but no numbers; see --delimiter and --labels")
    if top:
        # A row that is too long shows as a column without a heading.
        for column in np.flatnonzero(content.kinds[0, left:] == ABSENT)[:1]:
            row = int((body.kinds[:, column] > BLANK).argmax())
            raise InputError(
                f"{body.describe(row, column)}, past the last heading; see --delimiter"
            )
    rows = content[top:, :1].labels() if left else None
    return body, rows, content[:1, left:].labels() if top else None


def _square_labels(content: Cells, reading: Reading) -> tuple[int, int]:
    """Whether the first row, and the first column, hold labels."""
    kinds, (height, width) = content.kinds, content.shape
    across, down = content[:1, 1:].texts(), content[1:, :1].texts()
    top, left = mostly_text(kinds[0, 1:]), mostly_text(kinds[1:, 0])
    same = len(set(across)) == len(across) > 0 and set(across) == set(down) and "" not in across
    if top or left:
        if height == width and (same or counts_up(down if top else across)):
            return 1, 1
        return int(top), int(left)
    if width == 1:
        return int(kinds[0, 0] == TEXT), 0
    if same and (TEXT in kinds[0, 1:] or _is_numbered_corner(content, reading)):
        return 1, 1
    if kinds[0, 0] <= BLANK and counts_up(across) and counts_up(down) and height != width:
        return 1, 1
    for sides, fits, first in (
        ("top", height == width + 1, content[:1, :]),
        ("left", width == height + 1, content[:, :1]),
    ):
        if fits and counts_up(first.texts()) and min(height, width) > 1:
            reading.notice(f"the numbers at the {sides} are read as labels; see --labels")
            return _SIDES[sides]
    return 0, 0


def _is_numbered_corner(content: Cells, reading: Reading) -> bool:
    """The first row and column hold the same numbers, as labels and symmetric data both do."""
    corner, *diagonal = content.kinds.diagonal().tolist()
    across = content[:1, 1:].texts()
    if not all(label.isdecimal() for label in across):
        return False
    if corner in (NUMBER, DASH):
        if counts_up(across) and len(across) > 2:
            reading.notice("the first row and column are read as data; for labels: --labels both")
        return False
    if corner <= BLANK and max(diagonal) <= BLANK:
        raise InputError(
            "the first row and column could be labels, or data beside an empty diagonal; "
            "give --labels both or --labels none"
        )
    reading.notice("the numbers in the first row and column are read as labels; see --labels")
    return True


def _rectangle_labels(content: Cells, known: tuple[Labels, Labels]) -> tuple[int, int]:
    kinds = content.kinds
    down, across = content[1:, :1].texts(), content[:1, 1:].texts()
    corner = content[:1, :1].texts()[0]

    def names(labels: list[str], axis: int) -> bool:
        return counts_up(labels) or sorted(labels) == sorted(known[axis] or ())

    top, left = mostly_text(kinds[0, 1:]), mostly_text(kinds[1:, 0])
    has_corner = kinds[0, 0] in (ABSENT, BLANK, TEXT)
    if top and not left and has_corner and corner not in (known[1] or ()):
        left = kinds[0, 0] <= BLANK or (names(down, 0) and len(down) > 1)
    elif left and not top and has_corner and corner not in (known[0] or ()):
        top = kinds[0, 0] <= BLANK or (names(across, 1) and len(across) > 1)
    elif not (top or left) and has_corner:
        top = left = names(across, 1) and names(down, 0)
    return int(top), int(left)


def _unlabelled_extent(cells: Cells, content: Cells, reading: Reading) -> Cells:
    """Without labels, an empty row may be margin, or it may be a row of blank zeros."""
    if not (content.kinds == BLANK).any() and content.shape[0] == content.shape[1]:
        return content
    filled = cells.kinds > BLANK
    if cells.shape[0] == cells.shape[1] and not (cells.kinds.diagonal() == NUMBER).any():
        isolated = ~filled.any(axis=0) & ~filled.any(axis=1)
        if not isolated.any():
            return cells
        if reading.table == "flow":
            row = cells.rows[isolated.argmax()] + 1
            reading.notice(f"the empty row {row} is read as a facility without flow; see --range")
            return cells
    is_triangle = not (
        np.tril(content.kinds > BLANK, -1).any() and np.triu(content.kinds > BLANK, 1).any()
    )
    if content.shape != cells.shape and not is_triangle and (content.kinds == BLANK).any():
        reading.notice("rows and columns that are wholly empty are left out; to keep them: --range")
    return content


def _padded_triangle(body: Cells, size: int, reading: Reading) -> Cells:
    """Squares up a triangle with short rows or without its diagonal. Refuses other short rows."""
    present, (height, width) = body.kinds != ABSENT, body.shape
    lengths, steps = present.sum(axis=1), np.arange(height)
    entries = body.entries
    if height > 1 and any((lengths == height - short - steps).all() for short in (0, 1)):
        shifts = zip(entries, width - lengths, strict=True)
        entries = np.array([np.roll(row, shift) for row, shift in shifts])
        entries = np.pad(entries, ((0, 0), (height - width, 0)))
    elif any((lengths == steps + 1 - short).all() for short in (0, 1)):
        entries = np.pad(entries, ((0, 0), (0, max(height - width, 0))))
    elif not (lengths[:-1] == width).all() or lengths[-1] < width:
        refuse_ragged(body)
    filled = body.vocabulary.kinds[entries] > BLANK
    upper, lower = np.triu(filled, 1).any(), np.tril(filled, -1).any()
    is_bare = not size and len(entries) == entries.shape[1] and upper != lower
    body = (
        replace(body, entries=entries, columns=body.columns[0] + np.arange(entries.shape[1]))
        if entries.shape != body.shape
        else replace(body, entries=entries)
    )
    if not is_bare or not _omits_diagonal(body, reading):
        return body
    entries = np.pad(entries, ((0, 1), (1, 0)) if upper else ((1, 0), (0, 1)))
    rows, columns = (
        np.pad(numbers, (1, 0) if before else (0, 1), "edge")
        for numbers, before in ((body.rows, lower), (body.columns, upper))
    )
    return replace(body, entries=entries, rows=rows, columns=columns)


def _omits_diagonal(body: Cells, reading: Reading) -> bool:
    if reading.settings.diagonal:
        return reading.settings.diagonal == "omitted"
    if body.numbers(reading.settings.decimal, lambda _: None).diagonal().any():
        n = body.shape[0]
        raise InputError(
            f"this triangle has no labels and no zero diagonal, so its size is {n} with "
            f"--diagonal included and {n + 1} with --diagonal omitted"
        )
    return False


def _completed(values: Array, kinds: Array, reading: Reading) -> Array:
    """Mirrors a triangle. Zeros that are written out are no triangle: flows may run one way."""
    mirror = reading.settings.mirror
    given = values != 0
    upper, lower = np.triu(given, 1).any(), np.tril(given, -1).any()
    off_diagonal = ~np.eye(len(values), dtype=bool)
    if upper != lower and mirror != "no":
        empty = np.tri(len(values), k=-1, dtype=bool)
        is_blank = (kinds[empty if upper else empty.T] <= DASH).all()
        half = "upper" if upper else "lower"
        if is_blank or mirror == "yes":
            advice = "" if mirror else "; if it holds one way only, give --mirror no"
            reading.notice(
                f"the {half} triangle is mirrored, so each pair counts both ways{advice}"
            )
            _state_blanks((kinds <= BLANK) & (kinds.T <= BLANK) & off_diagonal, reading)
            return np.where(given, values, values.T)
        if reading.table == "distance":
            fault = f"only the {half} triangle has distances, and the rest is 0"
            raise InputError(f"{fault}; give --mirror yes to copy them, or --mirror no")
        reading.notice(f"only the {half} triangle is not 0; it counts one way, unless --mirror yes")
    elif mirror == "yes":
        if (given & given.T & (values != values.T)).any():
            raise InputError(f"its two triangles differ; give --mirror {reading.table}=no")
        return np.where(given, values, values.T)
    _state_blanks((kinds <= BLANK) & off_diagonal, reading)
    return values


def _state_blanks(blanks: Array, reading: Reading) -> None:
    if blanks.any():
        reading.notice(f"empty cells are read as 0 ({int(blanks.sum()):,} of them)")
