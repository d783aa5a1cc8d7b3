"""Nodes side by side on a line, and the two moves that rearrange them: insertion and reversal."""

import math
from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.random import random_below, random_fraction
from solver_core.model.arrays import Array
from solver_core.search.multilevel.graph import FlowGraph

_PARTNER_SHARE = 0.25  # of insertions aim beside a partner; the others stay near the node itself
_NODES_PER_REVERSAL = 64  # a reversal is priced for many lengths at once, so few need be tried
_REVERSAL_OCTAVES = 6  # longer stretches are reversed on coarser levels
_HOPELESS = 12.0  # temperatures: a move that costs more is refused without drawing a number
_EDGE_WORK = 2  # pricing an edge takes about as long as shifting so many nodes


class Row(NamedTuple):
    """An order of the nodes. Each takes as much of the line as its size, with no gaps."""

    order: Array  # int32: the node at each place
    places: Array  # int32: the place of each node
    centres: Array  # of each node
    pulls: Array  # on each node: the weight of its edges to the right, less those to the left
    cuts: Array  # the weight that crosses the gap before each place, and then 0
    borders: Array  # where each place begins, and then where the last ends


def row_of(graph: FlowGraph, order: Array) -> Row:
    count = len(order)
    row = Row(
        order.astype(np.int32),
        np.zeros(count, np.int32),
        *(np.zeros(length) for length in (count, count, count + 1, count + 1)),
    )
    lay_out(graph, row, 0, count - 1)
    return row


def cost_of(row: Row) -> float:
    """The sum of weight × length over the edges."""
    return float(-(row.pulls * row.centres).sum())


@kernel
def lay_out(graph: FlowGraph, row: Row, first: int, last: int) -> None:
    """Brings a row up to date with its order, which has changed between these places."""
    _lay_out(graph, row, first, last)


@inner
def _lay_out(graph: FlowGraph, row: Row, first: int, last: int) -> None:
    for place in range(first, last + 1):
        row.places[row.order[place]] = place
    for place in range(first, last + 1):
        node = row.order[place]
        pull = 0.0
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            weight = graph.weights[edge]
            pull += weight if row.places[graph.partners[edge]] > place else -weight
        row.pulls[node] = pull
    _add_up(graph, row, first, last)


@inlined
def _add_up(graph: FlowGraph, row: Row, first: int, last: int) -> None:
    cut = row.cuts[first]
    border = row.borders[first]
    # Unsigned indices spare the test for a negative one.
    for place in range(np.uint64(first), np.uint64(last + 1)):
        node = np.uint32(row.order[place])
        size = graph.sizes[node]
        row.places[node] = place
        row.centres[node] = border + size / 2
        cut += row.pulls[node]
        border += size
        row.cuts[place + np.uint64(1)] = cut
        row.borders[place + np.uint64(1)] = border


@inlined
def insertion_change(graph: FlowGraph, row: Row, node: int, target: int) -> float:
    """What it costs to move a node to another place, while those between close up."""
    place = row.places[node]
    size = graph.sizes[node]
    rightwards = np.int64(target > place)
    sign = 2.0 * rightwards - 1.0
    gap = target + rightwards
    here = row.centres[node]
    way = sign * (row.borders[gap] - here) - size / 2
    # Every edge across the gap that the node enters gets longer, and across the one it leaves,
    # shorter. That is right for all but its own edges to nodes ahead, which the loop corrects.
    change = size * (row.cuts[gap] - row.cuts[place + rightwards]) - sign * way * row.pulls[node]
    for edge in range(np.uint64(graph.first_edge[node]), np.uint64(graph.first_edge[node + 1])):
        ahead = sign * (row.centres[np.uint32(graph.partners[edge])] - here)
        passed = (ahead > 0) & (ahead < way + size / 2)
        change += graph.weights[edge] * passed * 2 * (way + size - ahead)
    return float(change)


@inlined
def insert(graph: FlowGraph, row: Row, node: int, target: int) -> None:
    place = row.places[node]
    first = min(place, target)
    last = max(place, target)
    twice = 2.0 if target > place else -2.0
    turned = 0.0
    for edge in range(np.uint64(graph.first_edge[node]), np.uint64(graph.first_edge[node + 1])):
        partner = np.uint32(graph.partners[edge])
        there = row.places[partner]
        turn = twice * graph.weights[edge] * ((there >= first) & (there <= last))
        row.pulls[partner] += turn
        turned += turn
    row.pulls[node] -= turned
    carried = node
    step = -1 if target > place else 1
    for offset in range(last - first + 1):
        index = np.uint64(target + step * offset)
        carried, row.order[index] = row.order[index], carried
    _add_up(graph, row, first, last)


@inner
def best_reversal(graph: FlowGraph, row: Row, first: int, end: int) -> tuple[int, float]:
    """The last place, before `end`, of the best stretch from `first` to reverse; and the change."""
    best_last = first
    best_change = math.inf
    outward = 0.0  # the weight that leaves the stretch to the left, less that to the right
    moment = 0.0  # the same, with each edge multiplied by the centre of its inner end
    for last in range(first, end):
        node = row.order[last]
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            partner = graph.partners[edge]
            there = row.places[partner]
            inside = (there >= first) & (there < last)
            moment += graph.weights[edge] * inside * (row.centres[partner] - row.centres[node])
        outward -= row.pulls[node]
        moment -= row.pulls[node] * row.centres[node]
        change = outward * (row.borders[first] + row.borders[last + 1]) - 2 * moment
        if last > first + 1 and change < best_change:
            best_last = last
            best_change = change
    return best_last, best_change


@inner
def reverse(graph: FlowGraph, row: Row, first: int, last: int) -> None:
    order = row.order
    for offset in range((last - first + 1) // 2):
        order[first + offset], order[last - offset] = order[last - offset], order[first + offset]
    _lay_out(graph, row, first, last)


@inlined
def _accepts(change: float, temperature: float, stream: Array) -> bool:
    if change > _HOPELESS * temperature:
        return False
    return change <= 0 or random_fraction(stream) < math.exp(-change / temperature)


@inlined
def _any_scale(stream: Array, doublings: int) -> int:
    """A length of up to 2 ** `doublings`, about as likely in each octave."""
    return 1 + random_below(stream, 2 << random_below(stream, doublings))


@inlined
def _proposal(graph: FlowGraph, row: Row, node: int, reach: int, stream: Array) -> int:
    """A place within 2 ** `reach` of the node, or of one of its partners."""
    degree = graph.first_edge[node + 1] - graph.first_edge[node]
    anchor = node
    offset = _any_scale(stream, reach)
    if degree and random_fraction(stream) < _PARTNER_SHARE:
        anchor = graph.partners[graph.first_edge[node] + random_below(stream, degree)]
        offset -= 1
    target = row.places[anchor] + offset * (2 * random_below(stream, 2) - 1)
    return int(min(max(target, 0), len(row.order) - 1))


@kernel
def drift(graph: FlowGraph, row: Row, temperature: float, reach: int, stream: Array) -> None:
    """Tries an insertion for each node, but only moves its centre, and shifts no other.

    That takes no longer for a far move than for a near one. Prices are right only while the others
    stay, and the row must be sorted and laid out afterwards.
    """
    for node in range(len(row.order)):
        target = _proposal(graph, row, node, reach, stream)
        here = row.centres[node]
        there = row.borders[target] + random_fraction(stream)
        change = graph.sizes[node] * (row.cuts[target] - row.cuts[row.places[node]])
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            centre = row.centres[graph.partners[edge]]
            change += graph.weights[edge] * (abs(there - centre) - abs(here - centre))
        if _accepts(change, temperature, stream):
            row.centres[node] = there


@kernel
def anneal(
    graph: FlowGraph,
    row: Row,
    temperature: float,
    reach: int,
    moves: tuple[int, int],
    work: int,
    stream: Array,
) -> int:
    """Tries a range of moves, which take the nodes in turn, or as many as `work` allows.

    Returns the number of the next move.
    """
    count = len(row.order)
    node = moves[0] % count
    for move in range(moves[0], moves[1]):
        if work < 0:
            return move
        place = row.places[node]
        degree = graph.first_edge[node + 1] - graph.first_edge[node]
        target = _proposal(graph, row, node, reach, stream)
        work -= _EDGE_WORK * (degree + 1)
        if target != place and _accepts(
            insertion_change(graph, row, node, target), temperature, stream
        ):
            insert(graph, row, node, target)
            work -= abs(target - place)
        if move % _NODES_PER_REVERSAL == 0:
            first = random_below(stream, count)
            end = min(first + 2 + _any_scale(stream, _REVERSAL_OCTAVES), count)
            last, change = best_reversal(graph, row, first, end)
            work -= _EDGE_WORK * (degree + 1) * (end - first)
            if _accepts(change, temperature, stream):
                reverse(graph, row, first, last)
        node = node + 1 if node + 1 < count else 0
    return moves[1]
