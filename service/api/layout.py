"""The part of a problem that a page needs to draw a solution, bounded in size."""

from typing import Any

import numpy as np

from service.api.schemas import Flow, Layout
from solver_core.model.arrays import Array
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Problem

_MOST_FLOWS = 200
_LONGEST_SIDE = 200


def layout_of(problem: Problem) -> Layout:
    matrices: dict[str, Any] = {
        name: array.tolist()
        for name, array in problem.arrays.items()
        if name in ("flow", "distance") and array.ndim == 2 and max(array.shape) <= _LONGEST_SIDE
    }
    if not isinstance(problem, FlowProblem):
        return Layout(type=problem.type, **matrices)
    current = problem.rules.current
    return Layout(
        type=problem.type,
        facilities=problem.facilities,
        locations=problem.locations,
        location_count=len(problem.distance),
        one_to_one=problem.sides[0].distinct,
        fixed=[
            (problem.facility_names.index(i, "fixed"), problem.location_names.index(l, "fixed"))
            for i, l in problem.fixed
        ],
        current=None if current is None else [None if l < 0 else l for l in current.tolist()],
        coordinates=None if problem.coordinates is None else problem.coordinates[:, :3].tolist(),
        flows=_heaviest(problem.flow),
        **matrices,
    )


def _heaviest(flow: Array) -> list[Flow]:
    weights = np.abs(flow)
    np.fill_diagonal(weights, 0)
    weights = weights.ravel()
    cells = np.flatnonzero(weights)
    if len(cells) > _MOST_FLOWS:
        cells = np.sort(cells[np.argpartition(-weights[cells], _MOST_FLOWS)[:_MOST_FLOWS]])
    cells = cells[np.argsort(-weights[cells], kind="stable")]
    pairs = (divmod(cell, len(flow)) for cell in cells.tolist())
    return [Flow(source=i, target=j, amount=flow[i, j].item()) for i, j in pairs]
