"""Matches two graphs softly, by mirror descent on the doubly stochastic matrices.

A soft match X says how much of each node goes to each node of the other graph. It is kept as
scores, of which it is the exponential, with its rows and columns scaled to sum to one (Sinkhorn).
Descent on the convex ‖AX − XB‖² (Araya and Tyagi) finds a small share of the true pairs from
nothing. Ascent on the overlap ⟨AX, XB⟩, which is not convex, spreads them to all the nodes.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from solver_core.model.arrays import Array, matmul

_SCALINGS = 3  # of rows and columns; more cost time and match no more nodes
_FLOOR = -25.0  # of a score below the best, which keeps products clear of slow subnormal numbers
_BANNED = -1e6  # a score that no descent makes up for
_BLOCK = 2**30  # multiplications between two chances to stop: about 30 ms


class SoftMatcher(NamedTuple):
    """Maximises Σ first·second + Σ bonus. The numbers are float32, and the diagonals zero."""

    layers: list[tuple[Array, Array]]  # n×n and m×m: the graphs, and if directed their reverses
    bonus: Array  # n×m
    allowed: Array | None

    def gradient(self, match: Array, convex: bool) -> Generator[None, None, Array]:
        """Where the soft `match` gains most, with a standard deviation of one."""
        gain = self.bonus * np.float32(len(self.layers) / 2)
        for first, second in self.layers:
            moved = yield from _product(first, match)
            if convex:
                moved -= yield from _product(match, second)
                gain -= (yield from _product(first.T, moved)) / 2
                gain += (yield from _product(moved, second.T)) / 2
            else:
                gain += yield from _product(moved, second.T)
        gain -= gain.mean(axis=1, keepdims=True)
        gain -= gain.mean(axis=0) * np.float32(len(gain) / gain.shape[1])
        gain /= gain.std() or 1
        return gain

    def soft(self, scores: Array) -> Array:
        """The soft match of these scores. One more row takes up the spare columns."""
        n, m = scores.shape
        match = np.zeros((n + (m > n), m), np.float32)
        match[:n] = self._with_bans(scores)
        match -= match.max(axis=1, keepdims=True)
        match -= match.max(axis=0)
        np.exp(np.maximum(match, _FLOOR, out=match), out=match)
        mass = np.ones(len(match), np.float32)
        mass[n:] = m - n
        columns = np.ones(m, np.float32)
        for _ in range(_SCALINGS):
            rows = mass / np.einsum("ij,j", match, columns)
            columns = 1 / np.einsum("i,ij", rows, match)
        match *= rows[:, None]
        match *= columns
        return np.maximum(match[:n], np.exp(np.float32(_FLOOR)))

    def rounded(self, scores: Array) -> Array:
        """The assignment with the highest scores."""
        return np.asarray(linear_sum_assignment(-self._with_bans(scores))[1], np.int64)

    def _with_bans(self, scores: Array) -> Array:
        return scores if self.allowed is None else np.where(self.allowed, scores, _BANNED)


def _product(first: Array, second: Array) -> Generator[None, None, Array]:
    rows = max(_BLOCK // second.size, 1)
    blocks = []
    for block in np.array_split(first, -(-len(first) // rows)):
        blocks.append(matmul(block, second))
        yield None
    return blocks[0] if len(blocks) == 1 else np.vstack(blocks)
