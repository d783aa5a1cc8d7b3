"""Tables with a row for each item: edges, sizes, capacities and coordinates."""

import re
from collections import Counter

import numpy as np

from solver_core.formats.tables.cells import BLANK, DASH, NUMBER, TEXT, Cells
from solver_core.formats.tables.matrices import mostly_text
from solver_core.formats.tables.sources import Reading
from solver_core.model.errors import InputError, Message, Setting, excerpt, listing
from solver_core.model.labelled import Edges, Labelled, Labels, counts_up, in_numeric_order
from solver_core.model.short_forms import SINK_NAMES, SOURCE_NAMES

_HEADINGS = {
    "from": (*SOURCE_NAMES, "von", "facility"),
    "to": (*SINK_NAMES, "nach", "location"),
    "flow": ("amount", "flow", "weight", "quantity", "volume", "value", "count", "trips"),
    "distance": ("distance", "length", "amount", "value"),
    "linear": ("cost", "linear", "amount", "value"),
    "unit_cost": ("cost", "unit", "price"),
    "sizes": ("size", "sizes", "demand", "area"),
    "capacities": ("capacity", "capacities", "seats"),
}


def _headed(heading: list[str], names: tuple[str, ...]) -> list[int]:
    """The columns whose heading begins with one of the words, as "From (room)" does."""
    return [k for k, text in enumerate(heading) if re.split(r"[\W_]", text.casefold())[0] in names]


def _end_columns(heading: list[str]) -> tuple[int, int] | None:
    sources = _headed(heading, _HEADINGS["from"])
    sinks = _headed(heading, _HEADINGS["to"])
    return (sources[0], sinks[0]) if len(sources) == len(sinks) == 1 else None


def is_edge_list(content: Cells, reading: Reading) -> bool:
    if reading.settings.layout:
        return reading.settings.layout == "edges"
    kinds = content.kinds
    (height, width) = content.shape
    if width < 3:
        return False
    heading = content[:1, :].texts()
    # In a matrix, a heading such as "Source" is also the label of a row.
    if (ends := _end_columns(heading)) and heading[ends[1]] not in content[1:, :1].texts():
        return True
    start = int(height > 1 and NUMBER not in kinds[0])
    if all((kinds[start:, column] == TEXT).all() for column in (0, 1)):
        return True
    if width > 3 or reading.table == "linear" or (kinds[start:] != NUMBER).any():
        return False
    if height - start == 3 and not start and content.texts()[::4] != ["0"] * 3:
        reading.notice(
            Message(
                "read as a 3×3 matrix; if its rows are from, to, amount: ",
                Setting("layout", "edges"),
            )
        )
    if height - start <= (3 if start else 4):
        return False
    reading.notice("its three columns are read as from, to, amount")
    return True


def read_edges(content: Cells, reading: Reading) -> Edges:
    """Ends are labels here, numbers too."""
    if content.shape[1] < 3:
        raise InputError("a list of edges needs three columns: from, to and amount")
    top = _has_heading(content, reading)
    heading = content[:top, :].texts()
    if top and not _end_columns(heading) and set(heading[:2]) & set(content[1:, :2].texts()):
        top = 0  # an edge whose amount is no number
        heading = []
    ends = _end_columns(heading) or (0, 1)
    body = content[top:, :]
    if not body.shape[0]:
        raise InputError("the list has a heading but no edges")
    column = _value_column(body, heading, ends, reading)
    (body[:, : max(column, *ends) + 1] if top else body).refuse_ragged()
    sources, sinks = (body[:, [end]].labels() for end in ends)
    if (body[:, [column]].kinds <= BLANK).any():
        reading.notice("empty amounts are read as 0")
    amounts = reading.numbers(body[:, [column]])[:, 0]
    _state_twins(sources + sinks, reading)
    return Edges(sources, sinks, amounts, _holds_both_ways(sources, sinks, reading))


def _has_heading(content: Cells, reading: Reading) -> int:
    if reading.settings.labels:
        return int(reading.settings.labels in ("top", "both"))
    kinds = content.kinds[0]
    return int(NUMBER not in kinds and kinds[-1] != DASH and TEXT in kinds)


def _value_column(body: Cells, heading: list[str], taken: tuple[int, ...], reading: Reading) -> int:
    others = [k for k in range(body.shape[1]) if k not in taken]
    wanted = reading.settings.column
    if wanted:
        found = [k for k, text in enumerate(heading) if text.casefold() == wanted.casefold()]
        if wanted.isdecimal() and not found:
            found = np.flatnonzero(body.columns + 1 == int(wanted)).tolist()
        if found:
            return found[0]
        if len(others) > 1:
            raise InputError(
                Message(f"no column is headed {excerpt(wanted)}; see ", Setting("column"))
            )
    for k in others if heading else ():
        if heading[k] == "" and len(others) > 1:
            row = int((body.kinds[:, k] > BLANK).argmax())
            raise InputError(
                Message(
                    f"{body.describe(row, k)}, under no heading; see ",
                    Setting("delimiter"),
                    ", ",
                    Setting("range"),
                )
            )
    numeric = [k for k in others if not mostly_text(body[:, [k]].kinds)] or others
    if len(numeric) == 1:
        return numeric[0]
    named = [k for k in _headed(heading, _HEADINGS[reading.table]) if k in numeric]
    if len(named) == 1:
        reading.notice(
            Message(
                f"read the column {excerpt(heading[named[0]])}; for another, give ",
                Setting("column"),
            )
        )
        return named[0]
    names = listing(excerpt(heading[k]) if heading else str(body.columns[k] + 1) for k in numeric)
    raise InputError(
        Message(f"the columns {names} all hold numbers; choose one with ", Setting("column"))
    )


def _holds_both_ways(sources: list[str], sinks: list[str], reading: Reading) -> bool:
    pairs = Counter(zip(sources, sinks, strict=True))
    if reading.table == "flow" and len(pairs) < len(sources):
        source, sink = map(excerpt, pairs.most_common(1)[0][0])
        reading.notice(f"rows for the same pair, such as {source} to {sink}, are added up")
    if reading.table == "linear":
        reading.notice("a facility costs 0 at a location that is not listed for it")
        return False
    if reading.settings.mirror:
        return reading.settings.mirror == "yes"
    backward = [(sink, source) in pairs for source, sink in pairs if source != sink]
    if reading.table == "flow":
        if not any(backward):
            reading.notice(
                Message(
                    "each edge counts one way; to count it both ways, give ",
                    Setting("mirror", "flow=yes"),
                )
            )
        return False
    if not all(backward):
        reading.notice("a pair that is listed one way holds both ways")
    return not all(backward)


def _state_twins(labels: list[str], reading: Reading) -> None:
    seen: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        twin = seen.setdefault("".join(label.casefold().split()), label)
        if twin != label:
            reading.notice(f"{excerpt(twin)} and {excerpt(label)} are read as different names")
            return


def read_vector(content: Cells, reading: Reading, known: Labels) -> Labelled:
    """A column of values, or a row, with or without labels."""
    if _runs_across(content, known):
        labels = content[:1, :] if content.shape[0] == 2 else None
        values = content[-1:, :]
        start = int(values.kinds[0, 0] == TEXT and content.shape[1] > 1)
        labels = labels and labels[:, start:]
        values = values[:, start:]
    else:
        top = _has_heading(content, reading) if content.shape[0] > 1 else 0
        body = content[top:, :]
        heading = content[:top, :].texts()
        left = _label_column(body, reading, known, heading) if body.shape[1] > 1 else None
        if left is None and body.shape[1] == 2 and not heading:
            raise InputError(
                Message(
                    "two columns of numbers: give ",
                    Setting("labels", "left"),
                    " if the first holds labels, or ",
                    Setting("delimiter", "semicolon"),
                    " for decimal commas",
                )
            )
        column = _value_column(body, heading, () if left is None else (left,), reading)
        labels = None if left is None else body[:, [left]]
        values = body[:, [column]]
    if (values.kinds <= BLANK).any():
        reading.notice("empty cells are read as 0")
    return Labelled(reading.numbers(values).ravel(), (labels.labels() if labels else None,))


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


def _label_column(body: Cells, reading: Reading, known: Labels, heading: list[str]) -> int | None:
    if reading.settings.labels:
        return 0 if reading.settings.labels in ("left", "both") else None
    columns = [body[:, [k]] for k in range(min(body.shape[1], 50))]
    for k, column in enumerate(columns):
        if known and set(column.texts()) == set(known) and (k == 0 or TEXT in column.kinds):
            return k
    is_text = [mostly_text(column.kinds) for column in columns]
    if any(is_text):
        return is_text.index(True)
    if reading.table == "coordinates":
        return None
    is_numbered = counts_up(in_numeric_order(columns[0].texts()))
    if len(heading) > 1 or (is_numbered and body.delimiter != ","):
        reading.notice(
            Message("the numbers in the first column are read as labels; see ", Setting("labels"))
        )
        return 0
    return None


def read_points(content: Cells, reading: Reading, known: Labels) -> Labelled:
    """Rows of x, y and perhaps z, with or without a label."""
    top = _has_heading(content, reading) if content.shape[0] > 1 else 0
    body = content[top:, :]
    heading = content[:top, :].texts()
    body.refuse_ragged()
    left = _label_column(body, reading, known, heading)
    axes = [k for name in "xyz" for k in _headed(heading, (name,))]
    if _headed(heading, ("lat", "latitude")):
        raise InputError("latitude and longitude are no plane coordinates; project them first")
    if left is None and not reading.settings.labels:
        first = body[:, :1].texts()
        if axes and 0 not in axes:
            left = 0
        elif not axes and body.shape[1] > 2 and len(set(first)) == len(first):
            raise InputError(
                Message(
                    "the first column may be labels or x; give ",
                    Setting("labels", "left"),
                    " or ",
                    Setting("labels", "none"),
                )
            )
    values = body[:, axes or [k for k in range(body.shape[1]) if k != left]]
    for row, column in np.argwhere(values.kinds <= BLANK)[:1]:
        raise InputError(f"{values.describe(row, column)}, but a point needs every coordinate")
    labels = None if left is None else body[:, [left]].labels()
    return Labelled(reading.numbers(values), (labels, None))
