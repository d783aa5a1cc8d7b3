"""Finds the symmetry of the locations that is worth the most, without listing them all.

This is branch and bound over pairs of colourings, in which a location may only go to one of its
own colour. A branch sends one location to one other, gives both a new colour, and refines. The
bound is the best linear assignment that keeps the colours. If that assignment is a symmetry, it
settles the branch, so like tables need no branching at all.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from solver_core.model.arrays import Array
from solver_core.model.symmetry import Symmetry

Node = tuple[Array, Array]  # the colours of the locations, and those of their images


def best_symmetry(
    symmetry: Symmetry, worth: Array, to_beat: int, may_branch: Callable[[], bool]
) -> Array | None:
    """The image of each location under the best symmetry found, or None if none beats `to_beat`.

    Args:
        symmetry: The symmetries to choose from.
        worth: `worth[l, k]` is what it gains to send location l to k, a whole number.
        to_beat: The total worth that is had already.
        may_branch: Is asked before each node but the root. The answer is exact if it never refuses.
    """
    best = None
    branches: list[Iterator[Node]] = [iter([(symmetry.colours, symmetry.colours)])]
    while branches and (len(branches) == 1 or may_branch()):
        node = next(branches[-1], None)
        if node is None:
            branches.pop()
            continue
        images = _best_assignment(worth, *node)
        if images is None:
            continue
        gains = worth[np.arange(len(images)), images]
        if gains.sum() <= to_beat:
            continue
        faults = symmetry.links[np.ix_(images, images)] != symmetry.links
        if faults.any():
            branches.append(_children(symmetry, worth, node, gains, faults.any(axis=1)))
        else:
            best = images
            to_beat = int(gains.sum())
    return best


def _best_assignment(worth: Array, colours: Array, image_colours: Array) -> Array | None:
    """The permutation of most worth that keeps the colours, or None if none keeps them."""
    sources = np.argsort(colours, kind="stable")
    targets = np.argsort(image_colours, kind="stable")
    if not np.array_equal(colours[sources], image_colours[targets]):
        return None
    images = np.empty_like(sources)
    images[sources] = targets
    _, firsts, sizes = np.unique(colours[sources], return_index=True, return_counts=True)
    for first, size in zip(firsts[sizes > 1], sizes[sizes > 1], strict=True):
        rows = sources[first : first + size]
        columns = targets[first : first + size]
        _, chosen = linear_sum_assignment(worth[rows[:, None], columns], maximize=True)
        images[rows] = columns[chosen]
    return images


def _children(
    symmetry: Symmetry, worth: Array, node: Node, gains: Array, is_faulty: Array
) -> Iterator[Node]:
    """Sends one location to each of its possible images, the most promising first."""
    colours, image_colours = node
    _, colour, sizes = np.unique(colours, return_inverse=True, return_counts=True)
    undecided = np.flatnonzero(is_faulty & (sizes[colour] > 1))
    if len(undecided) == 0:
        return
    location = undecided[gains[undecided].argmax()]
    refined = symmetry.singled_out(colours, location)
    images = np.flatnonzero(image_colours == colours[location])
    for image in images[np.argsort(-worth[location, images], kind="stable")]:
        yield refined, symmetry.singled_out(image_colours, image)
