"""Lays a reduced QAP out as an improvement graph."""

import numpy as np

from solver_core.families.qap.graph import Graph
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.table_layout import terms_of


class GraphTables:
    """The constant arrays, which all threads share."""

    def __init__(self, reduced: ReducedQap) -> None:
        self._reduced = reduced
        terms = terms_of(reduced)
        self._flows = np.array([flow.T for flow, _ in terms], order="C")
        self._distances = np.array([distance.T for _, distance in terms], order="C")
        self.terms = len(terms)

    def graph(self) -> Graph:
        reduced = self._reduced
        size = self._reduced.size
        number = self._reduced.cost_type
        return Graph(
            assignment=np.arange(size),
            cost=np.zeros(1, number),
            facilities=reduced.facilities,
            flows=self._flows,
            distances=self._distances,
            linear=np.ascontiguousarray(reduced.linear),
            allowed=reduced.allowed.ravel() if reduced.has_bans else np.zeros(0, bool),
            table=np.zeros((size, size), number),
            factors=np.zeros((2, size), number),
            scratch=np.zeros(3 * size, np.int64),
        )
