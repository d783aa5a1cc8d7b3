"""Lays a reduced QAP out as lists of partners, for annealing."""

import numpy as np

from solver_core.families.qap.auto.annealing_loop import SparseQap
from solver_core.families.qap.features import NOISY, disorder, nearest_locations
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.table_layout import terms_of
from solver_core.model.arrays import magnitude


def sparse_qap(reduced: ReducedQap) -> SparseQap:
    terms = terms_of(reduced)
    size = reduced.size
    lists = np.stack([flow for flow, _ in terms], axis=1).reshape(-1, size)
    rows, partners = np.nonzero(lists)
    # Distances are read at random, so their width decides how many stay in the cache.
    narrow = reduced.cost_type is np.int64 and magnitude(terms[0][1]) < 2**15
    distance_type = np.int16 if narrow else reduced.cost_type
    reach = min(size, 8 / reduced.allowed.mean() ** 2)  # room for some swaps that no ban rules out
    return SparseQap(
        facilities=reduced.facilities,
        terms=len(terms),
        first_edge=np.searchsorted(rows, np.arange(len(lists) + 1)),
        partners=partners.astype(np.int32),
        flows=lists[rows, partners],
        distances=np.array([distance for _, distance in terms], distance_type),
        linear=np.ascontiguousarray(reduced.linear if reduced.linear.any() else reduced.linear[:0]),
        allowed=reduced.allowed.ravel() if reduced.has_bans else np.zeros(0, bool),
        nearest=nearest_locations(reduced),
        shortest_reach=float(size if disorder(reduced.distance) > NOISY else reach),
    )


def temperatures(problem: SparseQap) -> tuple[float, float]:
    """About where the strongest ties begin to hold, and where the last small move freezes."""
    flows = np.abs(problem.flows).astype(np.float64)
    sample = slice(None, None, 1 + len(problem.nearest) // 200)
    rows = problem.distances[0, sample].astype(np.float64)
    beside = problem.distances[0, problem.nearest[sample, 1]]
    far = float(rows.std(axis=1).mean()) or 1.0
    step = float(np.abs(rows - beside).mean()) or far
    hottest = 0.7 * far * float(np.sqrt(np.square(flows).sum() / problem.facilities))
    return hottest, min(0.4 * step * float(np.quantile(flows, 0.25)), hottest / 10)
