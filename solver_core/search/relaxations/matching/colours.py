"""Finds an isomorphism of two weighted, directed graphs by colour refinement.

Each round recolours a node by a hash of its colour, its edges' weights and its neighbours' colours
(Weisfeiler and Leman). Where nodes stay alike, one of each graph gets a colour of its own and the
refinement goes on. Each partner is tried until the graphs still agree after it. No choice that
passes is taken back, so some strongly regular graphs are missed.
"""

from collections.abc import Generator

import numpy as np
from scipy.sparse import block_diag, csr_array

from solver_core.model.arrays import Array

# Weights are compared in this many steps. It is irrational, so that no simple fraction of their
# range lies where rounding could send it either way.
_LEVELS = 1e6 * np.pi


def isomorphism(first: Array, second: Array, scores: Array) -> Generator[None, None, Array | None]:
    """Returns the node of `second` for each node of `first`, or None if it finds no isomorphism.

    Args:
        first: A square matrix with at least two values off its diagonal, which is ignored.
        second: One of the same size. Its weights may be shifted and scaled by a positive factor.
        scores: How much each pair of nodes is preferred, which decides among nodes that are alike.
    """
    labels = []
    for weights in (first, second):
        labels.append(_edge_labels(weights))
        yield None
    if labels[0].sum() != labels[1].sum():
        return None
    background = labels[0][0, 1:]
    common = np.sort(background)[len(background) // 2]
    edges = block_diag([_without(common, graph) for graph in labels], format="csr")
    directions = edges, edges.T.tocsr()
    colours = np.ones((2, len(first)), np.uint64)
    if not (yield from _refine(directions, colours)):
        return None
    while True:
        _, classes, sizes = np.unique(colours[0], return_inverse=True, return_counts=True)
        alike = np.flatnonzero(sizes[classes] > 1)
        if not len(alike):
            partners = np.argsort(colours[1])[classes]
            return np.asarray(partners)
        node = alike[np.ptp(scores[alike[:64]], axis=1).argmax()]
        rivals = np.flatnonzero(colours[1] == colours[0, node])
        for rival in rivals[np.argsort(-scores[node, rivals], kind="stable")]:
            tried = colours.copy()
            tried[(0, 1), (node, rival)] += np.uint64(1)
            if (yield from _refine(directions, tried)):
                colours = tried
                break
        else:
            return None


def _edge_labels(weights: Array) -> Array:
    """A hash of each weight's place in their range, and zero on the diagonal."""
    levels = weights.astype(np.float64)
    np.fill_diagonal(levels, levels[0, 1])
    levels -= levels.min()
    levels *= _LEVELS / levels.max()
    labels = _scrambled(levels.astype(np.uint64))
    np.fill_diagonal(labels, 0)
    return labels


def _without(common: np.uint64, labels: Array) -> csr_array:
    """The graph in which the `common` label stands for no edge."""
    edges = labels - common
    np.fill_diagonal(edges, 0)
    return csr_array(edges)


def _refine(directions: tuple[csr_array, csr_array], colours: Array) -> Generator[None, None, bool]:
    """Splits the `colours` in place until they are stable; returns whether the graphs agree.

    Args:
        directions: The two graphs side by side as one, and its reverse.
        colours: A row for each graph.
    """
    forward, backward = directions
    count = 0
    while True:
        hashed = _scrambled(colours.ravel())
        colours.flat[:] = _scrambled(_scrambled(hashed + forward @ hashed) + backward @ hashed)
        yield None
        first, second = np.sort(colours)
        if not np.array_equal(first, second):
            return False
        if count >= (count := 1 + int(np.count_nonzero(np.diff(first)))):
            return True


def _scrambled(values: Array) -> Array:
    """The mixing function of SplitMix64."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(values ^ (values >> np.uint64(31)))
