"""Starts for a QAP whose two matrices are graphs to be overlapped."""

from collections.abc import Generator, Iterator

import numpy as np

from solver_core.model.arrays import Array
from solver_core.search.relaxations.graph_pair import GraphPair
from solver_core.search.relaxations.matching.colours import isomorphism
from solver_core.search.relaxations.matching.descent import SoftMatcher

_FEWEST_NODES = 8  # any search solves a smaller problem at once
# Graphs are unlike if the leading singular value of one is this many times the other's. Noise
# changes it little, whereas distances in a few dimensions have a far larger one than most flows.
_UNLIKE = 2.0
_POWER_ITERATIONS = 4  # enough to tell such a ratio
_DESCENTS = (8, 24, 48)  # steps before each rounding: the noisier the graphs, the more they need
_DESCENT_STEP = 0.12  # in standard deviations of the gradient; at 0.3 fewer true pairs are found
_ASCENTS = 15
_SHARPNESS = 2.5
_JITTER = 1e-3  # of the first scores, which parts nodes that are exactly alike


def matching_starts(pair: GraphPair, rng: np.random.Generator) -> Iterator[Array | None]:
    """Yields assignments that overlap the graphs, the cheapest first, and None while it works."""
    n, m = len(pair.flow), len(pair.distance)
    if n < _FEWEST_NODES:
        return
    first, first_scale = _standardised(-pair.flow)
    second, second_scale = _standardised(pair.distance)
    if not (first_scale and second_scale):
        return
    yield None
    strengths = sorted(_leading_singular_value(graph, rng) for graph in (first, second))
    if strengths[1] > _UNLIKE * np.sqrt(m / n) * strengths[0]:
        return
    costs = np.outer(pair.flow.diagonal(), pair.distance.diagonal())
    if pair.linear is not None:
        costs += pair.linear
    if n == m:
        preferred = (
            -costs if pair.allowed is None else np.where(pair.allowed, -costs, -costs.max() - 1)
        )
        exact = yield from isomorphism(-pair.flow, pair.distance, preferred)
        if exact is not None and (pair.allowed is None or pair.allowed[range(n), exact].all()):
            yield exact
            if not costs.any():
                return
    layers = [(first, second)]
    if not (np.array_equal(first, first.T) and np.array_equal(second, second.T)):
        layers.append((first.T.copy(), second.T.copy()))
    bonus = (costs.mean() - costs) / first_scale / second_scale
    yield from _descend(SoftMatcher(layers, bonus.astype(np.float32), pair.allowed), rng)


def _descend(matcher: SoftMatcher, rng: np.random.Generator) -> Iterator[Array | None]:
    scores = _JITTER * rng.standard_normal(matcher.bonus.shape, np.float32)
    previous = None
    for steps in _DESCENTS:
        for _ in range(steps):
            gain = yield from matcher.gradient(matcher.soft(scores), convex=True)
            scores += _DESCENT_STEP * gain
        assignment = yield from _ascend(matcher, scores)
        yield assignment
        if np.mean(assignment == previous) > 0.5:
            return
        previous = assignment


def _ascend(matcher: SoftMatcher, scores: Array) -> Generator[None, None, Array]:
    match = np.zeros_like(scores)
    match[range(len(scores)), matcher.rounded(scores)] = 1
    for _ in range(_ASCENTS):
        scores = _SHARPNESS * (yield from matcher.gradient(match, convex=False))
        match = matcher.soft(scores)
    return matcher.rounded(scores)


def _standardised(weights: Array) -> tuple[Array, float]:
    """The weights off the diagonal with mean 0 and deviation 1, and the deviation they had."""
    n = len(weights)
    centred = weights.copy()
    np.fill_diagonal(centred, weights[0, 1])
    centred -= weights[0, 1]
    if not (widest := float(np.abs(centred).max())):
        return centred, 0.0
    graph = (centred / widest).astype(np.float32)
    graph -= graph.sum() / (n * n - n)
    np.fill_diagonal(graph, 0)
    deviation = float(graph.std())
    return graph / deviation, deviation * widest


def _leading_singular_value(graph: Array, rng: np.random.Generator) -> float:
    """An estimate from below, as a share of the graph's norm."""
    vector = rng.standard_normal(len(graph), np.float32)
    for _ in range(_POWER_ITERATIONS):
        vector /= np.linalg.norm(vector)
        vector = np.einsum("i,ij", np.einsum("ij,j", graph, vector), graph)
    return float(np.sqrt(np.linalg.norm(vector))) / len(graph)
