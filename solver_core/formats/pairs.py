"""Placements and rules as people type them: "Facility = Location", "A,B" and "A,B = 10"."""

from collections import Counter

from solver_core.formats.qaplib import number
from solver_core.model.conditions import Names
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.flow_problem import FlowProblem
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
    labelled = (split for split in splits if facilities.typed(split[0], where) is not None)
    facility, places = next(labelled, splits[0])
    is_list = several and locations.typed(places, where) is None
    return [
        (index_of(facility, facilities, where), index_of(place, locations, where))
        for place in (places.split(",") if is_list else [places])
    ]


def read_group(text: str, problem: FlowProblem, where: str) -> list[list[int]]:
    """The group of facilities that one line states, as the only entry of a list.

    Args:
        text: Two or more facilities, with commas between them.
        problem: The problem, which gives the labels.
        where: Where the line was typed; it opens the message of any error.
    """
    group = distinct_facilities(_listed(text, problem.facility_names, where), problem, where)
    if len(group) < 2:
        raise InputError(f"{where}: name two or more facilities, as A,B")
    return [group]


def read_spacing(text: str, problem: FlowProblem, where: str) -> list[list[float]]:
    """As `read_group` with its `problem` and `where`, for a `text` such as "A,B=10"."""
    pair, _, last = text.rpartition("=")
    names = _listed(pair, problem.facility_names, where)
    amount = number(last.strip())
    if len(names) != 2 or amount is None:
        raise InputError(f"{where}: write it as A,B=DISTANCE")
    return [[*distinct_facilities(names, problem, where), amount]]


def distinct_facilities(texts: list[str], problem: FlowProblem, where: str) -> list[int]:
    """The facilities of `problem` that the `texts` name, or an error that opens with `where`."""
    names = problem.facility_names
    indices = [index_of(text, names, where) for text in texts]
    if len(set(indices)) < len(indices):
        raise InputError(f"{where}: {names(Counter(indices).most_common(1)[0][0])} is named twice")
    return indices


def _listed(text: str, names: Names, where: str) -> list[str]:
    """The parts between commas. The longest label wins, so "Lee, Ann" may be one name."""
    most = 1 + max((label.count(",") for label in names.labels or ()), default=0)
    parts = text.split(",")
    found = []
    while parts:
        runs = (",".join(parts[:count]) for count in range(min(most, _MOST_SPLITS), 1, -1))
        name = next((run for run in runs if names.typed(run, where) is not None), parts[0])
        found.append(name)
        del parts[: name.count(",") + 1]
    return found


def side_names(problem: Problem) -> list[tuple[Names, Names]]:
    """The names of the facilities and of the locations, for each assignment of `problem`."""
    if isinstance(problem, FlowProblem):
        return [(problem.facility_names, problem.location_names)]
    return [
        (
            Names("facility", "facilities", length, None),
            Names("location", "locations", choices, None),
        )
        for length, choices, _ in problem.sides
    ]


def index_of(text: str, names: Names, where: str) -> int:
    """Which of the `names` a `text` means, or an error that opens with `where`.

    A number is an index only where it could not be mistaken for a label.
    """
    if (index := names.typed(text, where)) is not None:
        return index
    labels = names.labels or ()
    text = text.strip()
    is_index = text.isdecimal() and len(text) < 19 and int(text) < names.count
    if is_index and not any(label.isdecimal() for label in labels):
        return int(text)
    known = listing(map(names, range(names.count))) if labels else f"0 to {names.count - 1}"
    message = f"{where}: there is no {names.kind} {excerpt(text)}; the {names.field} are {known}"
    raise InputError(message)
