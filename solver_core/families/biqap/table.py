"""The first-order table of a BiQAP.

`table[i][a]` is the sum, over the four axes, of flow[i, j, k, l] · distance[a, p[j], p[k], p[l]]
with i and a on that axis: the slope of the objective in "i stands at a". Each function here lists
rows of `layout` whose outer products make up the table or a change in it, and returns their count.
"""

from typing import Any

from solver_core.families.biqap.products import put
from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array
from solver_core.search.landscape import Landscape


@inlined
def row_of(n: int, axis: int, j: int, k: int, l: int) -> int:
    return ((axis * n + j) * n + k) * n + l


@inlined
def pair_of(n: int, x: int, y: int) -> int:
    """The number of a pair, in the order of `np.triu_indices`."""
    low = min(x, y)
    return low * (2 * n - low - 3) // 2 + max(x, y) - 1


@inlined
def orderings(j: int, k: int, l: int) -> int:
    """How many different triples a sorted one stands for."""
    return 1 if j == l else 3 if j == k or k == l else 6


@inner
def list_triples(landscape: Landscape, order: Array, last: int) -> int:
    """What `order[last]` adds to the table of the facilities before it in `order`."""
    p = landscape.assignment
    terms = landscape.products.terms
    layout = landscape.layout
    n = len(p)
    symmetric = layout.axes == 1
    count = 0
    for axis in range(layout.axes):
        for a in range(last + 1):
            for b in range(a if symmetric else 0, last + 1):
                for c in range(last if symmetric or max(a, b) < last else 0, last + 1):
                    j = order[a]
                    k = order[b]
                    l = order[c]
                    flows = row_of(n, axis, j, k, l), layout.zero
                    distances = row_of(n, axis, p[j], p[k], p[l]), layout.zero
                    weight = 4 * orderings(a, b, c) if symmetric else 1
                    count = put(terms, count, flows, distances, weight)
    return count


@inner
def list_repeats(landscape: Landscape, order: Array, last: int, count: int) -> int:
    """After `list_triples`, the terms in which i stands on two, three or all four axes.

    With them the table holds what placing i at a adds to the cost of the placed facilities.
    """
    p = landscape.assignment
    terms = landscape.products.terms
    layout = landscape.layout
    n = len(p)
    new = order[last]
    zero = layout.zero
    for plane in range(layout.planes):
        start = layout.twice + plane * n * n
        for a in range(2 * last + 1):
            k, l = (order[a], new) if a <= last else (new, order[a - last - 1])
            flows = (start + k * n + l, zero)
            distances = (start + p[k] * n + p[l], zero)
            count = put(terms, count, flows, distances, 6 // layout.planes)
    for axis in range(layout.axes):
        start = layout.thrice + axis * n
        count = put(terms, count, (start + new, zero), (start + p[new], zero), 4 // layout.axes)
    if last == 0:
        count = put(terms, count, (layout.diagonal, zero), (layout.diagonal, zero), 1)
    return count


@inner
def list_swap(landscape: Landscape, r: int, s: int) -> int:
    """The change from swapping r and s, made on one of the three summed axes after the other."""
    p = landscape.assignment
    terms = landscape.products.terms
    n = len(p)
    count = 0
    for axis in range(4):
        start = row_of(n, axis, 0, 0, 0)
        for turn, (step, k_step, l_step) in enumerate(
            ((n * n, n, 1), (n, n * n, 1), (1, n * n, n))
        ):
            for k in range(n):
                at_k = p[_swapped(k, r, s) if turn > 0 else k]
                for l in range(n):
                    at_l = p[_swapped(l, r, s) if turn > 1 else l]
                    flows = _two(start + k * k_step + l * l_step, step, r, s)
                    distances = _two(start + at_k * k_step + at_l * l_step, step, p[r], p[s])
                    count = put(terms, count, flows, distances, -1)
    return count


@inner
def list_symmetric_swap(landscape: Landscape, r: int, s: int) -> int:
    """The same for symmetric arrays: the swap on one of three axes, on two, and on all."""
    p = landscape.assignment
    terms = landscape.products.terms
    layout = landscape.layout
    n = len(p)
    zero = layout.zero
    count = 0
    at_r = p[r]
    at_s = p[s]
    for k in range(n):
        for l in range(k, n):
            flows = _two(k * n + l, n * n, r, s)
            distances = _two(min(p[k], p[l]) * n + max(p[k], p[l]), n * n, at_r, at_s)
            count = put(terms, count, flows, distances, -12 if k == l else -24)
    flow = layout.paired + pair_of(n, r, s) * n
    distance = layout.paired + pair_of(n, at_r, at_s) * n
    for k in range(n):
        count = put(terms, count, (flow + k, zero), (distance + p[k], zero), 12)
    return put(terms, count, _two(flow, 1, r, s), _two(distance, 1, at_r, at_s), -4)


@inlined
def _two(start: int, step: int, r: int, s: int) -> Any:
    return start + r * step, start + s * step


@inlined
def _swapped(index: int, r: int, s: int) -> int:
    return s if index == r else r if index == s else index
