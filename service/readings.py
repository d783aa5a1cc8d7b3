"""What the command and the API show of a problem as it was read."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from solver_core.formats.tables.reading import Report, TableReading
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.parts import AXES
from solver_core.model.problem import Problem

_SIDE = 6  # enough to recognise a table, and narrow enough for a terminal


class Corner(BaseModel):
    """The first rows and columns of a matrix, as the solver would get them."""

    name: str = Field(description="The array; of a four-way array, a slice such as `cost[0][0]`")
    shape: list[int] = Field(description="The shape of that array or slice")
    rows: list[str] = Field(description="Labels, or else indices from 0")
    columns: list[str] = Field(description="As `rows`; empty for a vector")
    cells: list[list[int | float]]


def summaries_to(notice: Callable[[str], None]) -> Report:
    """A report that tells `notice` the line of each table that was read."""

    def report(reading: TableReading) -> None:
        if reading.summary:
            notice(reading.summary)

    return report


def corners_of(problem: Problem) -> list[Corner]:
    """A corner for each array of `problem`."""
    return [_corner(problem, name, array) for name, array in problem.held.items()]


def corner(matrix: Any, side: int) -> Any:
    """The first `side` rows and columns of an array, a sparse matrix or a formula."""
    cells = matrix[np.ix_(*(range(min(length, side)) for length in matrix.shape))]
    return cells.toarray() if hasattr(cells, "toarray") else cells.reshape(len(cells), -1)


def _corner(problem: Problem, name: str, array: Any) -> Corner:
    while array.ndim > 2:
        name += "[0]"
        array = array[0]
    cells = corner(array, _SIDE)
    return Corner(
        name=name,
        shape=list(array.shape),
        rows=_labels(problem, name, 0, cells.shape[0]),
        columns=_labels(problem, name, 1, cells.shape[1]) if array.ndim == 2 else [],
        cells=cells.tolist(),
    )


def _labels(problem: Problem, name: str, axis: int, count: int) -> list[str]:
    sides = AXES.get(name, ()) if isinstance(problem, FlowProblem) else ()
    side = sides[axis] if axis < len(sides) else None
    labels = getattr(problem, side) if side else None
    return labels[:count] if labels else [str(index) for index in range(count)]
