"""The flows of a large problem, as lists of each facility's partners."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solver_core.model.arrays import Array


class FlowGraph(NamedTuple):
    """An undirected graph without loops, in which each edge is listed at both of its ends."""

    first_edge: Array  # int64: where the list of each node begins, and then where the last ends
    partners: Array  # int32
    weights: Array  # float64: what the edge costs for a unit of distance
    sizes: Array  # float64: the room that each node takes


def flow_graph(adjacency: Any, sizes: Array | None = None) -> FlowGraph:
    """The graph of a symmetric sparse matrix whose diagonal is empty. Sizes default to 1."""
    rows = csr_array(adjacency)
    return FlowGraph(
        first_edge=rows.indptr.astype(np.int64),
        partners=rows.indices.astype(np.int32),
        weights=rows.data.astype(np.float64),
        sizes=np.ones(rows.shape[0]) if sizes is None else np.array(sizes, np.float64),
    )


def adjacency_of(graph: FlowGraph) -> Any:
    """The graph as a sparse matrix. It is a copy, since SciPy sorts its rows in place."""
    shape = (len(graph.sizes),) * 2
    return csr_array((graph.weights, graph.partners, graph.first_edge), shape, copy=True)
