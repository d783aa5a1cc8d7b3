"""Rows and columns of totals, known by their sums, whatever they are called."""

from itertools import compress

import numpy as np

from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import DASH, TEXT, Cells
from solver_core.model.arrays import Array, is_whole
from solver_core.model.errors import Message, Setting
from solver_core.model.labelled import Labels

# Fractions are saved as they are shown, so their total may be off by its last digit.
_ROUNDING = 0.002


def are_equal(values: Array, sums: Array) -> Array:
    """Where the `values` of a table equal the `sums` that were calculated from it."""
    return np.isclose(values, sums, rtol=1e-12 if is_whole(values) else _ROUNDING, atol=0)


def _is_sum(values: Array) -> Array:
    """The cells that hold the sum of the others in their column."""
    return are_equal(values, values.sum(axis=0, dtype=float) - values)


def summing_lines(values: Array) -> Array:
    """For each row of `values`, whether it is the sum of at least two others."""
    filled = values.any(axis=1)
    return _is_sum(values).all(axis=1) & filled & (filled.sum() > 2)


def without_totals(
    body: Cells, rows: Labels, columns: Labels, reading: Reading, square: bool
) -> tuple[Cells, Labels, Labels]:
    """A matrix's `body` and the labels of its `rows` and `columns`, without totals.

    In a `square` table, one line of sums alone is a total if the other side lacks its label.
    """
    if reading.settings.range or min(body.shape) < 2 or TEXT in body.kinds:
        return body, rows, columns
    values = reading.quietly().numbers(body)
    keep_rows = np.ones(body.shape[0], bool)
    keep_columns = np.ones(body.shape[1], bool)
    if crossing := _crossing(values, body.kinds, rows, columns):
        if _could_be_chance(values, body.kinds):
            doubt = f"row {body.rows[crossing[0]] + 1} is read as data, but it and a column hold "
            advice = "the sums of the others; if they are totals, leave them out with "
            reading.warn(Message(doubt, advice, Setting("range")))
            return body, rows, columns
        keep_rows[crossing[0]] = keep_columns[crossing[1]] = False
    elif square and rows and columns:
        keep_rows = ~summing_lines(values) | np.isin(rows, columns)
        keep_columns = ~summing_lines(values.T) | np.isin(columns, rows)
    lines = [f"row {row + 1}" for row in body.rows[~keep_rows]]
    lines += [f"column {body.letter(k)}" for k in np.flatnonzero(~keep_columns).tolist()]
    if not lines:
        return body, rows, columns
    reading.account.has_direction = True
    place = " and ".join(lines)
    reading.account.left_out.append(f"the totals in {place}")
    note = f"skipped the sums of the others in {place}; if they are data, give "
    reading.notice(Message(note, Setting("range")))
    rows = rows and list(compress(rows, keep_rows))
    columns = columns and list(compress(columns, keep_columns))
    return body[keep_rows, keep_columns], rows, columns


def _could_be_chance(values: Array, kinds: Array) -> bool:
    """A symmetric table of four with an empty diagonal needs only three sums to agree."""
    is_small = values.shape == (4, 4) and np.array_equal(values, values.T)
    return is_small and bool((kinds.diagonal() <= DASH).all())


def _crossing(values: Array, kinds: Array, rows: Labels, columns: Labels) -> tuple[int, int] | None:
    """A row and a column of sums. Where they cross stands the grand total, or nothing."""
    if min(values.shape) < 3:
        return None
    wrong_in_row = ~_is_sum(values)
    wrong_in_column = ~_is_sum(values.T).T
    for row in np.flatnonzero((wrong_in_row.sum(axis=1) <= 1) & values.any(axis=1)).tolist():
        rest_of_row = wrong_in_row[row].sum() - wrong_in_row[row]
        rest_of_column = wrong_in_column.sum(axis=0) - wrong_in_column[row]
        for column in np.flatnonzero((rest_of_row == 0) & (rest_of_column == 0)).tolist():
            others = np.delete(np.delete(values, row, 0), column, 1)
            is_grand = not wrong_in_row[row, column] and np.count_nonzero(others) > 1
            # Small matrices with an empty diagonal hold such sums by chance.
            is_open = kinds[row, column] <= DASH and np.count_nonzero(others) > 2
            if (is_grand or is_open) and (rows or columns or not others.diagonal().any()):
                return row, column
    return None
