import tracemalloc
from itertools import permutations

import numpy as np
import pytest

from solver_core.formats import read_problem
from solver_core.generators import generate
from solver_core.model.errors import InputError
from solver_core.registry import GENERATORS


@pytest.mark.parametrize("kind", GENERATORS)
def test_the_seed_alone_decides_the_instance(kind):
    first, again, other = (generate(kind, 6, seed).model_dump_json() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("size", [2, 3, 7])
@pytest.mark.parametrize("kind", GENERATORS)
def test_small_instances_are_whole_and_of_the_listed_type(kind, size):
    problem = generate(kind, size)
    assert (problem.type, problem.whole) == (GENERATORS[kind].type, True)


def test_taillards_instances_equal_qaplibs(instances):
    for n in (10, 12, 15, 17, 20, 25, 30, 35, 40, 50, 60, 80, 100):
        published = read_problem(instances / "qaplib" / f"tai{n}a.dat")
        assert generate("taia", n).model_dump_json() == published.model_dump_json()


@pytest.mark.parametrize("kind", ["uniform", "normal", "euclidean", "doors", "bqap1", "bqap2"])
def test_the_second_size_sets_the_second_side(kind):
    assert [side.length for side in generate(kind, 3, second_size=5).sides] == [3, 5]


@pytest.mark.parametrize(
    ("kind", "published", "tolerance"),
    [("uniform", 79975, 0.002), ("normal", 79977, 0.002), ("euclidean", 95297, 0.08)],
)
def test_averages_at_size_20_match_sokols_table_1(kind, published, tolerance):
    mean = np.mean([generate(kind, 20, seed).average() for seed in range(20)])
    assert mean == pytest.approx(published, rel=tolerance)


def test_normal_entries_have_the_papers_deviation():
    assert generate("normal", 20).q.std() == pytest.approx(400 / 6, rel=0.01)


@pytest.mark.parametrize("kind", ["uniform", "normal", "euclidean"])
def test_q_is_never_held_in_a_wide_type(kind):
    generate(kind, 2)
    tracemalloc.start()
    q = generate(kind, 40).q
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert q.dtype == np.int16
    assert peak < 1.5 * q.nbytes


def test_a_biqap_is_symmetric_with_entries_from_1_to_9():
    for array in generate("biqap", 6).arrays.values():
        assert set(array.flat) == set(range(1, 10))
        assert all(np.array_equal(array, array.transpose(axes)) for axes in permutations(range(4)))


def test_a_qsap_has_the_shape_and_ranges_of_silvas_set_2():
    problem = generate("qsap", 125, lowest=25)
    assert problem.linear.shape == (88, 37)
    flows = problem.flow[~np.eye(88, dtype=bool)]
    assert (flows.min(), flows.max()) == (25, 100)
    apart = problem.distance[~np.eye(37, dtype=bool)]
    assert set(problem.distance.diagonal()) == {int(apart.mean() / 2)}


def test_a_grid_instance_is_sparse_and_can_be_drawn():
    problem = generate("grid", 300)
    assert problem.coordinates.max(axis=0).tolist() == [19, 14]
    assert 300 <= np.count_nonzero(problem.flow) <= 6 * 300


def test_a_grid_instance_may_be_too_large_for_a_matrix():
    flow = generate("grid", 20_000).held_flow
    assert 3 * 20_000 <= flow.nnz <= 6 * 20_000 and (flow != flow.T).nnz == 0


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        (("tai-z", 5), {}, "the kinds are"),
        (("tai-a", 0), {}, "size"),
        (("tai-a", 5, -1), {}, "seed"),
        (("tai-a", 5), {"second_size": 3}, "no setting"),
        (("uniform", 5), {"second_size": 0}, "second_size"),
        (("uniform", 1000), {}, "limit"),
        (("biqap", 5000), {}, "limit"),
        (("gqap", 5), {"tightness": 101}, "tightness"),
    ],
)
def test_bad_arguments_are_refused(arguments, settings, message):
    with pytest.raises(InputError, match=message):
        generate(*arguments, **settings)
