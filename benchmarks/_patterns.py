"""Graphs that hide a known answer, and the distances of the shapes that they fit."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from benchmarks.trials import instances

# The steps, down and across, from a node of a mesh to the later nodes that are two edges away.
_SHORT_STEPS = [(1, 1), (1, -1), (0, 2), (2, 0)]


def mesh(
    rows: int, columns: int, *, lost: float = 0, added: float = 0, heaviest: int = 1, seed: int = 1
) -> sparse.csr_array:
    """A mesh, numbered row by row, so that the planted layout puts node i on grid point i.

    Args:
        rows: Its height in nodes.
        columns: Its width in nodes.
        lost: The share of its edges that are taken out.
        added: How many edges join nodes two steps apart, as a share of the whole mesh's edges.
        heaviest: Each edge has a whole weight from 1 to this.
        seed: Chooses the edges and weights.
    """
    rng = np.random.default_rng(seed)
    whole = _grid_pairs(rows, columns, [(0, 1), (1, 0)])
    short = _grid_pairs(rows, columns, _SHORT_STEPS)
    kept = rng.permutation(whole)[round(lost * len(whole)) :]
    extra = rng.permutation(short)[: round(added * len(whole))]
    edges = np.concatenate([kept, extra])
    return _graph(rows * columns, edges, rng.integers(1, heaviest + 1, len(edges)))


def stencil(side: int) -> sparse.csr_array:
    """A cube of nodes, each joined to the up to six that share a face with it."""
    cube = np.arange(side**3).reshape(side, side, side)
    turns = (cube.swapaxes(0, axis) for axis in range(3))
    edges = np.concatenate([np.column_stack([t[:-1].ravel(), t[1:].ravel()]) for t in turns])
    return _graph(cube.size, edges, np.ones(len(edges), int))


def wishes(tables: int, seats: int, seed: int = 1) -> sparse.csr_array:
    """Scores from 1 to 9 between guests, whom the planted seating takes table by table.

    Half of the pairs at each planted table have a score, and so have as many pairs at random.
    """
    rng = np.random.default_rng(seed)
    size = tables * seats
    pairs = np.column_stack(np.triu_indices(size, 1))
    is_together = pairs[:, 0] // seats == pairs[:, 1] // seats
    count = int(is_together.sum()) // 2
    kinds = (pairs[is_together], pairs[~is_together])
    edges = np.concatenate([rng.choice(kind, count, replace=False) for kind in kinds])
    return _graph(size, edges, rng.integers(1, 10, len(edges)))


def ring(size: int) -> sparse.csr_array:
    nodes = np.arange(size)
    return _graph(size, np.column_stack([nodes, np.roll(nodes, 1)]), np.ones(size, int))


def minla_graph(name: str) -> sparse.csr_array:
    """One of Petit's graphs. After `p ghct NODES EDGES`, each line is `e FROM TO WEIGHT`."""
    heading, *lines = (instances() / "minla" / f"{name}.rmf").read_text().splitlines()
    edges = np.loadtxt(lines, dtype=int, usecols=(1, 2)) - 1
    return _graph(int(heading.split()[2]), edges, np.ones(len(edges), int))


def random_graph(size: int, density: float, *, weighted: bool = False, seed: int = 1) -> np.ndarray:
    """A dense matrix in which each pair is an edge by chance, of weight 1 or a random fraction."""
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.random((size, size)) < density, 1).astype(int)
    if weighted:
        upper = upper * rng.random((size, size))
    return upper + upper.T


def redrawn(graph: np.ndarray, share: float, density: float, seed: int = 1) -> np.ndarray:
    """A copy of an unweighted random graph in which a share of the pairs are drawn again."""
    chosen = random_graph(len(graph), share, seed=seed + 1)
    return np.where(chosen, random_graph(len(graph), density, seed=seed + 2), graph)


def grid_distances(rows: int, columns: int) -> np.ndarray:
    points = np.indices((rows, columns)).reshape(2, -1).T
    return cdist(points, points, "cityblock").astype(int)


def ring_distances(size: int) -> np.ndarray:
    along = grid_distances(1, size)
    return np.minimum(along, size - along)


def _grid_pairs(rows: int, columns: int, steps: list[tuple[int, int]]) -> np.ndarray:
    """Each pair of grid points that one of the steps joins. No step may go up."""
    row, column = np.indices((rows, columns)).reshape(2, -1)
    pairs = []
    for down, across in steps:
        inside = (row + down < rows) & (column + across >= 0) & (column + across < columns)
        nodes = np.flatnonzero(inside)
        pairs.append(np.column_stack([nodes, nodes + down * columns + across]))
    return np.concatenate(pairs)


def _graph(size: int, edges: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
    one_way = sparse.csr_array((weights, tuple(edges.T)), shape=(size, size))
    return one_way.maximum(one_way.T)
