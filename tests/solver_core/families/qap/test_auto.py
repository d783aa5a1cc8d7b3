"""Both methods of `auto` on the QAP, against enumeration and planted optima."""

from itertools import pairwise, permutations

import numpy as np
import pytest

from solver_core import evaluate, generate, parse_problem, solve
from solver_core.driver.monitors import MonitorTable
from solver_core.families.qap.auto.annealing import Annealing
from solver_core.families.qap.auto.choice import oriented, suits_annealing
from solver_core.families.qap.auto.epochs import next_epoch
from solver_core.families.qap.auto.features import features
from solver_core.families.qap.auto.memetic import Memetic
from solver_core.families.qap.auto.search import QapAuto
from solver_core.families.qap.auto.tuning import NOISY_DISORDER
from solver_core.families.qap.presolve import ExchangedQap, ReducedQap
from solver_core.search.contract import Params, SearchStatus
from tests.support.oracles import optimum, random_problem

KINDS = ["signed", "fractional"]


def small_problems(kind):
    for seed in range(6):
        n, m = [(7, 7), (5, 8)][seed % 2]
        bans = [[i, (i + seed) % m] for i in range(n)] if seed % 3 == 0 else []
        yield random_problem("qap", seed, n, m, kind, forbidden=bans, maximize=seed > 3)


def monitors(problem, method_type):
    """Two monitors, and the objective of what a monitor holds."""
    search = QapAuto(problem, Params())
    search.cost_type = np.float64 if method_type is Annealing else search.reduced.cost_type
    monitors = MonitorTable(search, 2)

    def objective(monitor):
        solution = search.decode(monitor.best)
        assert not problem.violations(solution)
        return problem.objective(solution)

    return monitors.monitor(0, "start"), monitors.monitor(1, "intensifier"), objective


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("method_type", "cycles"), [(Memetic, 300), (Annealing, 620)])
def test_starts_and_intensifiers_of_auto_find_the_enumerated_optimum(method_type, cycles, kind):
    for problem in small_problems(kind):
        method = method_type(ReducedQap(problem))
        (start, intensified, objective) = monitors(problem, method_type)
        method.sweeps = 500
        workspace = method.workspace()
        intensifier = method.intensifier()
        method.begin(None).advance(workspace, start, cycles)
        for step in range(200):
            intensifier.step(workspace, intensified, SearchStatus(step / 1e4, 0.02, None, 0))
        assert [objective(start), objective(intensified)] == pytest.approx(
            [optimum(problem)] * 2, 1e-12
        )


def ring(size):
    """Each facility trades with the next round a ring, so the least cost is the size."""
    apart = np.abs(np.arange(size)[:, None] - np.arange(size))
    fields = {"flow": np.roll(np.eye(size), 1, 1), "distance": np.minimum(apart, size - apart)}
    return parse_problem({"type": "qap", **fields})


@pytest.mark.parametrize("method_type", [Memetic, Annealing])
def test_an_intensifier_takes_up_a_better_solution_late_in_its_epoch_only(method_type):
    problem = ring(150)
    method = method_type(ReducedQap(problem))
    (_, monitor, objective) = monitors(problem, method_type)
    method.least_budget = 10**7  # one epoch
    workspace = method.workspace()
    intensifier = method.intensifier()
    for elapsed in (0.0, 0.01, 0.05):
        intensifier.step(workspace, monitor, SearchStatus(elapsed, 0.1, np.arange(150), 1))
    assert objective(monitor) > 150
    intensifier.step(workspace, monitor, SearchStatus(0.0999, 0.1, np.arange(150), 1))
    assert objective(monitor) == 150


def test_a_large_sparse_problem_is_annealed_within_its_bans():
    fields = generate("grid", 200, 1).fields()
    rng = np.random.default_rng(1)
    banned = (rng.random((200, 200)) < 0.8) & ~np.eye(200, dtype=bool)
    problem = parse_problem({**fields, "forbidden": np.argwhere(banned).tolist()})
    assert suits_annealing(ReducedQap(problem))
    result = solve(problem, seed=1, starts=1, max_cycles=20)
    assert evaluate(problem, result.assignment).feasible
    assert result.objective < problem.objective(np.arange(200)) / 2


def test_annealing_is_not_for_dense_flows_or_where_linear_costs_decide():
    fields = generate("grid", 200, 1).fields()
    linear = np.random.default_rng(1).integers(0, 10, (200, 200))
    changes = [
        {"linear": linear},
        {"linear": 1000 * linear},
        {"flow": linear},
        {"flow": 0 * linear},
    ]
    suited = [suits_annealing(ReducedQap(parse_problem(fields | change))) for change in changes]
    assert suited == [True, False, False, False]


@pytest.mark.parametrize("limit", [0.001, 1, 60, 1e5])
def test_epochs_fill_the_time_limit_and_the_last_has_most_of_a_short_one(limit):
    epochs = [next_epoch(0.0, limit, 0.002)]
    while epochs[-1].end < limit:
        epochs.append(next_epoch(epochs[-1].end, limit, 0.002))
    assert epochs[0].end < 0.012
    assert epochs[-1].end == pytest.approx(limit)
    assert all(earlier.end == later.start for earlier, later in pairwise(epochs))
    assert limit > 3600 or epochs[-1].start <= limit / 5


def test_features_tell_noise_from_a_plan_however_it_is_numbered():
    order = np.random.default_rng(1).permutation(64)
    for kind, noisy in [("tai-a", True), ("grid", False)]:
        problem = generate(kind, 64, 1)
        mixed = {name: problem.arrays[name][np.ix_(order, order)] for name in ("flow", "distance")}
        found = features(ReducedQap(problem))
        assert (found.disorder > NOISY_DISORDER) == noisy
        assert features(ReducedQap(parse_problem({"type": "qap", **mixed}))) == pytest.approx(
            found, rel=1e-4
        )


@pytest.mark.parametrize("kind", KINDS)
def test_exchanging_the_matrices_changes_every_cost_by_one_constant(kind):
    for seed, (n, m) in enumerate([(5, 5), (4, 6)] * 2):
        conditions = {"fixed": [[1, 2]], "forbidden": [[0, 0], [2, 1]], "maximize": seed > 1}
        problem = random_problem("qap", seed, n, m, kind, **conditions)
        exchanged = ExchangedQap(ReducedQap(problem))
        rows = np.arange(exchanged.size)
        offsets = []
        for encoded in map(np.array, permutations(rows)):
            solution = exchanged.decode(encoded)
            assert exchanged.allowed[rows, encoded].all() == (not problem.violations(solution))
            assert exchanged.decode(exchanged.encode(solution)).tolist() == solution.tolist()
            if not problem.violations(solution):
                cost = (exchanged.flow * exchanged.distance[np.ix_(encoded, encoded)]).sum()
                cost += exchanged.linear[rows, encoded].sum()
                offsets.append(cost - problem.sign * problem.objective(solution))
        assert offsets == pytest.approx([offsets[0]] * len(offsets))


def test_the_sparse_matrix_becomes_the_flows_in_either_role():
    problem = ring(200)
    turned = parse_problem({"type": "qap", "flow": problem.distance, "distance": problem.flow})
    for given in (problem, turned):
        reduced = oriented(ReducedQap(given))
        assert np.count_nonzero(reduced.flow) == 200
        assert suits_annealing(reduced)
