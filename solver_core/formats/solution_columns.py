"""Which columns of a solution's table hold the facilities and the locations."""

from collections.abc import Callable, Sequence

from solver_core.model.errors import InputError, listing

_FACILITY_WORDS = ("facility", "facilities", "machine", "department", "item")
_LOCATION_WORDS = ("location", "locations", "site", "position", "place", "bay", "slot")


def headed_columns(heading: Sequence[str]) -> tuple[int, int] | None:
    """The columns of the facilities and of the locations, if the heading tells them.

    Args:
        heading: The cells of the table's first row.
    """
    words = [text.strip().casefold() for text in heading]
    facility = [words.index(word) for word in _FACILITY_WORDS if word in words]
    location = [words.index(word) for word in _LOCATION_WORDS if word in words]
    if facility and location:
        return facility[0], location[0]
    if len(words) == 2 and (words[0] == "location" or words[1] == "facility"):
        return 1, 0
    return None


def column_holding(
    kind: str, columns: dict[int, Sequence[str]], is_label: Callable[[str], bool]
) -> int:
    """The first column, unless it holds no label of this kind and another does.

    Args:
        kind: "facility" or "location".
        columns: The cells of each column that is on offer, by its index.
        is_label: Whether a cell names something of this kind.
    """
    first = min(columns)
    holders = [k for k, cells in columns.items() if any(map(is_label, cells))]
    if not holders or first in holders:
        return first
    if len(holders) > 1:
        numbers = listing(str(k + 1) for k in holders)
        remedy = 'head the two that count "facility" and "location"'
        raise InputError(f"columns {numbers} could each hold the {kind}; {remedy}", "assignment")
    return holders[0]
