"""Symmetric tables of which only one triangle is written down."""

from dataclasses import replace

import numpy as np

from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import ABSENT, BLANK, DASH, Cells
from solver_core.model.arrays import Array
from solver_core.model.errors import InputError, Message, Setting
from solver_core.model.labelled import Labels


def half(filled: Array) -> str | None:
    """The side of the diagonal that holds something, if the other holds nothing."""
    upper = np.triu(filled, 1).any()
    lower = np.tril(filled, -1).any()
    return None if upper == lower else "upper" if upper else "lower"


def squared_up(
    body: Cells, rows: Labels, columns: Labels, reading: Reading
) -> tuple[Cells, Labels, Labels]:
    """Gives a triangle the cells that it leaves out. Other short rows are refused."""
    body = _without_steps(body)
    side = half(body.kinds > BLANK)
    if side is None or body.shape[0] != body.shape[1]:
        return body, rows, columns
    if rows and columns:
        # A mileage chart has no row for the last place and no column for the first, or the reverse.
        first, second = (rows, columns) if side == "upper" else (columns, rows)
        if first[1:] != second[:-1] or first[0] == second[-1]:
            return body, rows, columns
        rows = columns = [*first, second[-1]]
    elif not _omits_diagonal(body, reading):
        return body, rows, columns
    elif rows or columns:
        raise InputError("without its diagonal, a triangle needs labels on both sides or on none")
    steps = ((0, 1), (1, 0)) if side == "upper" else ((1, 0), (0, 1))
    return body.padded(*steps), rows, columns


def _without_steps(body: Cells) -> Cells:
    """Rows that grow or shrink by one cell each are a triangle."""
    height, width = body.shape
    lengths = (body.kinds != ABSENT).sum(axis=1)
    steps = np.arange(height)
    if height > 1 and any((lengths == height - short - steps).all() for short in (0, 1)):
        shifted = [np.roll(row, width - n) for row, n in zip(body.entries, lengths, strict=True)]
        return replace(body, entries=np.array(shifted)).padded((0, 0), (max(height - width, 0), 0))
    if any((lengths == steps + 1 - short).all() for short in (0, 1)):
        return body.padded((0, 0), (0, max(height - width, 0)))
    body.refuse_ragged()
    return body


def _omits_diagonal(body: Cells, reading: Reading) -> bool:
    if reading.settings.diagonal:
        return reading.settings.diagonal == "omitted"
    if reading.quietly().numbers(body).diagonal().any():
        n = body.shape[0]
        raise InputError(
            Message(
                f"this triangle has no zero diagonal, so its size is {n} with ",
                Setting("diagonal", "included"),
                f" and {n + 1} with ",
                Setting("diagonal", "omitted"),
            )
        )
    return False


def completed(values: Array, kinds: Array, reading: Reading) -> tuple[Array, Array]:
    """The whole matrix, and the kinds of its cells.

    Zeros that are written out make no triangle by themselves, since flows may run one way.
    """
    mirror = reading.settings.mirror
    both_ways = Setting("mirror", f"{reading.table}=yes")
    one_way = Setting("mirror", f"{reading.table}=no")
    given = values != 0
    side = half(given)
    if mirror is None and side:
        lower = np.tri(len(values), k=-1, dtype=bool)
        if (kinds[lower if side == "upper" else lower.T] <= DASH).all():
            mirror = "yes"
        elif reading.table == "distance":
            fault = f"only the {side} triangle has distances, and the rest is 0"
            raise InputError(Message(f"{fault}; give ", both_ways, " to copy them, or ", one_way))
        else:
            reading.notice(
                Message(f"only the {side} triangle is not 0; it holds one way, unless ", both_ways)
            )
    if mirror != "yes":
        return values, kinds
    if (given & given.T & (values != values.T)).any():
        raise InputError(
            Message("its two triangles differ, so it cannot be mirrored; give ", one_way)
        )
    if side:
        reading.notice(
            Message(f"the {side} triangle is mirrored to hold both ways; if not, give ", one_way)
        )
    return np.where(given, values, values.T), np.maximum(kinds, kinds.T)
