"""What the first-order table misses of a swap's cost: the swap on two axes at once, three or four.

`corrections[x][y]`, for x < y, takes O(n²) afresh and O(n) to update after another swap.
"""

from typing import Any

from solver_core.families.biqap.table import pair_of
from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array
from solver_core.search.landscape import Landscape


@inlined
def dot(flows: Array, distances: Array, places: Array, total: Any) -> Any:
    """Adds Σ flows[k] · distances[places[k]]."""
    for k in range(len(places)):
        total += flows[k] * distances[places[k]]
    return total


@inlined
def correction(landscape: Landscape, x: int, y: int) -> Any:
    """What the first-order table misses of the cost of swapping facilities x and y, in O(n²)."""
    flow = landscape.products.flow
    distance = landscape.products.distance
    p = landscape.assignment
    places = landscape.places
    layout = landscape.layout
    n = len(p)
    two = landscape.zero
    three = landscape.zero
    for plane in range(layout.planes):
        a = layout.paired + (plane * layout.pairs + pair_of(n, x, y)) * n
        b = layout.paired + (plane * layout.pairs + pair_of(n, p[x], p[y])) * n
        for k in range(n):
            flows = flow[a + k]
            distances = distance[b + p[k]]
            if layout.planes == 1:
                two += 12 * dot(flows, distances, places[:k], landscape.zero)
                two += 6 * flows[k] * distances[places[k]]
            else:
                two = dot(flows, distances, places, two)
    a = layout.tripled + x * n + y
    b = layout.tripled + p[x] * n + p[y]
    for axis in range(layout.axes):
        three = dot(flow[a + axis * n * n], distance[b + axis * n * n], places, three)
    four = (flow[a, x] - flow[a, y]) * (distance[b, p[x]] - distance[b, p[y]])
    return two - 4 // layout.axes * three + four


@inner
def renew(landscape: Landscape, x: int, start: int) -> None:
    """Computes the corrections of x with each facility from `start` on."""
    for y in range(start, len(landscape.assignment)):
        if y != x:
            landscape.corrections[min(x, y), max(x, y)] = correction(landscape, x, y)


@inner
def update(landscape: Landscape, r: int, s: int) -> None:
    """Before r and s swap: updates the pairs that hold neither."""
    n = len(landscape.assignment)
    for x in range(n):
        for y in range(x + 1, n):
            if x != r and x != s and y != r and y != s:
                landscape.corrections[x, y] += _change(landscape, x, y, r, s)


@inlined
def _change(landscape: Landscape, x: int, y: int, r: int, s: int) -> Any:
    """A pair's planes are the matrices of a QAP, so this is the cost of a swap in that QAP."""
    flow = landscape.products.flow
    distance = landscape.products.distance
    p = landscape.assignment
    places = landscape.places
    layout = landscape.layout
    n = len(p)
    at_r = places[r]
    at_s = places[s]
    two = three = landscape.zero
    for plane in range(layout.planes):
        a = layout.paired + (plane * layout.pairs + pair_of(n, x, y)) * n
        b = layout.paired + (plane * layout.pairs + pair_of(n, p[x], p[y])) * n
        flow_r = flow[a + r]
        flow_s = flow[a + s]
        from_r = distance[b + p[r]]
        from_s = distance[b + p[s]]
        rows = landscape.zero
        for k in range(n):
            rows += (flow_r[k] - flow_s[k]) * (from_r[places[k]] - from_s[places[k]])
        columns = rows
        if layout.planes > 1:
            columns = landscape.zero
            for k in range(n):
                flows = flow[a + k]
                distances = distance[b + p[k]]
                columns += (flows[r] - flows[s]) * (distances[at_r] - distances[at_s])
        corner = flow_r[r] - flow_r[s] - flow_s[r] + flow_s[s]
        two += corner * (from_r[at_r] - from_r[at_s] - from_s[at_r] + from_s[at_s]) - rows - columns
    for axis in range(layout.axes):
        start = layout.tripled + axis * n * n
        flows = flow[start + x * n + y]
        distances = distance[start + p[x] * n + p[y]]
        three += (flows[r] - flows[s]) * (distances[at_r] - distances[at_s])
    return 6 * two + 4 * three if layout.axes == 1 else two + three
