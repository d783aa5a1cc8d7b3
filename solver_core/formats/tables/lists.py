"""Tables with a row for each item: sizes, capacities, locations and coordinates."""

import numpy as np

from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import BLANK, TEXT, Cells, mostly_text
from solver_core.formats.tables.columns import Columns, has_heading
from solver_core.formats.tables.headings import best_headed, headed, is_id, words
from solver_core.formats.tables.totals import summing_lines
from solver_core.model.arrays import is_whole
from solver_core.model.errors import InputError, Message, Setting, excerpt, listing
from solver_core.model.labelled import Labelled, Labels, counts_up, in_numeric_order

_PLANE = ("x", "y", "z")
_DEGREES = ("latitude", "longitude")
# In a shorter list, one value is too often the sum of the others by chance.
_FEWEST_ROWS_WITH_TOTAL = 4


def read_vector(content: Cells, reading: Reading, known: Labels) -> Labelled:
    """A column of values, or a row, with or without labels."""
    if reading.settings.resources and reading.table != "relocation_cost":
        return _read_resources(content, reading, known)
    if not reading.settings.column_choices(reading.table, own=True) and _runs_across(
        content, known
    ):
        reading.account.layout = "list"
        labels = content[:1, :] if content.shape[0] == 2 else None
        values = content[-1:, :]
        start = int(values.kinds[0, 0] == TEXT and content.shape[1] > 1)
        labels = labels and labels[:, start:]
        values = values[:, start:]
    else:
        columns = _vector_columns(content, reading, known)
        labels = columns["label"] if "label" in columns.roles else None
        values = columns["amount"]
    if (values.kinds <= BLANK).any():
        reading.notice("empty cells are read as 0")
    return Labelled(reading.numbers(values).ravel(), (labels.labels() if labels else None,))


def _read_resources(content: Cells, reading: Reading, known: Labels) -> Labelled:
    """The columns that the setting `resources` names, in its order."""
    reading.account.matched.add("resources")
    columns = Columns(content, 1, reading, "list")
    names = [name.strip() for name in str(reading.settings.resources).split(",")]
    chosen = [_resource(name, columns) for name in names]
    if len(set(chosen)) < len(chosen):
        raise InputError(Message(Setting("resources"), " names a column twice"))
    if not columns.body.shape[0]:
        raise InputError("the list has a heading but no rows")
    columns.resources = chosen
    reading.account.resources = content.columns[chosen].tolist()
    _find_label(columns, known)
    cells = columns.body[:, chosen]
    if (cells.kinds <= BLANK).any():
        reading.notice("empty cells are read as 0")
    # Each column is read alone, since each has a unit of its own.
    values = np.hstack([reading.numbers(cells[:, [k]]) for k in range(len(chosen))])
    labels = columns["label"].labels() if "label" in columns.roles else None
    if len(chosen) == 1:
        return Labelled(values.ravel(), (labels,))
    return Labelled(values, (labels, names))


def _resource(name: str, columns: Columns) -> int:
    """The column that is headed `name`, or else the only one with its words: "Memory (GB)"."""
    headings = dict(enumerate(columns.headings))
    found = [k for k, text in headings.items() if text.casefold() == name.casefold()]
    found = found or [k for k, text in headings.items() if set(words(name)) <= set(words(text))]
    if len(found) != 1 or not name:
        count = "several columns are" if found and name else "no column is"
        fault = f"{count} headed {excerpt(name)}"
        shown = listing(map(excerpt, columns.headings))
        raise InputError(Message(f"{fault}; the headings are {shown}; see ", Setting("resources")))
    return found[0]


def _vector_columns(content: Cells, reading: Reading, known: Labels) -> Columns:
    top = has_heading(content, reading) if content.shape[0] > 1 else 0
    columns = Columns(content, top, reading, "list")
    if content.shape[1] > 1:
        _find_label(columns, known)
    if not columns.roles and content.shape[1] == 2 and not top:
        raise InputError(
            Message(
                "two columns of numbers: give ",
                Setting("labels", "left"),
                " if the first holds labels, or ",
                Setting("delimiter", "semicolon"),
                " for decimal commas",
            )
        )
    columns.find_amount()
    if "label" in columns.roles and columns.body.shape[0] >= _FEWEST_ROWS_WITH_TOTAL:
        _drop_total(columns, known)
    return columns


def _drop_total(columns: Columns, known: Labels) -> None:
    """A row that holds the sum of the others is a total, unless another table has its label."""
    sums = summing_lines(columns.reading.quietly().numbers(columns["amount"]))
    for row in np.flatnonzero(sums)[:1]:
        label = columns["label"].texts()[row]
        if not label or (known and label.casefold() not in map(str.casefold, known)):
            columns.drop_totals([row])
        elif not known:
            doubt = f"{excerpt(label)} holds the sum of the others; if it is a total, give "
            columns.reading.warn(Message(doubt, Setting("range")))


def _runs_across(content: Cells, known: Labels) -> bool:
    kinds = content.kinds
    (height, width) = content.shape
    if height != 2 or width < 2:
        return height == 1 and not (width == 2 and kinds[0, 0] == TEXT)
    first = content[:1, :].texts()
    if known and set(known) <= set(first):
        return True
    if (kinds[1, 1:] == TEXT).any() or (width == 2 and kinds[1, 0] == TEXT):
        return False
    return width > 2 or bool((kinds[0] == TEXT).all())


def _find_label(columns: Columns, known: Labels) -> None:
    if "label" not in columns.roles:
        for column in _label_candidates(columns, known)[:1]:
            columns.give("label", column)


def _label_candidates(columns: Columns, known: Labels) -> list[int]:
    """The columns that could hold the labels, the likeliest first."""
    reading = columns.reading
    free = columns.free()[:50]
    if reading.settings.labels:
        return free[:1] if reading.settings.labels in ("left", "both") else []
    is_text = {k: mostly_text(columns.body[:, [k]].kinds) for k in free}
    wanted = set(map(str.casefold, known or ()))
    for k in free:
        could_be = k == 0 or TEXT in columns.body[:, [k]].kinds or is_id(columns.heading(k))
        if wanted and could_be and set(map(str.casefold, columns.texts(k))) == wanted:
            return [k]
    if worded := [k for k in free if is_text[k]]:
        height = columns.body.shape[0]
        return sorted(worded, key=lambda k: len(set(columns.texts(k))) < height)
    if reading.table == "coordinates" or 0 not in free:
        return []
    is_numbered = counts_up(in_numeric_order(columns.texts(0)))
    if len(columns.headings) > 1 or (is_numbered and columns.body.delimiter != ","):
        note = "the numbers in the first column are read as labels; see "
        reading.notice(Message(note, Setting("labels")))
        return [0]
    return []


def read_names(content: Cells, reading: Reading, known: Labels) -> list[str]:
    """Some of the `known` labels, from a row or a column of the `content`."""
    names = set(map(str.casefold, known or ()))
    if content.shape[0] == 1 and not reading.settings.column_choices(reading.table, own=True):
        reading.account.layout = "list"
        return content.labels()
    top = int(not names & set(map(str.casefold, content[:1, :].texts())))
    if reading.settings.labels:
        top = has_heading(content, reading)
    columns = Columns(content, top, reading, "list")
    if "label" not in columns.roles:
        found = [k for k in columns.free() if names >= set(map(str.casefold, columns.texts(k)))]
        found = found or [k for k in columns.free() if columns.holds_words(k)][:1] or [0]
        if len(found) > 1:
            raise columns.undecided("label", found)
        columns.give("label", found[0])
    if top:
        note = f"{columns.name(columns.roles['label'])} ends no link, so it is read as a heading"
        reading.notice(note)
    return columns["label"].labels()


def read_points(content: Cells, reading: Reading, known: Labels) -> Labelled:
    """Rows of x, y and perhaps z, or of latitude and longitude, with or without a label."""
    top = has_heading(content, reading) if content.shape[0] > 1 else 0
    columns = Columns(content, top, reading, "points")
    _find_headed_axes(columns)
    has_axes = bool(columns.roles.keys() - {"label"})
    _find_label(columns, known)
    if "label" not in columns.roles and not reading.settings.labels:
        _find_numbered_label(columns, has_axes)
    if not has_axes:
        _find_other_axes(columns)
    axes = [columns.roles[role] for role in (*_PLANE, *_DEGREES) if role in columns.roles]
    (columns.body[:, : max(axes) + 1] if top else columns.body).refuse_ragged()
    values = columns.body[:, axes]
    for row, column in np.argwhere(values.kinds <= BLANK)[:1]:
        raise InputError(f"{values.describe(row, column)}, but a point needs every coordinate")
    labels = columns["label"].labels() if "label" in columns.roles else None
    return Labelled(reading.numbers(values), (labels, None))


def _find_headed_axes(columns: Columns) -> None:
    """Plane coordinates are preferred, unless a setting asks for degrees."""
    chosen = columns.roles.keys() - {"label"}
    in_degrees = chosen & set(_DEGREES) or (
        not chosen
        and headed(columns.headings, "latitude")
        and not all(headed(columns.headings, axis) for axis in "xy")
    )
    if in_degrees and chosen & set(_PLANE):
        raise InputError(Message("give x and y, or degrees, not both; see ", Setting("columns")))
    axes = _DEGREES if in_degrees else _PLANE
    for axis in axes:
        found = [k for k in best_headed(columns.headings, axis) if k in columns.free()]
        found = [k for k in found if columns.heading(k).casefold() == axis] or found
        found = [k for k in found if not columns.holds_words(k)] or found
        if axis in columns.roles or not found:
            continue
        if len(found) > 1:
            raise columns.undecided(axis, found)
        columns.give(axis, found[0])
    missing = [axis for axis in axes[:2] if axis not in columns.roles]
    others = [k for k in columns.free() if k and not columns.holds_words(k)]
    if missing and columns.roles.keys() & set(axes):
        if others:
            raise columns.undecided(missing[0], others)
        if in_degrees:
            raise InputError(Message(f"no column holds the {missing[0]}; see ", Setting("columns")))


def _find_numbered_label(columns: Columns, has_axes: bool) -> None:
    first = columns.texts(0)
    if 0 not in columns.free():
        return
    if has_axes or (is_id(columns.heading(0)) and columns.body.shape[1] > 1):
        columns.give("label", 0)
    elif columns.body.shape[1] > 2 and len(set(first)) == len(first):
        fault = "the first column may be labels or x; give "
        raise InputError(
            Message(fault, Setting("labels", "left"), " or ", Setting("labels", "none"))
        )


def _find_other_axes(columns: Columns) -> None:
    """Without headings that name them, the axes are the columns of numbers, in their order."""
    found = [k for k in columns.free() if not columns.holds_words(k)]
    others = [k for k in found if not columns.is_identifier(k)]
    found = others if len(others) > 1 or columns.headings else found
    if not found:
        raise InputError(Message("no column holds coordinates; see ", Setting("columns")))
    is_space = len(found) == 3 and found[2] in headed(columns.headings, "height")
    if len(found) > 3 or (len(found) == 3 and columns.headings and not is_space):
        raise columns.undecided("x", found)
    if len(found) == 2 and columns.headings:
        _question_degrees(columns, found)
    for axis, column in zip(_PLANE, found, strict=False):
        columns.give(axis, column)


def _question_degrees(columns: Columns, axes: list[int]) -> None:
    """Two `axes` with unknown headings may be degrees. Many languages call the latitude "width"."""
    widths = [k for k in headed(columns.headings, "width or latitude") if k in axes]
    latitude, longitude = map(columns.body.letter, sorted(axes, key=lambda k: k not in widths))
    degrees = Setting("columns", f"latitude={latitude},longitude={longitude}")
    names = " and ".join(map(columns.name, axes))
    values = columns.reading.quietly().numbers(columns.body[:, axes])
    if is_whole(values) or np.abs(values).max() > 180:
        return
    if widths:
        plane = Setting("columns", "x={},y={}".format(*map(columns.body.letter, axes)))
        raise InputError(
            Message(f"{names} may be degrees or lengths; give ", degrees, " or ", plane)
        )
    note = f"{names} are read as x and y; if they are degrees, say which is which, as in "
    columns.reading.notice(Message(note, degrees))
