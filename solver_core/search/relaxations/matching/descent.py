"""Matches two graphs softly, by mirror descent on the doubly stochastic matrices.

A soft match X says how much of each node goes to each node of the other graph. It is kept as
scores, of which it is the exponential, with its rows and columns scaled to sum to one (Sinkhorn).
Descent on the convex ‖AX − XB‖² (Araya and Tyagi) finds a small share of the true pairs from
nothing. Frank–Wolfe steps on the overlap ⟨AX, XB⟩ then spread them to all the nodes.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from solver_core.model.arrays import Array, matmul

_STEP = 0.12  # in standard deviations of the gradient; at 0.3 fewer true pairs are found
_FLAT = 1e-4  # a slope below this share of the overlap is not worth a step
_SCALINGS = 3  # of rows and columns: the match is only a guide, so its sums need not be exact
_FLOOR = -25.0  # of a score below the best, which keeps products clear of slow subnormal numbers
_BANNED = -1e6  # a score that no descent makes up for
_BLOCK = 2**30  # multiplications between two chances to stop: about 30 ms


class SoftMatcher(NamedTuple):
    """Maximises Σ first·second + Σ bonus. The numbers are float32, and the diagonals zero."""

    layers: list[tuple[Array, Array]]  # n×n and m×m: the graphs, and if directed their reverses
    bonus: Array  # n×m
    allowed: Array | None

    def descend(self, scores: Array) -> Generator[None, None, None]:
        """Takes one step of mirror descent, which changes the `scores` in place."""
        match = self._soft(scores)
        gain = self.bonus * np.float32(len(self.layers))
        for first, second in self.layers:
            error = yield from _product(first, match)
            error -= yield from _product(match, second)
            gain -= yield from _product(first.T, error)
            gain += yield from _product(error, second.T)
        # What a whole row or column gains changes no match. Spare columns gain nothing.
        gain -= gain.mean(axis=1, keepdims=True)
        gain -= gain.sum(axis=0) / gain.shape[1]
        scores += _STEP / (gain.std() or 1) * gain

    def climb(self, scores: Array, steps: int) -> Generator[None, None, Array]:
        """The assignment that up to `steps` Frank–Wolfe steps reach from these `scores`."""
        match = self._soft(scores)
        gain = yield from self.gradient(match)
        for _ in range(steps):
            direction = -match
            direction[range(len(match)), self._rounded(gain)] += 1
            yield None
            slope = np.einsum("ij,ij", gain, direction)
            if slope <= _FLAT * abs(np.einsum("ij,ij", gain, match)):
                break
            change = (yield from self.gradient(match + direction)) - gain
            curvature = np.einsum("ij,ij", change, direction)
            length = slope / max(-curvature, slope)
            match += length * direction
            gain += length * change
        return self._rounded(match)

    def gradient(self, match: Array) -> Generator[None, None, Array]:
        """How the objective grows with each entry of the soft `match`."""
        gain = self.bonus.copy()
        for first, second in self.layers:
            moved = yield from _product(first, match)
            gain += 2 / len(self.layers) * (yield from _product(moved, second.T))
        return gain

    def _soft(self, scores: Array) -> Array:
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

    def _rounded(self, scores: Array) -> Array:
        """The assignment with the highest scores."""
        if len(scores) == scores.shape[1]:
            scores = scores - scores.mean(axis=0)  # the same answer, sooner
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
