"""A queue of nodes by gain, in which a node's gain can change."""

from typing import NamedTuple

from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array


class Heap(NamedTuple):
    """A binary heap with the largest gain at slot 1. Of equal gains, the latest tends to lead."""

    nodes: Array  # int64: how many it holds, and then the node in each slot
    slots: Array  # int64: the slot of each node, or 0
    gains: Array  # float64, by node


@inner
def put(heap: Heap, node: int) -> None:
    """Adds a node, or moves it to where its changed gain belongs."""
    nodes = heap.nodes
    slot = heap.slots[node]
    if slot == 0:
        nodes[0] += 1
        slot = nodes[0]
    gain = heap.gains[node]
    while slot > 1 and heap.gains[nodes[slot >> 1]] <= gain:
        _seat(heap, nodes[slot >> 1], slot)
        slot >>= 1
    while 2 * slot <= nodes[0]:
        child = 2 * slot
        child += child < nodes[0] and heap.gains[nodes[child + 1]] > heap.gains[nodes[child]]
        if heap.gains[nodes[child]] <= gain:
            break
        _seat(heap, nodes[child], slot)
        slot = child
    _seat(heap, node, slot)


@inlined
def pop(heap: Heap) -> int:
    """Takes out the node of the largest gain."""
    top = heap.nodes[1]
    last = heap.nodes[heap.nodes[0]]
    heap.nodes[0] -= 1
    heap.slots[top] = 0
    if last != top:
        heap.slots[last] = 1
        put(heap, last)
    return int(top)


@inlined
def clear(heap: Heap) -> None:
    for slot in range(1, heap.nodes[0] + 1):
        heap.slots[heap.nodes[slot]] = 0
    heap.nodes[0] = 0


@inlined
def _seat(heap: Heap, node: int, slot: int) -> None:
    heap.nodes[slot] = node
    heap.slots[node] = slot
