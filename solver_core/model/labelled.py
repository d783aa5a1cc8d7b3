"""Matrices and lists that carry labels, and putting them in one order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from solver_core.model.arrays import Array, as_array, is_whole
from solver_core.model.conditions import Names
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.formulas import PointDistances
from solver_core.model.matrices import Entries, is_sparse, summed_entries

Labels = list[str] | None


def label_text(value: Any) -> str:
    """Spreadsheets and data frames turn the label 7 into 7.0; both are "7"."""
    is_whole_float = isinstance(value, float) and value.is_integer()
    return str(int(value) if is_whole_float else value)


def numbering(count: int, first: int = 0) -> list[str]:
    return list(map(str, range(first, first + count)))


def counts_up(labels: Labels) -> bool:
    """Whether the labels only number their rows, from 0 or from 1."""
    return any(labels == numbering(len(labels or ()), first) for first in (0, 1))


def in_numeric_order(labels: list[str]) -> list[str]:
    """Sorts labels that are a shuffled numbering, and leaves any others as they are."""
    ordered = sorted(labels, key=lambda label: (len(label), label))
    return ordered if counts_up(ordered) else labels


def positions(own: Sequence[str], wanted: Sequence[str], field: str, source: str) -> list[int]:
    """Where each wanted label is among a field's own. They must be the same, but for case."""
    distinct = list(dict.fromkeys(wanted))
    names = Names("", "labels", len(distinct), distinct)
    own = [label if (k := names.find(label, field)) is None else distinct[k] for label in own]
    position = {label: k for k, label in enumerate(own)}
    if len(position) < len(own):
        repeated = Counter(own).most_common(1)[0][0]
        raise InputError(f"{field} has the label {excerpt(repeated)} more than once", field)
    known = set(wanted)
    extra = listing((excerpt(label) for label in own if label not in known), most=5)
    missing = listing((excerpt(label) for label in wanted if label not in position), most=5)
    if extra or missing:
        faults = [extra and f"has {extra}", missing and f"lacks {missing}"]
        found = " but ".join(filter(None, faults))
        raise InputError(f"the labels of {field} do not match {source}: it {found}", field)
    return [position[label] for label in wanted]


@dataclass(frozen=True)
class Labelled:
    """A vector or matrix. An axis without labels is taken by position."""

    values: Array  # or, for a field that may be held so, sparse rows or a formula
    axes: tuple[Labels, ...]
    indexed: bool = False  # an axis without labels has the index 0, 1, 2… of a data frame

    def squared(self, field: str) -> "Labelled":
        """Columns in the order of the rows, for a table with the same things on both axes."""
        rows, columns = self.axes
        values = self.values
        if rows and columns:
            order = positions(columns, rows, field, "between its rows and columns")
            values = values if columns == rows else _reordered(values, order, 1)
        return Labelled(values, (rows or columns,) * 2, self.indexed)

    def arranged(self, axes: Sequence[Names], field: str) -> Array:
        values = self.values
        for axis, (own, names) in enumerate(zip(self.axes, axes, strict=True)):
            if self.indexed and not own and set(names.labels or ()) == set(numbering(names.count)):
                own = numbering(values.shape[axis])
            if own and names.labels:
                order = positions(own, names.labels, field, f"the {names.field}")
                values = _reordered(values, order, axis)
        return values


def _reordered(values: Any, order: list[int], axis: int) -> Any:
    if isinstance(values, PointDistances):
        # The points are both the rows and the columns, so they move once.
        points = values.points if axis else values.points[order]
        return PointDistances(points, values.metric, values.periods)
    if is_sparse(values):
        return values[:, order] if axis else values[order]
    return values.take(order, axis)


@dataclass(frozen=True)
class Edges:
    """The cells of a matrix that are listed. An end is an index or a label."""

    sources: list[Any]
    sinks: list[Any]
    amounts: Array
    symmetric: bool = False
    size: int | None = None

    def ends(self) -> list[Any]:
        """Each end once, in the order of first appearance."""
        return list(self._ends)

    @cached_property
    def _ends(self) -> list[Any]:
        pairs = zip(self.sources, self.sinks, strict=True)
        return list(dict.fromkeys(chain.from_iterable(pairs)))

    def entries(self, axes: Sequence[Names], field: str) -> Entries:
        """The cells that are given, zeros included. Flows that repeat add up."""
        rows, columns = axes
        shape = rows.count, columns.count
        sources, sinks = _indices(self.sources, rows, field), _indices(self.sinks, columns, field)
        amounts = self.amounts
        if field == "flow":
            if is_whole(amounts) and np.abs(amounts).sum(dtype=np.float64) >= 2.0**63:
                raise InputError("flow adds up to more than 64 bits can hold (overflow)", field)
            given = summed_entries(sources, sinks, amounts, shape)
        else:
            listed, entry = np.unique(sources * columns.count + sinks, return_inverse=True)
            given = Entries(listed, np.zeros(len(listed), amounts.dtype), shape)
            given.values[entry] = amounts
            for k in np.flatnonzero(given.values[entry] != amounts)[:1]:
                pair = f"{rows(sources[k])} and {columns(sinks[k])}"
                raise InputError(f"{field} lists {pair} twice, with different values", field)
        return _both_ways(given, rows, field) if self.symmetric else given


def _both_ways(given: Entries, names: Names, field: str) -> Entries:
    sources, sinks = given.cells
    mirrored = np.concatenate([given.positions, sinks * names.count + sources])
    listed, first, entry = np.unique(mirrored, return_index=True, return_inverse=True)
    values = np.tile(given.values, 2)[first]
    back = values[entry[len(sources) :]]
    for k in np.flatnonzero(back != given.values)[:1]:
        there = f"{given.values[k]} from {names(sources[k])} to {names(sinks[k])}"
        raise InputError(
            f"{field} is to hold both ways, but lists {there} and {back[k]} back", field
        )
    return Entries(listed, values, given.shape)


def _indices(ends: list[Any], names: Names, field: str) -> Array:
    if set(map(type, ends)) == {int} and min(ends) >= 0 and max(ends) < names.count:
        return np.array(ends, np.int64)
    first_use = dict(zip(reversed(ends), reversed(range(len(ends))), strict=True))
    index = {end: names.index(end, f"{field}.edges[{k}]") for end, k in first_use.items()}
    return np.fromiter(map(index.__getitem__, ends), int, len(ends))


def from_pandas(value: Any, field: str, dimensions: int) -> Labelled:
    """A DataFrame or Series. An index that only counts 0, 1, 2… is no label."""
    values = as_array(value.to_numpy(), field, dimensions)
    axes = [[label_text(label) for label in axis.tolist()] for axis in value.axes]
    plain = [own == numbering(len(own)) for own in axes]
    if not all(plain) and set(axes[0]) == set(axes[-1]):
        return Labelled(values, tuple(axes))
    labels = (None if is_plain else own for own, is_plain in zip(axes, plain, strict=True))
    return Labelled(values, tuple(labels), indexed=True)
