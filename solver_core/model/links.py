"""Distances as the shortest paths along links: aisles, corridors or a device's couplings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solver_core.model.arrays import Array, is_whole, magnitude, require_cells
from solver_core.model.conditions import Names
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.labelled import Edges, Labelled, Labels, in_numeric_order

_FIELD = "distance.links"
# SciPy adds lengths as floats, which hold every whole number below this.
_EXACT_BELOW = 2**53


def shortest_paths(links: Edges, labels: Labels, max_cells: int | None) -> Labelled:
    """The length of the shortest path between each two locations.

    Args:
        links: The links. Each holds both ways if they are `symmetric`.
        labels: The locations, if they are declared. Any other end of a link is then a junction.
        max_cells: Bounds each matrix that is built.
    """
    from scipy.sparse.csgraph import dijkstra

    locations = _locations(links, labels)
    require_cells((locations.count,) * 2, "distance", max_cells)
    nodes = _nodes(links, locations)
    count = max(locations.count, max(nodes.values()) + 1)
    require_cells((locations.count, count), _FIELD, max_cells)
    paths = dijkstra(
        _graph(links, nodes, count), directed=not links.symmetric, indices=range(locations.count)
    )[:, : locations.count]
    _refuse_unreachable(np.isinf(paths), locations)
    if is_whole(links.amounts):
        if magnitude(paths) >= _EXACT_BELOW:
            message = "a path is too long to add up exactly (overflow); scale the lengths down"
            raise InputError(message, _FIELD)
        paths = paths.astype(np.int64)
    if links.symmetric:
        # A path's lengths, added from its other end, may round differently.
        paths = np.minimum(paths, paths.T)
    return Labelled(paths, (list(locations.labels) if locations.labels else None,) * 2)


def twin_warnings(links: Edges, labels: Labels) -> list[str]:
    """A warning if two ends that are not declared differ only in case, which may cut a path."""
    declared = {label.casefold() for label in labels or ()}
    seen: dict[str, str] = {}
    for end in links.ends():
        if isinstance(end, str) and end.casefold() not in declared:
            twin = seen.setdefault(end.casefold(), end)
            if twin != end:
                both = f"{excerpt(twin)} and {excerpt(end)}"
                return [f"The links join both {both}, which were taken as two different places."]
    return []


def _locations(links: Edges, labels: Labels) -> Names:
    if labels is None:
        ends = links.ends()
        texts = [end for end in ends if isinstance(end, str)]
        if not texts:
            return Names("location", "locations", max(int(max(ends)), 0) + 1, None)
        if len(texts) < len(ends):
            raise InputError("links mix indices and labels, so locations must be given", _FIELD)
        labels = in_numeric_order(texts)
    return Names("location", "locations", len(labels), labels)


def _nodes(links: Edges, locations: Names) -> dict[Any, int]:
    """The number of each end in the graph: locations keep their index, and junctions follow."""
    nodes = {}
    junction = locations.count
    for end in links.ends():
        if isinstance(end, str):
            index = locations.find(end, _FIELD)
        elif end < 0:
            raise InputError(f"{_FIELD} joins {end}, but indices count from 0", _FIELD)
        else:
            index = int(end) if end < locations.count else None
        nodes[end] = junction if index is None else index
        junction += index is None
    return nodes


def _graph(links: Edges, nodes: Mapping[Any, int], count: int) -> Any:
    """A sparse matrix of the shortest link between each two nodes. A stored zero is a link."""
    from scipy.sparse import csr_array

    shortest: dict[tuple[int, int], float] = {}
    for source, sink, length in zip(
        links.sources, links.sinks, links.amounts.tolist(), strict=True
    ):
        if length < 0:
            link = f"the link from {excerpt(source)} to {excerpt(sink)}"
            raise InputError(f"{link} has the negative length {length}", _FIELD)
        pair = nodes[source], nodes[sink]
        shortest[pair] = min(length, shortest.get(pair, length))
    cells = tuple(np.array(list(shortest), np.int32).T)
    return csr_array((np.array(list(shortest.values()), np.float64), cells), (count, count))


def _refuse_unreachable(unreachable: Array, locations: Names) -> None:
    if not unreachable.any():
        return
    # Seen from the location that misses the fewest, the ones to name are the odd ones out.
    misses = unreachable.sum(axis=1)
    start = int(np.where(misses > 0, misses, len(misses)).argmin())
    lost = listing(map(locations, np.flatnonzero(unreachable[start]).tolist()))
    raise InputError(f"{lost} cannot be reached from {locations(start)} along the links", _FIELD)
