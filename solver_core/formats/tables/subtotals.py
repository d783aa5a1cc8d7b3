"""Subtotals and totals in a list of edges, known by their sums."""

import numpy as np

from solver_core.formats.tables.cells import DASH, NUMBER
from solver_core.formats.tables.columns import Columns
from solver_core.formats.tables.headings import headed
from solver_core.formats.tables.totals import are_equal
from solver_core.model.arrays import Array
from solver_core.model.errors import excerpt


def drop_subtotals(columns: Columns) -> None:
    """Leaves out the rows of the `columns` that only add up other rows."""
    if "amount" not in columns.roles or columns.reading.settings.range:
        return
    if (columns["amount"].kinds > NUMBER).any():
        return
    values = columns.reading.quietly().numbers(columns["amount"])[:, 0]
    lacks_end = (np.minimum(columns["from"].kinds, columns["to"].kinds) <= DASH)[:, 0]
    is_total = np.zeros(len(values), bool)
    if columns.reading.table == "flow":
        for group, end in (("from", "to"), ("to", "from")):
            is_total |= _named_subtotals(columns, group, end, np.where(lacks_end, 0, values))
    is_total |= _open_totals(np.where(is_total, 0, values), lacks_end)
    if is_total.any():
        columns.drop_totals(np.flatnonzero(is_total).tolist())


def _open_totals(values: Array, lacks_end: Array) -> Array:
    """Rows that lack an end, and hold the sum of the edges above them, below them, or of all."""
    blocks = np.cumsum(lacks_end)
    sums = np.bincount(blocks, np.where(lacks_end, 0, values))
    candidates = (sums[blocks - 1], sums[blocks], sums.sum())
    is_sum = np.any([are_equal(values, total) for total in candidates], axis=0)
    return lacks_end & is_sum & (values != 0)


def _named_subtotals(columns: Columns, group: str, end: str, values: Array) -> Array:
    """Rows such as "Saw, Total, 8": wherever that `end` stands, it holds the sum of its `group`."""
    groups = columns[group].entries[:, 0]
    ends = columns[end].entries[:, 0]
    is_sum = are_equal(values, np.bincount(groups, values)[groups] - values) & (values != 0)
    adds_several = np.bincount(groups)[groups] > 2
    found = np.zeros(len(values), bool)
    for entry in np.setdiff1d(ends[is_sum & adds_several], np.union1d(ends[~is_sum], groups)):
        rows = ends == entry
        label = columns[end][[rows.argmax()], :].texts()[0]
        # Sums agree by chance now and then, but hardly in every one of several groups.
        is_regular = np.isin(groups[values != 0], groups[rows]).all() and rows.sum() > 1
        if is_regular or headed([label], "total"):
            found |= rows
        elif rows.sum() > 1:
            doubt = f"{excerpt(label)} is read as a facility, but its rows hold the sums of others"
            columns.reading.warn(f"{doubt}; if they are subtotals, delete them")
    return found
