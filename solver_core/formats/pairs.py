"""Pins, bans and placements as people type them: "Facility = Location"."""

from solver_core.formats.solutions import side_names
from solver_core.model.conditions import Names
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.problem import Problem

# A label may hold separators, so each is tried as the end of the facility's name, up to this many.
_MOST_SPLITS = 100


def read_pairs(text: str, problem: Problem, where: str, several: bool) -> list[tuple[int, int]]:
    """The pairs of a facility's and a location's index that one line states.

    Args:
        text: A facility and a location, parted by "=", or by a spreadsheet's tab or comma.
        problem: The problem, which gives the labels.
        where: Where the line was typed; it opens the message of any error.
        several: Whether the line may list several locations, with commas between them.
    """
    facilities, locations = side_names(problem)[0]
    ends = [k for separator in "=\t," for k, sign in enumerate(text) if sign == separator]
    splits = [(text[:k], text[k + 1 :]) for k in ends[:_MOST_SPLITS]]
    if not splits:
        raise InputError(f"{where}: write it as FACILITY=LOCATION")
    labelled = (split for split in splits if _labelled(split[0], facilities, where) is not None)
    facility, places = next(labelled, splits[0])
    is_list = several and _labelled(places, locations, where) is None
    return [
        (_index(facility, facilities, where), _index(place, locations, where))
        for place in (places.split(",") if is_list else [places])
    ]


def _labelled(text: str, names: Names, where: str) -> int | None:
    """Spaces around a label count only where they tell two labels apart."""
    labels = list(names.labels or ())
    for spelling in (text, text.strip()):
        if spelling in labels:
            return labels.index(spelling)
    stripped = [label.strip() for label in labels]
    if text.strip() in stripped:
        return stripped.index(text.strip())
    return names.find(text.strip(), where)


def _index(text: str, names: Names, where: str) -> int:
    """A number is an index only where it could not be mistaken for a label."""
    if (index := _labelled(text, names, where)) is not None:
        return index
    labels = names.labels or ()
    text = text.strip()
    is_index = text.isdecimal() and len(text) < 19 and int(text) < names.count
    if is_index and not any(label.isdecimal() for label in labels):
        return int(text)
    known = listing(map(names, range(names.count))) if labels else f"0 to {names.count - 1}"
    message = f"{where}: there is no {names.kind} {excerpt(text)}; the {names.field} are {known}"
    raise InputError(message)
