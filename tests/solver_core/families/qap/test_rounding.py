"""The rounded copy that `auto` searches on, against the true costs."""

import numpy as np
import pytest

from solver_core import parse_problem
from solver_core.driver.monitors import MonitorTable
from solver_core.families.qap.auto.rounding import rounded
from solver_core.families.qap.auto.search import QapAuto
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.swap_table_layout import QapTables
from solver_core.search.contract import Params
from tests.support.oracles import optimum


def reduce(**fields):
    return ReducedQap(parse_problem({"type": "qap", **fields}))


def cost(reduced, places):
    interactions = reduced.flow * reduced.distance[np.ix_(places, places)]
    return interactions.sum() + reduced.linear[np.arange(reduced.size), places].sum()


CHANGES = {
    "fractions": lambda flow, distance: {"flow": flow, "distance": distance},
    "symmetric": lambda flow, distance: {"flow": flow, "distance": distance + distance.T},
    "wide": lambda flow, distance: {"flow": np.rint(1e5 * flow), "distance": 1e6 * distance // 1},
    "signed": lambda flow, distance: {"flow": flow - 0.5, "distance": distance, "maximize": True},
    "offset": lambda flow, distance: {"flow": flow + 100, "distance": distance + 1000},
    "tiny": lambda flow, distance: {"flow": 1e-30 * flow, "distance": 1e-9 * distance},
    "linear": lambda flow, distance: {"flow": flow, "distance": distance, "linear": 9 * flow.T},
    "spare": lambda flow, distance: {"flow": flow[:9, :9], "distance": distance},
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_copy_fits_the_narrow_table_and_prices_within_its_stated_error(change):
    rng = np.random.default_rng(1)
    reduced = reduce(**CHANGES[change](*rng.random((2, 20, 20))))
    rounding = rounded(reduced, is_narrow=False)
    assert QapTables(rounding.copy).factor_type is np.int16
    solutions = [rng.permutation(20) for _ in range(50)]
    true = np.array([cost(reduced, places) for places in solutions])
    copied = np.array([cost(rounding.copy, places) for places in solutions])
    errors = np.abs(rounding.offset + rounding.unit * copied - true)
    assert errors.max() <= rounding.error
    assert np.median(errors) <= rounding.noise < true.std() / 20


def test_there_is_no_copy_of_narrow_numbers_or_of_flows_that_rounding_would_lose():
    flow, distance = np.random.default_rng(1).random((2, 20, 20))
    assert rounded(reduce(flow=9 * flow // 1, distance=9 * distance // 1), is_narrow=True) is None
    assert rounded(reduce(flow=10 ** (30 * flow), distance=distance), is_narrow=False) is None
    assert rounded(reduce(flow=0 * flow, distance=distance, linear=flow), is_narrow=False) is None


@pytest.mark.parametrize("seed", range(3))
def test_auto_finds_the_optimum_where_the_copy_sees_ties_and_cuts_outliers(seed):
    rng = np.random.default_rng(seed)
    flow = (rng.random((9, 9)) < 0.4) * (1 + 1e-7 * rng.random((9, 9)))
    distance = rng.integers(1, 4, (9, 9)) + 1e-7 * rng.random((9, 9))
    distance[0, 1:3] = 1e4
    fields = {"flow": flow[:6, :6], "distance": distance, "forbidden": [[0, 3], [1, 4]]}
    problem = parse_problem({"type": "qap", **fields})
    search = QapAuto(problem, Params())
    assert rounded(search.reduced, is_narrow=False) is not None
    monitor = MonitorTable(search, 1).monitor(0, "start")
    search.advance(search.workspace(), search.begin(None), monitor, 1000)
    solution = search.decode(monitor.best)
    assert not problem.violations(solution)
    assert problem.objective(solution) == pytest.approx(optimum(problem), rel=1e-12)
    assert monitor.value[0] == pytest.approx(cost(search.reduced, monitor.best), rel=1e-12)
