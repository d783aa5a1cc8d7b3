"""Starts for a QAP whose two matrices are graphs to be overlapped."""

from collections.abc import Iterator

import numpy as np

from solver_core.model.arrays import Array
from solver_core.search.relaxations.graph_pair import GraphPair
from solver_core.search.relaxations.matching.colours import isomorphism
from solver_core.search.relaxations.matching.descent import SoftMatcher

_FEWEST_NODES = 8  # any search solves a smaller problem at once
# Graphs are unlike if the leading singular value of one is this many times the other's. Noise
# changes it little, whereas distances in a few dimensions have a far larger one than most flows.
_UNLIKE = 2.0
# With a leading singular value above this share of its norm, a matrix is a few large blocks.
# Where costs are minimised, two such matrices look like complements without being so.
_BLOCKS = 0.6
_POWER_ITERATIONS = 4  # enough to tell such a ratio
_LEAST_LIKENESS = 0.5  # two graphs of which one has a quarter of the other's edges come near this
# Steps of descent, then of climbing. The noisier the graphs, the longer a descent they need.
_ROUNDS = ((8, 12), (24, 30), (48, 30))
_SAME = 0.5  # the share of nodes on which two rounds must agree; by chance they agree on few
_GAPS = 0.25  # a share of equal weights, which flows and distances that are dense stay below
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
    if _likeness(first, second) < _LEAST_LIKENESS:
        return
    yield None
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
    if pair.flow.sum() > 0 and strengths[0] > _BLOCKS:
        return
    layers = [(first, second)]
    if not (np.array_equal(first, first.T) and np.array_equal(second, second.T)):
        layers.append((first.T.copy(), second.T.copy()))
    bonus = (costs.mean() - costs) / first_scale / second_scale
    matcher = SoftMatcher(layers, bonus.astype(np.float32), pair.allowed)
    # Nothing cheap tells dense noise from a dense graph and its complement, so both get one round.
    is_overlap = pair.flow.sum() < 0 or (_has_gaps(first) and _has_gaps(second))
    yield from _rounds(matcher, _ROUNDS if is_overlap else _ROUNDS[:1], rng)


def _rounds(
    matcher: SoftMatcher, rounds: tuple[tuple[int, int], ...], rng: np.random.Generator
) -> Iterator[Array | None]:
    """Descends ever further, and climbs from there, until two rounds find much the same."""
    scores = _JITTER * rng.standard_normal(matcher.bonus.shape, np.float32)
    previous = None
    for descents, climbs in rounds:
        for _ in range(descents):
            yield from matcher.descend(scores)
        assignment = yield from matcher.climb(scores, climbs)
        yield assignment
        if np.mean(assignment == previous) > _SAME:
            return
        previous = assignment


def _likeness(first: Array, second: Array) -> float:
    """The correlation of the sorted weights, which no match exceeds if the sizes are equal."""
    ranks = np.linspace(0, second.size - 1, first.size).astype(np.int64)
    return float(np.mean(np.sort(first, axis=None) * np.sort(second, axis=None)[ranks]))


def _has_gaps(weights: Array) -> bool:
    """Whether the least or the greatest weight is so common that it may stand for no edge."""
    return any(np.mean(weights == extreme) > _GAPS for extreme in (weights.min(), weights.max()))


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
