"""Lists renumberings of the facilities, or of the locations, that change no cost."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.symmetry import Symmetry

# Any of them may be left out, which only makes the tree larger. This many steps take some tens of
# milliseconds, and list the 384 symmetries of a cube in four dimensions.
_MOST_STEPS = 1500


def symmetries_of(matrix: Array, traits: Array) -> list[Array]:
    """Permutations that keep `matrix` and the rows of `traits`, checked exactly."""
    symmetry = Symmetry([matrix], [traits])
    if symmetry.is_trivial:
        return []
    twins = symmetry.twins()
    found = [*_exchanges(twins), *_rearrangements(symmetry, twins)]
    return [
        images
        for images in found
        if (matrix[images[:, None], images] == matrix).all() and (traits[images] == traits).all()
    ]


def _exchanges(twins: Array) -> Iterator[Array]:
    for first, second in combinations(range(len(twins)), 2):
        if twins[first] == twins[second]:
            images = np.arange(len(twins))
            images[[first, second]] = second, first
            yield images


def _rearrangements(symmetry: Symmetry, twins: Array) -> Iterator[Array]:
    """By backtracking. Twins keep their order, as their exchanges are listed already."""
    links = symmetry.links
    members = np.arange(len(twins))
    are_twins = twins[:, None] == twins
    rank = np.tril(are_twins).sum(axis=1)
    alike = (symmetry.colours[:, None] == symmetry.colours) & (rank[:, None] == rank)
    pending = [alike]  # the images that each member may still have
    for _ in range(_MOST_STEPS):
        if not pending:
            return
        possible = pending.pop()
        choices = possible.sum(axis=1)
        if choices.max() == 1 == choices.min():
            images = possible.argmax(axis=1)
            if (np.sort(images) == members).all() and (images != members).any():
                yield images
        elif choices.min() > 0:
            member = np.where(choices > 1, choices, len(twins) + 1).argmin()
            for image in np.flatnonzero(possible[member]):
                keeps_links = links[member][:, None] == links[image]
                is_new = (members == member)[:, None] == (members == image)
                pending.append(possible & keeps_links & is_new)
