"""A user's graph as named nodes and a matrix of weights."""

import math
import sys
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver_core.model.arrays import require_cells
from solver_core.model.errors import InputError, TooLargeError, excerpt


class NamedGraph(NamedTuple):
    """`weights[i][j]` is the weight of the edge from `nodes[i]` to `nodes[j]`, or 0."""

    nodes: list[Hashable]
    weights: NDArray[Any]


def read_graph(graph: Any, field: str, weight: Hashable | None) -> NamedGraph:
    """Checks a graph in any of the forms that `match_graphs` takes.

    Args:
        graph: A NetworkX graph, a DataFrame, a sparse matrix, an array or nested lists.
        field: The argument's name, for errors.
        weight: The attribute that holds a NetworkX edge's weight. None gives every edge weight 1.
    """
    if callable(weight) or not isinstance(weight, Hashable):
        raise InputError("`weight` must be the name of an attribute of edges, or None", "weight")
    if _is_instance(graph, "networkx", "Graph"):
        return _from_networkx(graph, field, weight)
    if _is_instance(graph, "pandas", "DataFrame"):
        nodes, graph = _from_frame(graph, field)
        weights = square_matrix(graph, field)
    else:
        weights = square_matrix(graph, field)
        nodes = list(range(len(weights)))
    return NamedGraph(nodes, (weights != 0).astype(np.int64) if weight is None else weights)


def require_attribute(weight: Hashable | None, *graphs: Any) -> None:
    """Refuses a `weight`, other than the default, that no edge of the NetworkX `graphs` has."""
    networks = [graph for graph in graphs if _is_instance(graph, "networkx", "Graph")]
    if weight not in (None, "weight") and any(graph.size() for graph in networks):
        edges = (attributes for graph in networks for *_, attributes in graph.edges(data=True))
        if not any(weight in attributes for attributes in edges):
            raise InputError(f"`weight`: no edge has the attribute {weight!r}", "weight")


def square_matrix(value: Any, field: str) -> NDArray[Any]:
    """Checks a square matrix of finite numbers, in which True counts as 1.

    Args:
        value: A sparse matrix, or anything that NumPy reads as an array.
        field: The argument's name, for errors.
    """
    if sparse.issparse(value):
        _require_room(value.shape, field)
        # Repeated entries add up, which a narrow type might not hold.
        value = value.astype(np.result_type(value.dtype, np.int64)).toarray()
    try:
        matrix = np.asarray(value)
        if matrix.dtype == object:
            matrix = matrix.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"`{field}` must be a square matrix of numbers", field) from None
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"`{field}` must hold real numbers only", field)
    if matrix.ndim != 2:
        raise InputError(f"`{field}` must have two dimensions, not {matrix.ndim}", field)
    rows, columns = matrix.shape
    if rows != columns:
        raise InputError(f"`{field}` must be square, not {rows}×{columns}", field)
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        cell = f"{field}[{row}][{column}]"
        raise InputError(f"{cell} is {matrix[row, column]}, not a finite number", field)
    return matrix.astype(np.result_type(matrix.dtype, np.int64), copy=False)


def _require_room(shape: tuple[int, ...], field: str) -> None:
    try:
        require_cells(shape, field, None)
    except TooLargeError as error:
        raise TooLargeError(f"matching needs full matrices, but {error}", field) from None


def _is_instance(value: Any, library: str, class_name: str) -> bool:
    """Asks without importing the library: whoever holds one of its objects has imported it."""
    return isinstance(value, getattr(sys.modules.get(library), class_name, ()))


def _from_networkx(graph: Any, field: str, weight: Hashable | None) -> NamedGraph:
    """Parallel edges add up, and an undirected edge runs both ways."""
    rows = {node: row for row, node in enumerate(graph)}
    _require_room((len(rows), len(rows)), field)
    weights = np.zeros((len(rows), len(rows)))
    for source, target, attributes in graph.edges(data=True):
        amount = 1 if weight is None else attributes.get(weight, 1)
        if not _is_finite_number(amount):
            edge = f"the edge from {source!r} to {target!r} in `{field}`"
            raise InputError(f"{edge} weighs {excerpt(amount)}, not a finite number", field)
        weights[rows[source], rows[target]] += float(amount)
    if not graph.is_directed():
        weights += weights.T - np.diag(weights.diagonal())
    return NamedGraph(list(rows), weights)


def _is_finite_number(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except (TypeError, OverflowError):
        return False


def _from_frame(frame: Any, field: str) -> tuple[list[Hashable], Any]:
    """The rows' names, and the cells with the columns put in the rows' order."""
    nodes = frame.index.tolist()
    headings = frame.columns.tolist()
    if nodes == list(range(len(headings))) and not _same_names(nodes, headings):
        nodes = headings  # an index that only counts is no label
    if not _same_names(nodes, headings):
        # A CSV file's headings are read as text even where its first column is read as numbers.
        order = [str(node) for node in nodes]
        headings = [str(heading) for heading in headings]
    else:
        order = nodes
    if not _same_names(order, headings):
        raise InputError(
            f"`{field}` must name each node once in its rows and once in its columns; "
            "turn a list of edges into a graph with networkx.from_pandas_edgelist",
            field,
        )
    columns = {heading: column for column, heading in enumerate(headings)}
    return nodes, frame.to_numpy()[:, [columns[name] for name in order]]


def _same_names(rows: list[Any], columns: list[Any]) -> bool:
    return len(set(rows)) == len(rows) == len(columns) and set(rows) == set(columns)
