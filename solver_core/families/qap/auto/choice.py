"""Decides which search a QAP gets, and which of its matrices plays the flows."""

import numpy as np

from solver_core.families.qap.auto import tuning
from solver_core.families.qap.auto.features import cost_scale, row_spread
from solver_core.families.qap.presolve import ExchangedQap, ReducedQap
from solver_core.families.qap.problem import Qap
from solver_core.model.formulas import Formula, UnitDistances
from solver_core.model.matrices import nonzero_count
from solver_core.search.outliers import ceiling, clipped


def suits_mapping(problem: Qap) -> bool:
    """Whether the problem is too large for tables, or is a sparse one in a hierarchy."""
    side = problem.sides[0]
    distance = problem.held_distance
    is_hierarchy = isinstance(distance, UnitDistances)
    least = tuning.ANNEALING_LEAST_LOCATIONS if is_hierarchy else tuning.MAPPING_LEAST_LOCATIONS
    if side.choices < least:
        return False
    entries = nonzero_count(problem.held_flow)
    is_sparse = entries / side.length <= side.choices / tuning.ANNEALING_LOCATIONS_PER_PARTNER
    if isinstance(distance, Formula) or not is_sparse:
        return bool(is_sparse)
    # Imported here, so that a small problem does not wait for SciPy.
    from solver_core.search.multilevel.search import has_sparse_view

    # Tables leave room for graph matching, for which the distances are a second sparse graph.
    is_graph = np.count_nonzero(distance) < tuning.SPARSE_DENSITY * distance.size
    return not is_graph and has_sparse_view(problem)


def oriented(reduced: ReducedQap) -> ReducedQap:
    """The problem with its sparse matrix as the flows, which is where the searches look for it."""
    entries = np.count_nonzero(reduced.distance)
    is_sparse = entries < tuning.SPARSE_DENSITY * reduced.size**2
    if not is_sparse or entries >= np.count_nonzero(reduced.flow):
        return reduced
    exchanged = ExchangedQap(reduced)
    # A tabu move takes time in the number of facilities, so that must not grow.
    pays = exchanged.facilities <= reduced.facilities or suits_annealing(exchanged)
    return exchanged if pays else reduced


def suits_annealing(reduced: ReducedQap) -> bool:
    """Whether the problem is large, its flows are sparse, and they outweigh its linear costs."""
    partners = np.count_nonzero(reduced.flow) / reduced.facilities
    if (
        reduced.size < tuning.ANNEALING_LEAST_LOCATIONS
        or reduced.facilities < tuning.ANNEALING_LEAST_FACILITIES
        or partners > reduced.size / tuning.ANNEALING_LOCATIONS_PER_PARTNER
    ):
        return False
    scale = cost_scale(reduced.flow, reduced.facilities, row_spread(clipped(reduced.distance)))
    linear = reduced.linear[: reduced.facilities]
    allowed = reduced.allowed[: reduced.facilities]
    # Outliers act as bans and pins. What a row's usual entry costs, all solutions pay.
    if (limit := ceiling(np.where(allowed, linear, 0), scale)) < np.inf:
        linear = linear - np.median(linear, axis=1, keepdims=True)
        linear = np.where(np.abs(linear) > limit, 0, linear)
    linear_spread = linear.std(axis=1, where=allowed).mean()
    return bool(linear_spread < scale)
