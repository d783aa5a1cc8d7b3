"""Finding clusters of locations, and exchanging their occupants."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from solver_core import parse_problem
from solver_core.driver.monitors import MonitorTable
from solver_core.families.qap.auto.clusters import _merges, find_clusters
from solver_core.families.qap.auto.features import unlikeness
from solver_core.families.qap.auto.memetic import Memetic
from solver_core.families.qap.auto.search import QapAuto
from solver_core.search.contract import Params


def campus(rng):
    """The distances of 5 buildings of 4 rooms of 3 desks, renumbered, and each desk's room."""
    room = rng.permutation(60) // 3
    distance = 1 + 30 * (room[:, None] != room) + 50 * (room[:, None] // 4 != room // 4)
    return distance * (1 - np.eye(60, dtype=int)), room


def test_the_merges_are_those_of_average_linkage():
    apart = pdist(np.random.default_rng(1).random((40, 2)))
    heights = sorted(height for *_, height in _merges(squareform(apart)))
    assert heights == pytest.approx(linkage(apart, "average")[:, 2])


def test_rooms_and_buildings_are_found_however_they_are_numbered():
    distance, room = campus(np.random.default_rng(1))
    order, rows, _ = find_clusters(unlikeness(distance))
    assert rows[:, 1].tolist() == [3] * 20 + [12] * 5
    for start, size, first_partner, partners in rows:
        assert len(set(room[order[start : start + size]] // (size // 3))) == 1
        assert set(rows[first_partner : first_partner + partners, 1]) == {size}


@pytest.mark.parametrize("size", [1, 2, 50])
def test_noise_and_equal_distances_have_no_clusters(size):
    for distance in (np.random.default_rng(1).random((size, size)), np.zeros((size, size))):
        assert len(find_clusters(unlikeness(distance)).rows) == 0


def test_whole_departments_move_to_the_buildings_that_suit_them():
    rng = np.random.default_rng(1)
    distance, room = campus(rng)
    flow = 20 * (81 - distance) * (distance > 0)
    linear = (room[:, None] // 4 != room // 4) * 1
    problem = parse_problem({"type": "qap", "flow": flow, "distance": distance, "linear": linear})
    search = QapAuto(problem, Params())
    method = Memetic(search.reduced)
    monitor = MonitorTable(search, 1).monitor(0, "start")
    method.begin(None).advance(method.workspace(), monitor, 20)
    assert problem.objective(search.decode(monitor.best)) == problem.objective(np.arange(60))
