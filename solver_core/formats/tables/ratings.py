"""Relationship charts, which rate each pair with a letter in place of a flow."""

import numpy as np

from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import NUMBER, TEXT, Cells
from solver_core.model.errors import Message, Setting


def _letters(cells: Cells, reading: Reading) -> set[str]:
    """The ratings that the cells hold, if they hold nothing else."""
    kinds = cells.kinds
    if reading.table != "flow" or NUMBER in kinds:
        return set()
    entries = np.unique(cells.entries[kinds == TEXT])
    found = {str(cells.vocabulary.contents[entry]).upper() for entry in entries}
    return found if found <= reading.settings.scale().keys() else set()


def is_column(cells: Cells, reading: Reading) -> bool:
    """Whether `cells` are ratings. One letter throughout is more likely a tick or a class."""
    return len(_letters(cells, reading)) > (0 if reading.settings.ratings else 1)


def is_chart(content: Cells, reading: Reading) -> bool:
    """Whether `content` is a matrix of ratings with labels on both sides."""
    if min(content.shape) < 3:
        return False
    across = content[:1, 1:].texts()
    down = content[1:, :1].texts()
    shared = set(map(str.casefold, across)) & set(map(str.casefold, down))
    if len(set(down)) < len(down) or len(shared) < max(len(across) - 1, 1):
        return False
    return bool(_letters(without_diagonal(content[1:, 1:], down, across), reading))


def without_diagonal(body: Cells, rows: list[str], columns: list[str]) -> Cells:
    """A chart's `body`, blank where one of the `rows` meets its own of the `columns`."""
    return body.blanked(np.array(rows)[:, None] == np.array(columns))


def rated(cells: Cells, reading: Reading) -> Cells:
    """The `cells` with values in place of ratings, or as they are if they hold anything else."""
    if not _letters(cells, reading):
        return cells
    scale = reading.settings.scale()
    reading.account.matched.add("ratings")
    stated = ",".join(f"{letter}={value:g}" for letter, value in scale.items())
    note = f"the letters are ratings on the scale {stated}; for another, give "
    reading.notice(Message(note, Setting("ratings")))
    return cells.translated(lambda cell: scale.get(str(cell).upper(), cell))
