"""The arithmetic of an objective that sums flows times distances, and linear costs."""

from functools import cached_property, reduce
from operator import add

import numpy as np

from solver_core.model.arrays import Array, matmul
from solver_core.model.distance_sums import (
    AFFORDABLE_PAIRS,
    is_summable,
    own_distances,
    sums_with,
    total_apart,
)
from solver_core.model.formulas import Formula
from solver_core.model.matrices import (
    Amounts,
    Distances,
    at_cells,
    is_mostly_zeros,
    is_sparse,
    nonzero_count,
    nonzero_entries,
    with_stored,
)


class Costs:
    """Evaluates solutions, each of which gives a location for every facility.

    Args:
        products: Each flow with its distance, in number types in which no sum overflows.
        linear: What each facility costs at each location, if anything.
    """

    def __init__(self, products: list[tuple[Amounts, Distances]], linear: "Amounts | None") -> None:
        self._products = products
        self._linear = linear

    @cached_property
    def _sparse_flows(self) -> list[tuple[Array, Array, Array] | None]:
        return [_sparse(flow) for flow, _ in self._products]

    @property
    def flow_count(self) -> int:
        """How many flows are multiplied by a distance to evaluate one solution."""
        cells = self._products[0][0].shape[0] ** 2
        return sum(cells if flow is None else flow[0].size for flow in self._sparse_flows)

    def of_pairs(self, solution: Array) -> Amounts:
        """The cost of each pair of facilities in a `solution`; sparse if all flows are."""
        return reduce(add, (pair_costs(*product, solution) for product in self._products))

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
            parts.append(
                at_cells(self._linear, np.arange(solutions.shape[1]), solutions).sum(axis=1)
            )
        return reduce(np.add, parts)

    def uniform_mean(self, settled: Array, distinct: bool) -> float | None:
        """The mean objective where no ban has any effect; None if it would take long to find.

        Args:
            settled: The location of each facility that has no choice, or -1.
            distinct: Whether each location takes one facility at most.
        """
        spare = np.ones(len(self._products[0][1]), bool)
        if distinct:
            spare[settled[settled >= 0]] = False
        mean = 0.0
        for flow, distance in self._products:
            if (part := _product_mean(flow, distance, settled, spare, distinct)) is None:
                return None
            mean += part
        if self._linear is not None:
            entries = nonzero_entries(self._linear)
            facilities, locations = entries.cells
            home = settled[facilities]
            chances = np.where(home < 0, spare[locations] / max(spare.sum(), 1), home == locations)
            mean += float((entries.values * chances).sum())
        return mean

    def independent_mean(self, chances: Array) -> float:
        """The mean objective if each facility i took location l with `chances[i, l]`."""
        rows, kind = _distinct_rows(chances)
        mean = 0.0 if self._linear is None else (self._linear * chances).sum()
        for given, held in self._products:
            distance = held.toarray() if isinstance(held, Formula) else held
            flow = given.astype(np.float64)
            onward = matmul(rows, distance)[kind]
            # The sum over all pairs takes a facility's flow to itself for one between two draws.
            own = (chances * (np.diagonal(distance) - onward)).sum(axis=1)
            arriving = flow.T @ onward if is_sparse(flow) else matmul(flow.T, onward)
            mean += (arriving * chances).sum() + (flow.diagonal() * own).sum()
        return float(mean)


def pair_costs(flow: Amounts, distance: Distances, solution: Array) -> Amounts:
    """Each `flow` times its `distance` in a `solution`, held as the flow is."""
    if not is_sparse(flow):
        return flow * distance[solution[:, None], solution]
    sources = np.repeat(solution, np.diff(flow.indptr))
    return with_stored(flow, flow.data * distance[sources, solution[flow.indices]])


def _product_mean(
    flow: Amounts, distance: Distances, settled: Array, spare: Array, distinct: bool
) -> float | None:
    """The mean of one product, if the facilities that are not settled draw from `spare`."""
    is_free = settled < 0
    fixed = np.flatnonzero(~is_free)
    taken, place = np.unique(settled[fixed], return_inverse=True)
    is_slow = isinstance(distance, Formula) and len(taken) * len(distance) > AFFORDABLE_PAIRS
    if is_slow or not is_summable(distance):
        return None
    flow = flow.astype(np.float64)
    mean = pair_costs(flow[np.ix_(fixed, fixed)], distance, settled[fixed]).sum()
    count = int(spare.sum())
    if not is_free.any():
        return float(mean)
    outward, inward = sums_with(distance, taken, spare)
    to_free, from_free = ((matrix * is_free).sum(axis=1) for matrix in (flow, flow.T))
    mean += (to_free[fixed] * outward[place] + from_free[fixed] * inward[place]).sum() / count
    own = own_distances(distance)[spare].sum(dtype=np.float64)
    own_flow = flow.diagonal()[is_free].sum()
    if not isinstance(distance, Formula):
        apart = total_apart(distance[np.ix_(spare, spare)])
    elif spare.all():
        apart = total_apart(distance)
    else:
        among_taken = sums_with(distance, taken, ~spare)[0] - distance[taken, taken]
        apart = total_apart(distance) - 2 * outward.sum() - among_taken.sum()
    between = apart / max(count * (count - 1), 1) if distinct else (apart + own) / count**2
    return float(mean + own_flow * own / count + (to_free[is_free].sum() - own_flow) * between)


def _sparse(flow: Amounts) -> tuple[Array, Array, Array] | None:
    """The sources, sinks and amounts of the flows, if they are few enough to list."""
    if not is_sparse(flow) and not is_mostly_zeros(flow.shape, nonzero_count(flow)):
        return None
    entries = nonzero_entries(flow)
    return *entries.cells, entries.values


def _distinct_rows(matrix: Array) -> tuple[Array, list[int]]:
    """The distinct rows of a matrix, and for each row which of them it is."""
    seen: dict[bytes, int] = {}
    kind = [seen.setdefault(row.tobytes(), len(seen)) for row in matrix]
    return matrix[np.unique(kind, return_index=True)[1]], kind
