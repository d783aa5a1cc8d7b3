"""Labels, pins and bans: resolving them, and naming the ones that contradict each other."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.errors import InfeasibleError, InputError, excerpt, listing
from solver_core.model.problem import checked_index

Pair = tuple[int | str, int | str]


def folded(label: str) -> str:
    """What two spellings of a label share, if they differ in case or in how accents are encoded."""
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", label).casefold())


class Names:
    """The facilities or the locations of a problem. A number is an index and text is a label."""

    def __init__(self, kind: str, field: str, count: int, labels: Sequence[str] | None) -> None:
        self.kind = kind
        self.field = field
        self.count = count
        self.labels = labels
        self._index = {label: index for index, label in enumerate(labels or ())}
        if labels is not None and len(labels) != count:
            raise InputError(f"{field} has {len(labels)} labels but must have {count}", field)
        if labels is not None and len(self._index) < count:
            repeated = Counter(labels).most_common(1)[0][0]
            raise InputError(f"{field} lists {excerpt(repeated)} more than once", field)

    def index(self, value: Any, field: str) -> int:
        if not isinstance(value, str):
            return checked_index(value, self.count, field)
        index = self.find(value, field)
        if index is None:
            hint = "" if self.labels else ", which are not given"
            message = f"{field}: {excerpt(value)} is not among the labels in {self.field}{hint}"
            raise InputError(message, field)
        return index

    def find(self, text: str, field: str) -> int | None:
        """The index of the label that is `text` exactly, or else in another case; None if none is.

        Args:
            text: What the user wrote. It is refused if it could be either of two labels.
            field: Where it was written, for the error.
        """
        if text in self._index:
            return self._index[text]
        matches = self._in_any_case.get(folded(text), [])
        if len(matches) > 1:
            labels = listing(excerpt(self.label(index)) for index in matches)
            message = f"{field}: {excerpt(text)} is ambiguous, as the {self.field} include {labels}"
            raise InputError(message, field)
        return matches[0] if matches else None

    def typed(self, text: str, field: str) -> int | None:
        """As `find`, but spaces around a label count only where they tell two labels apart."""
        for spelling in (text, text.strip()):
            if spelling in self._index:
                return self._index[spelling]
        index = self._without_spaces.get(text.strip())
        return self.find(text.strip(), field) if index is None else index

    @cached_property
    def _without_spaces(self) -> dict[str, int]:
        return {label.strip(): index for label, index in reversed(self._index.items())}

    @cached_property
    def _in_any_case(self) -> dict[str, list[int]]:
        indices: dict[str, list[int]] = {}
        for label, index in self._index.items():
            indices.setdefault(folded(label), []).append(index)
        return indices

    def unlabelled(self, value: Any) -> Any:
        """The index that `label` wrote as text for want of labels; anything else unchanged."""
        is_index = isinstance(value, str) and value.isdecimal() and len(value) < 19
        return int(value) if is_index and not self.labels else value

    def label(self, index: int) -> str:
        return self.labels[index] if self.labels else str(index)

    def __call__(self, index: int) -> str:
        """The name to use in a message."""
        if not self.labels:
            return f"{self.kind} {index}"
        label = self.labels[index]
        return label if label.isprintable() and 0 < len(label) <= 40 else excerpt(label)


def refuse_shared_pins(fixed: Sequence[Pair], facility: Names, location: Names) -> None:
    holders: dict[int, int] = {}
    for first, second in fixed:
        i = facility.index(first, "fixed")
        l = location.index(second, "fixed")
        if holders.setdefault(l, i) != i:
            both = f"{facility(holders[l])} and {facility(i)}"
            raise InfeasibleError(f"conflicting fixed: {both} are fixed at {location(l)}", "fixed")


def matching(
    allowed: Array, facility: Callable[[int], str], location: Callable[[int], str]
) -> Array:
    """A location of its own for each facility, or an error naming a group that has too few."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    assignment = maximum_bipartite_matching(csr_array(allowed), perm_type="column")
    if assignment.min() >= 0:
        return assignment.astype(np.int64)
    # All that alternating paths reach from an unmatched facility violates Hall's condition.
    group = np.arange(len(allowed)) == assignment.argmin()
    while True:
        places = allowed[group].any(axis=0)
        grown = group | ((assignment >= 0) & places[assignment])
        if (grown == group).all():
            break
        group = grown
    who = map(facility, np.flatnonzero(group).tolist())
    raise too_few(who, map(location, np.flatnonzero(places).tolist()))


def too_few(facilities: Iterable[str], locations: Iterable[str]) -> InfeasibleError:
    """The error for some `facilities` that outnumber the `locations` that they may use."""
    message = f"infeasible: {listing(facilities)} can only use {listing(locations)}"
    return InfeasibleError(message, "forbidden")
