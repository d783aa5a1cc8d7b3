"""The arithmetic of an objective that sums flows times distances, and linear costs."""

from functools import cached_property, reduce

import numpy as np

from solver_core.model.arrays import Array, matmul


class Costs:
    """Evaluates solutions, each of which gives a location for every facility.

    Args:
        products: Each flow with its distance, in number types in which no sum overflows.
        linear: What each facility costs at each location, if anything.
    """

    def __init__(self, products: list[tuple[Array, Array]], linear: Array | None) -> None:
        self._products = products
        self._linear = linear

    @cached_property
    def _sparse_flows(self) -> list[tuple[Array, Array, Array] | None]:
        return [_sparse(flow) for flow, _ in self._products]

    @property
    def flow_count(self) -> int:
        """How many flows are multiplied by a distance to evaluate one solution."""
        cells = self._products[0][0].size
        return sum(cells if flow is None else flow[0].size for flow in self._sparse_flows)

    def of_pairs(self, solutions: Array) -> Array:
        """The cost of each pair of facilities, in one solution or in many `solutions`."""
        cells = solutions[..., :, None], solutions[..., None, :]
        return reduce(np.add, (flow * distance[cells] for flow, distance in self._products))

    def totals(self, solutions: Array) -> Array:
        """The objective of each row of `solutions`."""
        parts = []
        for (flow, distance), sparse in zip(self._products, self._sparse_flows, strict=True):
            if sparse is None:
                costs = flow * distance[solutions[:, :, None], solutions[:, None, :]]
                costs = costs.reshape(len(solutions), -1)
            else:
                sources, sinks, amounts = sparse
                costs = amounts * distance[solutions[:, sources], solutions[:, sinks]]
            parts.append(np.ascontiguousarray(costs).sum(axis=1))
        if self._linear is not None:
            parts.append(self._linear[np.arange(len(self._linear)), solutions].sum(axis=1))
        return reduce(np.add, parts)

    def independent_mean(self, chances: Array) -> float:
        """The mean objective if each facility i took location l with `chances[i, l]`."""
        rows, kind = _distinct_rows(chances)
        mean = 0.0 if self._linear is None else (self._linear * chances).sum()
        for given, distance in self._products:
            flow = given.astype(np.float64)
            own = np.einsum("ii,il,ll", flow, chances, distance)
            np.fill_diagonal(flow, 0)
            between = matmul(matmul(rows, distance), rows.T)[np.ix_(kind, kind)]
            mean += (flow * between).sum() + own
        return float(mean)


def _sparse(flow: Array) -> tuple[Array, Array, Array] | None:
    """The sources, sinks and amounts of the flows, if they are few enough to list."""
    if 4 * np.count_nonzero(flow) > flow.size:
        return None
    sources, sinks = np.nonzero(flow)
    return sources, sinks, flow[sources, sinks]


def _distinct_rows(matrix: Array) -> tuple[Array, list[int]]:
    """The distinct rows of a matrix, and for each row which of them it is."""
    seen: dict[bytes, int] = {}
    kind = [seen.setdefault(row.tobytes(), len(seen)) for row in matrix]
    return matrix[np.unique(kind, return_index=True)[1]], kind
