"""Data frames that list edges: a column for each end, and one for the amount."""

import re
from typing import Any

from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.short_forms import SINK_NAMES, SOURCE_NAMES

# What pandas calls an index that was saved or reset, and what people call a running number.
_ID_HEADING = re.compile(r"|unnamed: \d+|level_\d+|index|idx|row|#|n[or]\.?|(.*[\W_]|edge|link)?id")


def is_edge_frame(value: Any) -> bool:
    """Whether `value` is a data frame with a column for each end, and is no matrix."""
    headings = set(_headings(value))
    if not (headings & set(SOURCE_NAMES) and headings & set(SINK_NAMES)):
        return False
    if set(value.index) == set(value.columns):
        return False
    # A matrix's columns may be facilities that are called "source" and "sink".
    holds_text = any(dtype.kind not in "biuf" for dtype in value.dtypes)
    return len(headings) == 3 or holds_text or {"from", "to"} <= headings


def edge_records(frame: Any, field: str, needs_amount: bool = True) -> list[dict[str, Any]]:
    """A record for each row. A frame that leaves open which column is the amount is refused.

    Args:
        frame: A data frame of which `is_edge_frame` holds.
        field: The field that it was given as.
        needs_amount: Whether the two ends alone are too little.
    """
    headings = dict(zip(frame.columns, _headings(frame), strict=True))
    ends = [name for name, text in headings.items() if text in SOURCE_NAMES + SINK_NAMES]
    others = [name for name in headings if name not in ends]
    amounts = [name for name in others if not _ID_HEADING.fullmatch(headings[name].strip())]
    allowed_counts = (1,) if needs_amount else (0, 1)
    if len(ends) == 2 and others == amounts and len(amounts) in allowed_counts:
        return frame.rename(columns=headings).to_dict("records")
    if amounts or not needs_amount:
        numeric = [name for name in amounts if frame.dtypes[name].kind in "iuf"]
        chosen = ", ".join(map(excerpt, [*ends[:2], *(numeric or amounts)[:1]]))
        remedy = f"select the two ends and the amount, as in frame[[{chosen}]]"
    else:
        remedy = "none holds amounts, so give the two ends and an amount, as in "
        remedy += f"frame[[{', '.join(map(excerpt, ends[:2]))}]].assign(amount=1)"
    columns = listing(map(excerpt, headings))
    raise InputError(f"{field} lists edges in the columns {columns}; {remedy}", field)


def _headings(value: Any) -> list[str]:
    return [str(name).lower() for name in getattr(value, "columns", ())]
