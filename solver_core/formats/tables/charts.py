"""From-to charts as planners draw them: with banners, and with sources and sinks on one side."""

import re
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import BLANK, NUMBER, TEXT, Cells, mostly_text
from solver_core.formats.tables.headings import end_roles
from solver_core.model.arrays import Array, require_cells
from solver_core.model.errors import excerpt, listing
from solver_core.model.labelled import Labelled, counts_up

# How many columns may stand before a matrix's labels: a banner, an index and a code.
_MOST_LEADING = 3
# Labels that are this much alike are more likely one label and a slip.
_ALIKE = 0.85


def without_leading_columns(cells: Cells, reading: Reading) -> tuple[Cells, bool]:
    """The `cells` from a matrix's labels on, and whether the chart says that the rows are "to"."""
    content = cells.trimmed()
    is_list = reading.settings.layout in ("edges", "pattern")
    if reading.settings.range or is_list or min(content.shape) < 3:
        return cells, False
    if _has_index_name(content):
        name = content[1:2, :1].texts()[0]
        reading.account.left_out.append(f"the rows' title {excerpt(name)}")
        reading.account.has_direction = True
        return cells[cells.rows != content.rows[1], :], _is_turned(name, reading)
    kinds = content.kinds
    is_banner = (kinds[:, 0] > BLANK).sum() == 1 and TEXT in kinds[:, 0]
    heading = content[:1, :].texts()
    for k in range(min(_MOST_LEADING + 1, content.shape[1] - 2)):
        down = content[1:, [k]].texts()
        shared = set(down) & set(heading[k + 1 :]) - {""}
        are_words = mostly_text(kinds[1:, k]) and NUMBER not in kinds[0, k + 1 :]
        if len(shared) < max(2, len(down) / 2) or (k and not (are_words or is_banner)):
            continue
        names = [next(filter(None, content[:, [j]].texts())) for j in range(k)]
        reading.account.left_out += [f"column {content.letter(j)}" for j in range(k)]
        is_turned = (
            _is_turned(names[0], reading)
            if k and is_banner
            else _is_turned_corner(heading[k], reading)
        )
        return (cells[:, cells.columns >= content.columns[k]] if k else cells), is_turned
    return cells, False


def _has_index_name(content: Cells) -> bool:
    """Below the heading of a pivot table, pandas writes the name of its index in a row alone."""
    kinds = content[:2, :].kinds
    if (kinds[:, 0] != TEXT).any() or (kinds[1, 1:] > BLANK).any():
        return False
    across = {text.casefold() for text in content[:1, 1:].texts()}
    name, *down = (text.casefold() for text in content[1:, :1].texts())
    return name not in across and not across.isdisjoint(down)


def _is_turned(title: str, reading: Reading) -> bool:
    """Whether the `title` of the rows says that they are "to"."""
    is_turned = end_roles(title)[:1] == ["to"] and title.casefold() != "location"
    if is_turned:
        reading.notice(f"the rows are marked {excerpt(title)}, so the columns are 'from'")
    return is_turned


def _is_turned_corner(corner: str, reading: Reading) -> bool:
    """A backslash parts the rows' title from the columns'. "To/From" is written for either way."""
    if end_roles(corner) != ["to", "from"]:
        return False
    if "\\" in corner:
        return _is_turned(corner, reading)
    reading.notice(f"the rows are read as 'from', though the corner is {excerpt(corner)}")
    return False


def without_r_spelling(columns: list[str], rows: list[str]) -> list[str]:
    """The `columns` as the `rows` spell them. R heads "101" as X101, and "Saw 2" as Saw.2."""
    spelling = {re.sub(r"\W", ".", "X" * row[:1].isdigit() + row): row for row in rows}
    if len(spelling) == len(rows) and spelling.keys() == set(columns):
        return [spelling[column] for column in columns]
    return columns


def has_sources_or_sinks(values: Array, rows: list[str], columns: list[str]) -> bool:
    """Whether the labels that only the `rows` or only the `columns` of `values` have are meant."""
    down, across = ({label.casefold() for label in side} for side in (rows, columns))
    if down == across or len(down & across) < 2:
        return False
    if len(down) < len(rows) or len(across) < len(columns):
        return False
    # An empty diagonal shows that row and column are the same thing under two names.
    if len(rows) == len(columns) and not values.diagonal().any():
        return False
    if counts_up(rows) and counts_up(columns) and rows[0] != columns[0]:
        return False
    sinks = list(across - down)[:100]
    return not any(get_close_matches(name, sinks, 1, _ALIKE) for name in list(down - across)[:100])


def with_sources_and_sinks(
    values: Array, rows: list[str], columns: list[str], reading: Reading
) -> Labelled:
    """The square of `values`, with zeros for what its `rows` or its `columns` lack."""
    down, across = ({label.casefold() for label in side} for side in (rows, columns))
    sources = [label for label in rows if label.casefold() not in across]
    sinks = [label for label in columns if label.casefold() not in down]
    labels = rows + sinks
    require_cells((len(labels),) * 2, "the table", reading.limits.max_cells)
    place = {label.casefold(): k for k, label in enumerate(labels)}
    square = np.zeros((len(labels),) * 2, values.dtype)
    square[: len(rows), [place[label.casefold()] for label in columns]] = values
    # On one side alone, the extra line might be a remark in numbers, such as an area.
    say = reading.notice if sources and sinks else reading.warn
    for names, lacking, verb in ((sources, "column", "sends"), (sinks, "row", "receives")):
        if names:
            shown = listing(map(excerpt, names), most=5)
            say(f"there is no {lacking} for {shown}: each is read as a facility that only {verb}")
    return Labelled(square, (labels, labels))


def one_way(reading: Reading) -> Reading:
    """The `reading` of a chart with a direction, whose empty triangle is not to be mirrored."""
    mirror = reading.settings.mirror or "no"
    return replace(reading, settings=reading.settings.model_copy(update={"mirror": mirror}))
