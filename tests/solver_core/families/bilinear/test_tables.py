"""The cost tables of bap, bqap1 and bqap2 against recomputation, and the assignment solver."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from solver_core import parse_problem
from solver_core.families.bilinear import rows
from solver_core.families.bilinear.assignment import assign, matching
from solver_core.families.bilinear.presolve import BilinearForm
from solver_core.families.bilinear.tables import BATCH, UNASSIGNED, refresh
from solver_core.jit.compiling import kernel
from solver_core.search.monitor import Monitor
from tests.support.oracles import random_problem

run_assign, run_refresh = kernel(assign), kernel(refresh)
problem_types = pytest.mark.parametrize("problem_type", ["bap", "doors", "bqap1", "bqap2"])


def new_monitor(halt=0):
    best, value, counts = (np.zeros(size, np.int64) for size in (1, 1, 3))
    return Monitor(best, value, counts, np.zeros(1, np.uint64), np.array([halt]))


def recomputed_table(problem, side, other_assignment):
    """Straight from the definition of each type, as Python numbers."""
    fields = {name: array.astype(object) for name, array in problem.arrays.items()}
    if "q" not in fields:
        q = np.multiply.outer(fields["flow"], fields["distance"]).transpose(0, 2, 1, 3)
    else:
        q = fields["q"] if problem.type == "bap" else fields["q"].swapaxes(2, 3)
    table = fields["c"] if side == 0 else fields["d"] if problem.type == "bap" else fields["d"].T
    for row, choice in enumerate(other_assignment):
        if choice != UNASSIGNED:
            table = table + (q[:, :, row, choice] if side == 0 else q[row, choice])
    return table


def changing_tables(form, seed):
    """Yields a side, its table and the other assignment, after small and large random changes."""
    rng, pair = np.random.default_rng(seed), form.pair()
    for _ in range(30):
        side = int(rng.integers(2))
        other = pair.sides[1 - side]
        changed = rng.random(len(other.assignment)) < rng.choice([0.2, 1])
        other.assignment[changed] = rng.integers(UNASSIGNED, other.table.shape[1], changed.sum())
        run_refresh(pair, side, new_monitor())
        yield side, pair.sides[side].table, other.assignment


@problem_types
@pytest.mark.parametrize(
    ("factor", "encoding"), [(1, rows.SMALL), (10**5, rows.INT32), (2**45 + 1, rows.INT64)]
)
@pytest.mark.parametrize("maximize", [False, True])
def test_whole_tables_equal_recomputation(problem_type, factor, encoding, maximize):
    fields = random_problem(problem_type, 1, 7, 4, maximize=maximize).fields()
    name = "distance" if problem_type == "doors" else "q"
    problem = parse_problem({**fields, name: fields[name].astype(np.int64) * factor})
    form = BilinearForm(problem)
    assert form.encoding == encoding
    for side, table, other in changing_tables(form, 2):
        assert table.tolist() == (problem.sign * recomputed_table(problem, side, other)).tolist()
        assert np.abs(table).max() <= form.largest_entry


@pytest.mark.parametrize(("flow", "encoding"), [(2**14, rows.SMALL), (2**15, rows.INT16)])
def test_short_sums_are_used_only_where_they_cannot_wrap(flow, encoding):
    fields = random_problem("doors", 1, 9, 8).fields()
    fields.update(flow=np.full((8, 9), flow), distance=np.full((8, 9), 2**15 - 1))
    problem = parse_problem(fields)
    form = BilinearForm(problem)
    assert form.encoding == encoding
    for side, table, other in changing_tables(form, 3):
        assert table.tolist() == recomputed_table(problem, side, other).tolist()


@problem_types
def test_fractional_tables_are_accurate_and_never_drift(problem_type):
    problem = random_problem(problem_type, 4, 5, 6, "fractional")
    form = BilinearForm(problem)
    for side, table, other in changing_tables(form, 5):
        expected = recomputed_table(problem, side, other).astype(float)
        np.testing.assert_allclose(table / form.weight, expected, atol=1e-11)
        fresh = form.pair()
        fresh.sides[1 - side].assignment[:] = other
        run_refresh(fresh, side, new_monitor())
        assert (table == fresh.sides[side].table).all()


def test_a_halted_refresh_can_be_finished_later():
    problem = random_problem("doors", 6, 3 * BATCH, 3)
    pair = BilinearForm(problem).pair()
    first, second = pair.sides
    second.assignment[:] = np.arange(3 * BATCH)
    run_refresh(pair, 0, new_monitor(halt=1))
    assert UNASSIGNED in second.basis
    run_refresh(pair, 0, new_monitor())
    assert first.table.tolist() == recomputed_table(problem, 0, second.assignment).tolist()


@pytest.mark.parametrize("size", [1, 2, 9, 40])
@pytest.mark.parametrize(("spread", "unit"), [(2, 1), (1000, 1), (1000, 2**49)])
def test_assignments_are_cheapest_from_cold_and_warm_prices(size, spread, unit):
    rng = np.random.default_rng(size)
    prices, assignment = np.zeros(size, np.int64), np.full(size, UNASSIGNED)
    costs, work = np.zeros((size, size), np.int64), matching(size)
    for share in (1, 0.1, 0.1, 0, 1, 0.5) * 5:
        costs = np.where(
            rng.random(costs.shape) < share, rng.integers(-spread, spread, costs.shape), costs
        )
        run_assign(costs * unit, prices, assignment, work, new_monitor())
        assert sorted(assignment) == list(range(size))
        assert costs[range(size), assignment].sum() == costs[linear_sum_assignment(costs)].sum()
