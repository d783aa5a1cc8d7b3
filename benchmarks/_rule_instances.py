"""Problems with rules, each drawn around a solution that keeps them."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from benchmarks._rule_checks import Fields, checked_objective
from benchmarks.trials import instance, instances

# The share of the pairs of households at different tables that also wish to sit together. It gives
# a household about five wishes that the optimum denies for each one that it grants.
DECOY_SHARE = 0.15


class Planted(NamedTuple):
    fields: Fields
    solution: np.ndarray

    @property
    def objective(self) -> int:
        return checked_objective(self.fields, self.solution)


def seating(tables: int = 25, seats: int = 8, feuds: int = 150) -> Planted:
    """Households wish to sit together, and every seat is taken. The planted plan is optimal.

    A wish between two guests is worth the sum of their popularities. Everyone has `seats - 1`
    neighbours, so no plan scores more than one in which all neighbours wish for each other, as
    they do in the planted plan. Decoy wishes are worth the same, so a weight tells nothing of the
    plan. The pairs that must be apart are among the decoys, so each rule opposes a wish.
    """
    rng = np.random.default_rng(1)
    members: list[int] = []
    while (seated := sum(members)) < tables * seats:
        drawn = rng.choice([1, 2, 3, 4], p=[0.35, 0.4, 0.15, 0.1])
        members.append(min(drawn, seats - seated % seats))
    household = np.repeat(np.arange(len(members)), members)
    table = np.arange(tables * seats) // seats
    neighbours = table[:, None] == table
    friends = np.triu(rng.random((len(members), len(members))) < DECOY_SHARE, 1)
    decoys = friends[np.ix_(household, household)] & ~neighbours
    popularity = rng.integers(1, 6, len(table))
    fields = {
        "type": "gqap",
        "maximize": True,
        "flow": np.triu((neighbours | decoys) * (popularity[:, None] + popularity), 1),
        "distance": np.eye(tables, dtype=int),
        "sizes": np.ones_like(table),
        "capacities": np.full(tables, seats),
        "together": [np.flatnonzero(household == h) for h, size in enumerate(members) if size > 1],
        "apart": list(rng.choice(np.argwhere(decoys), feuds, replace=False)),
    }
    return Planted(fields, table)


def grid_layout(name: str) -> Planted:
    """One of Skorin-Kapov's instances with its best known solution, and the grid as `distance`."""
    arrays = instance(name).arrays
    flow = arrays["flow"].astype(np.int64)
    distance = arrays["distance"].astype(np.int64)
    _, best_known, *places = map(int, (instances() / f"qaplib/{name}.sln").read_text().split())
    if np.count_nonzero(flow) > np.count_nonzero(distance):  # The file has the grid first.
        flow, distance = distance, flow
    fields = {"type": "qap", "flow": flow, "distance": distance}
    listed = np.array(places) - 1
    readings = [Planted(fields, listed), Planted(fields, np.argsort(listed))]
    return next(reading for reading in readings if reading.objective == best_known)


def spaced(name: str, rules: int = 40) -> Planted:
    """Distance rules that the best known solution keeps with nothing to spare.

    They pull against the flows. Half hold close a pair that has no flow, and half hold far apart a
    pair that has a heavy one.
    """
    rng = np.random.default_rng(1)
    fields, solution = grid_layout(name)
    flow = fields["flow"]
    span = fields["distance"][np.ix_(solution, solution)]
    candidates = {
        "max_distance": (flow == 0) & (span <= 3),
        "min_distance": (flow >= np.quantile(flow, 0.8)) & (span >= np.median(span)),
    }
    for kind, suitable in candidates.items():
        pairs = rng.choice(np.argwhere(np.triu(suitable, 1)), rules // 2, replace=False)
        fields[kind] = [[i, j, int(span[i, j])] for i, j in pairs]
    return Planted(fields, solution)


def replanning(name: str, most: int) -> Planted:
    """A random layout, the same for each limit, of which at most `most` facilities may move."""
    fields, solution = grid_layout(name)
    current = np.random.default_rng(1).permutation(len(solution))
    return Planted(fields | {"current": current, "max_relocations": most}, current)


def gates(count: int = 25, turns: int = 6, transfers: int = 450) -> Planted:
    """Flights that are on the ground at once need different gates, and passengers walk least.

    Each gate's day is drawn as `turns` stays with gaps between them, in minutes. The gates stand
    in five piers, and a passenger walks to the exit or to a flight that arrives later.
    """
    rng = np.random.default_rng(1)
    stay = rng.integers(50, 131, (count, turns))
    leaves = (stay + rng.integers(5, 61, stay.shape)).cumsum(axis=1).ravel()
    arrives = leaves - stay.ravel()
    present = {frozenset(np.flatnonzero((arrives <= t) & (t < leaves)).tolist()) for t in arrives}
    crowds = [crowd for crowd in present if not any(crowd < other for other in present)]
    coordinates = np.array([[3 * (gate % 5 - 2), 1 + gate // 5] for gate in range(count)])
    wait = leaves - arrives[:, None]
    connections = np.argwhere((arrives[:, None] < arrives) & (wait <= 300))
    fields = {
        "type": "qsap",
        "flow": _flow(rng, len(arrives), rng.choice(connections, transfers, replace=False)),
        "distance": np.abs(coordinates[:, None] - coordinates).sum(axis=2),
        "coordinates": coordinates,
        "linear": np.outer(rng.integers(20, 121, len(arrives)), np.abs(coordinates).sum(axis=1)),
        "apart": sorted(map(sorted, crowds)),
    }
    return Planted(fields, np.repeat(np.arange(count), turns))


def tasks(count: int = 200, nodes: int = 20, links: int = 600) -> Planted:
    """Tasks that talk, on nodes in racks of five. Each of three resources is 90% full.

    The capacities come from a random placement, which knows nothing of the traffic. Half of the
    links are within services of 8 tasks, and half are between any two tasks.
    """
    rng = np.random.default_rng(1)
    sizes = np.ceil(rng.lognormal(2.5, 0.7, (count, 3))).astype(int)
    node = rng.permutation(count) % nodes
    loads = np.array([sizes[node == l].sum(axis=0) for l in range(nodes)])
    pairs = np.array(list(combinations(range(count), 2)))
    within = pairs[pairs[:, 0] // 8 == pairs[:, 1] // 8]
    talking = [rng.choice(some, links // 2, replace=False) for some in (within, pairs)]
    rack = np.arange(nodes) // 5
    fields = {
        "type": "gqap",
        "flow": _flow(rng, count, np.concatenate(talking)),
        "distance": 1 - np.eye(nodes, dtype=int) + 2 * (rack[:, None] != rack),
        "sizes": sizes,
        "capacities": np.rint(loads / 0.9).astype(int),
    }
    return Planted(fields, node)


def _flow(rng: np.random.Generator, size: int, pairs: np.ndarray) -> np.ndarray:
    flow = np.zeros((size, size), int)
    flow[pairs[:, 0], pairs[:, 1]] = rng.integers(1, 31, len(pairs))
    return flow
