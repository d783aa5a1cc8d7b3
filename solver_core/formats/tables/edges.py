"""Lists with a row for each pair: from, to and amount."""

import unicodedata
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from solver_core.formats.tables import ratings
from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import BLANK, DASH, NUMBER, TEXT, Cells, mostly_text
from solver_core.formats.tables.columns import Columns, chosen_columns, has_heading
from solver_core.formats.tables.headings import best_headed, end_headings
from solver_core.formats.tables.subtotals import drop_subtotals
from solver_core.model.errors import InputError, Message, Setting, excerpt
from solver_core.model.labelled import Edges

# A table with more columns of text than this is not searched for the pair that shares names.
_MOST_CANDIDATES = 20


def is_edge_list(content: Cells, reading: Reading) -> bool:
    """Whether the `content` of a table is a list of edges, and not a matrix."""
    if reading.settings.layout:
        return reading.settings.layout != "matrix"
    kinds = content.kinds
    (height, width) = content.shape
    if width == 2 and reading.table == "flow":
        return _are_pairs(content)
    if width < 3:
        return reading.table == "links" and width == 2 and height > 0
    heading = content[:1, :].texts()
    rows = set(content[1:, :1].texts())
    # In a matrix, a heading such as "Source" is also the label of a row.
    is_labelled = NUMBER not in kinds[0] and bool(rows & set(heading[1:]) - {""})
    if _ends_are_chosen(content, reading, is_labelled):
        return True
    sources, sinks = end_headings(heading)
    if sources and not is_labelled and not rows & {heading[k] for k in sinks}:
        return True
    if ratings.is_chart(content, reading):
        return False
    start = int(height > 1 and NUMBER not in kinds[0])
    if all((kinds[start:, column] == TEXT).all() for column in (0, 1)):
        return True
    words = [k for k in range(width) if mostly_text(kinds[start:, k])]
    if not is_labelled and height - start > 1 and _sharing(content[start:, :], words):
        return True
    if width > 3 or reading.table == "linear" or (kinds[start:] != NUMBER).any():
        return False
    if height - start == 3 and not start and content.texts()[::4] != ["0"] * 3:
        note = "read as a 3×3 matrix; if its rows are from, to, amount: "
        reading.notice(Message(note, Setting("layout", "edges")))
    if height - start <= (3 if start else 4):
        return False
    reading.notice("its three columns are read as from, to, amount")
    return True


def _are_pairs(content: Cells) -> bool:
    """Whether two columns are the ends of edges, and not a tiny matrix or names and amounts."""
    body = content[1:, :]
    if not body.shape[0] or (content.kinds <= DASH).any():
        return False
    if (body.kinds == TEXT).all():
        return True
    is_headed = end_headings(content[:1, :].texts())[0]
    return body.shape[0] > 2 and bool(is_headed or _sharing(body, [0, 1]))


def _ends_are_chosen(content: Cells, reading: Reading, is_labelled: bool) -> bool:
    """A choice that names no table does not turn a matrix into a list."""
    choices = [c for c in reading.settings.column_choices(reading.table) if c.role != "amount"]
    if any(choice.table for choice in choices):
        return True
    top = has_heading(content, reading)
    is_square = content.shape[0] - top == content.shape[1] and TEXT not in content.kinds[top:]
    if not choices or is_labelled or is_square or reading.table == "linear":
        return False
    trial = replace(reading, account=replace(reading.account, matched=set()))
    return {"from", "to"} <= chosen_columns(content, top, trial).keys()


def _sharing(body: Cells, columns: list[int]) -> list[tuple[int, int]]:
    """The pairs of columns that have names in common, as the ends of edges do."""
    names = {
        k: {text.casefold() for text in body[:, [k]].texts()} - {""}
        for k in columns[:_MOST_CANDIDATES]
    }
    return [(j, k) for j, k in combinations(names, 2) if names[j] & names[k]]


def read_edges(content: Cells, reading: Reading) -> Edges:
    """The edges in a table's `content`. Ends are labels here, numbers too."""
    if content.shape[1] < (2 if reading.table in ("flow", "links") else 3):
        raise InputError("a list of edges needs three columns: from, to and amount")
    columns = Columns(content, _has_heading(content, reading), reading, "edges")
    if not columns.body.shape[0]:
        raise InputError("the list has a heading but no edges")
    _find_ends(columns)
    if reading.table == "flow" and (content.shape[1] == 2 or reading.settings.layout == "pattern"):
        reading.notice("no amounts are read, so each edge counts 1")
    else:
        columns.find_amount(required=reading.table != "links")
    _fill_merged(columns)
    drop_subtotals(columns)
    body = columns.body
    (body[:, : max(columns.roles.values()) + 1] if columns.headings else body).refuse_ragged()
    sources = columns["from"].labels()
    sinks = columns["to"].labels()
    if "amount" not in columns.roles:
        return Edges(sources, sinks, np.ones(len(sources), np.int64))
    cells = ratings.rated(columns["amount"], reading)
    for row in np.flatnonzero(cells.kinds <= DASH).tolist():
        if reading.table == "links":
            raise InputError(f"{cells.describe(row, 0)}, but a link needs a length")
        if sources[row] != sinks[row]:
            reading.account.gap = f"{excerpt(sources[row])} to {excerpt(sinks[row])}"
            break
    if (cells.kinds <= BLANK).any():
        reading.notice("empty amounts are read as 0")
    return Edges(sources, sinks, reading.numbers(cells)[:, 0])


def _has_heading(content: Cells, reading: Reading) -> int:
    first = content[:1, :].texts()
    if reading.settings.labels:
        return has_heading(content, reading)
    below = set(content[1:, :3].texts())
    if end_headings(first)[0] and not below & set(first[:2]) - {""}:
        return 1
    # An edge whose amount is no number, or is a rating, looks like a heading.
    is_edge = below & set(first[:2]) - {""} and not end_headings(first)[0]
    is_rated = ratings.is_column(content[:, -1:], reading)
    return 0 if is_edge or is_rated else has_heading(content, reading)


def _find_ends(columns: Columns) -> None:
    free = columns.free()
    sources, sinks = ([k for k in side if k in free] for side in end_headings(columns.headings))
    for role, side in (("from", sources), ("to", sinks)):
        if role not in columns.roles and side:
            columns.give(role, _headed_end(columns, role, side))
    missing = [role for role in ("from", "to") if role not in columns.roles]
    if not missing:
        return
    free = columns.free()
    words = [
        k
        for k in free
        if mostly_text(columns.body[:, [k]].kinds)
        and (k < 2 or not ratings.is_column(columns.body[:, [k]], columns.reading))
    ]
    if len(words) > 2 and len(missing) == 2:
        pairs = _sharing(columns.body, words)
        if len(pairs) == 1:
            words = list(pairs[0])
        elif words[:2] == [0, 1] and words[2] > 2 and (not pairs or (0, 1) in pairs):
            words = [0, 1]  # the other text stands behind the amounts, as remarks do
    if len(words) > len(missing):
        raise columns.undecided(missing[0], words)
    if len(words) < len(missing):
        words = free
        if len(free) > len(missing) + 1 and columns.is_running(free[0]):
            if columns.heading(free[0]) or not columns.headings:
                raise columns.undecided(missing[0], free[:2])
            words = free[1:]
    if len(words) < len(missing):
        raise InputError("a list of edges needs three columns: from, to and amount")
    for role, column in zip(missing, words, strict=False):
        columns.give(role, column)
    if len(missing) == 2 and columns.headings and columns.reading.table == "flow":
        first, second = words[:2]
        note = f"by their order, edges run from {columns.name(first)} to {columns.name(second)}; "
        turned = f"flow.from={columns.body.letter(second)},flow.to={columns.body.letter(first)}"
        columns.reading.notice(Message(note, "for the reverse, give ", Setting("columns", turned)))


def _headed_end(columns: Columns, role: str, found: list[int]) -> int:
    """Of "From code" and "From name", which say the same, the name is taken."""
    if len(found) == 1:
        return found[0]
    plain = [k for k in found if columns.heading(k).casefold() == role]
    if len(plain) == 1:
        return plain[0]
    texts = [columns.texts(k) for k in found]
    if {len(set(own)) for own in texts} == {len(set(zip(*texts, strict=True)))}:
        named = [k for k in found if columns.holds_words(k) and not columns.is_identifier(k)]
        if len(named) == 1:
            return named[0]
    leading = [k for k in best_headed(columns.headings, role) if k in found]
    if len(leading) != 1:
        raise columns.undecided(role, found)
    return leading[0]


def _fill_merged(columns: Columns) -> None:
    """A name that is merged down over several rows holds for each."""
    body = columns.body
    ends = [columns.roles["from"], columns.roles["to"]]
    if columns.reading.account.sheet is None or (body.kinds[:, ends] > BLANK).all():
        return
    book, sheet = columns.reading.account.sheet
    entries = body.entries.copy()
    for (first, left), (last, _) in book.merged(sheet):
        rows = np.flatnonzero((body.rows >= first) & (body.rows <= last))
        for end in ends:
            if body.columns[end] == left and len(rows):
                entries[rows, end] = entries[rows[0], end]
    columns.body = replace(body, entries=entries)


def merge_twins(edges: Edges, reading: Reading) -> Edges:
    """The `edges`, with names that differ only in case spelt as they first were."""
    first: dict[str, str] = {}
    spelling = {end: first.setdefault(end.casefold(), end) for end in edges.ends()}
    twin = next((end for end, kept in spelling.items() if end != kept), None)
    if twin is None or reading.settings.case == "keep":
        return edges
    note = f"{excerpt(spelling[twin])} and {excerpt(twin)} are read as one name; to keep both: "
    reading.notice(Message(note, Setting("case", "keep")))
    sources, sinks = ([spelling[end] for end in ends] for ends in (edges.sources, edges.sinks))
    return replace(edges, sources=sources, sinks=sinks)


def state_lookalikes(edges: Edges, reading: Reading) -> None:
    """Notes two names of the `edges` that differ only in spaces or in the width of letters."""
    seen: dict[str, str] = {}
    for label in edges.ends():
        plain = unicodedata.normalize("NFKC", label).casefold()
        twin = seen.setdefault("".join(plain.split()), label)
        if twin.casefold() != label.casefold():
            reading.notice(f"{excerpt(twin)} and {excerpt(label)} are read as different names")
            return


def holds_both_ways(edges: Edges, reading: Reading) -> bool:
    """Whether each of the `edges` also stands for the way back."""
    pairs = Counter(zip(edges.sources, edges.sinks, strict=True))
    if reading.table == "flow" and len(pairs) < len(edges.sources):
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
