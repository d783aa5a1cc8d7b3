"""The part of a problem that a page needs to draw a solution, bounded in size."""

from typing import Any

import numpy as np

from service.api.schemas import Flow, Layout
from service.readings import corner
from solver_core.model.arrays import Array
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.matrices import Amounts, nonzero_entries
from solver_core.model.problem import Problem

_MOST_FLOWS = 200
_LONGEST_SIDE = 200
# A larger layout is painted as one picture, from a sample of its flows.
_LARGEST_DRAWN = 2000
_SAMPLED_FLOWS = 30_000


def layout_of(problem: Problem) -> Layout:
    matrices: dict[str, Any] = {
        name: corner(array, _LONGEST_SIDE).tolist()
        for name, array in problem.held.items()
        if name in ("flow", "distance") and array.ndim == 2 and max(array.shape) <= _LONGEST_SIDE
    }
    if not isinstance(problem, FlowProblem):
        return Layout(type=problem.type, **matrices)
    current = problem.rules.current
    side = problem.sides[0]
    flows = _between_facilities(problem.held_flow)
    is_large = max(side.length, side.choices) > _LARGEST_DRAWN
    return Layout(
        type=problem.type,
        facilities=problem.facilities,
        locations=problem.locations,
        location_count=side.choices,
        one_to_one=side.distinct,
        fixed=[
            (problem.facility_names.index(i, "fixed"), problem.location_names.index(l, "fixed"))
            for i, l in problem.fixed
        ],
        current=None if current is None else [None if l < 0 else l for l in current.tolist()],
        coordinates=None if problem.coordinates is None else problem.coordinates[:, :3].tolist(),
        flows=_heaviest(*flows),
        sampled_flows=_sample(*flows[:2]) if is_large else None,
        **matrices,
    )


def _between_facilities(flow: Amounts) -> tuple[Array, Array, Array]:
    """The source, the target and the amount of each flow, row by row."""
    entries = nonzero_entries(flow)
    sources, targets = entries.cells
    kept = sources != targets
    return sources[kept], targets[kept], entries.values[kept]


def _heaviest(sources: Array, targets: Array, amounts: Array) -> list[Flow]:
    weights = np.abs(amounts)
    chosen = np.arange(len(weights))
    if len(chosen) > _MOST_FLOWS:
        chosen = np.sort(np.argpartition(-weights, _MOST_FLOWS)[:_MOST_FLOWS])
    chosen = chosen[np.argsort(-weights[chosen], kind="stable")]
    return [
        Flow(source=sources[k].item(), target=targets[k].item(), amount=amounts[k].item())
        for k in chosen
    ]


def _sample(sources: Array, targets: Array) -> list[tuple[int, int]]:
    count = min(len(sources), _SAMPLED_FLOWS)
    chosen = np.random.default_rng(0).choice(len(sources), count, replace=False)
    return list(zip(sources[chosen].tolist(), targets[chosen].tolist(), strict=True))
