"""`quadratic_assignment` behaves as SciPy documents its own."""

from itertools import permutations

import numpy as np
import pytest
from scipy import optimize

from quassign import quadratic_assignment

A, B = np.random.default_rng(1).integers(0, 9, (2, 5, 5))


def score(a, b, order):
    return (a * b[np.ix_(order, order)]).sum()


@pytest.mark.parametrize("method", ["faq", "2OPT"])
@pytest.mark.parametrize("maximize", [False, True])
def test_the_result_is_the_best_that_keeps_the_partial_match(method, maximize):
    options = {"maximize": maximize, "partial_match": [3, 0], "partial_guess": [[1, 0], [3, 2]]}
    result = quadratic_assignment(A, B, method, options)
    scores = [score(A, B, p) for p in permutations(range(5)) if p[3] == 0]
    assert isinstance(result, optimize.OptimizeResult) and set(result) == {"col_ind", "fun", "nit"}
    assert result.fun == score(A, B, result.col_ind) == (max if maximize else min)(scores)
    assert result.col_ind[3] == 0


def test_the_answer_is_never_worse_than_a_whole_guess():
    a = np.random.default_rng(2).integers(0, 9, (20, 20))
    guess = np.argsort(order := np.random.default_rng(3).permutation(20))
    options = {"maximize": True, "partial_guess": list(enumerate(guess)), "time_limit": 0}
    assert quadratic_assignment(a, a[np.ix_(order, order)], "2opt", options).fun == (a * a).sum()


@pytest.mark.parametrize("rng", [None, 1, np.random.default_rng(1), np.random.RandomState(1)])
def test_every_source_of_randomness_and_faqs_tuning_are_accepted(rng, recwarn):
    tuning = {"P0": np.eye(5), "shuffle_input": True, "maxiter": 1, "tol": 0.5}
    result = quadratic_assignment(A / 2, B, options={"rng": rng, **tuning})
    assert result.fun == min(score(A / 2, B, p) for p in permutations(range(5)))
    assert not recwarn


@pytest.mark.parametrize(
    ("a", "b", "options"),
    [
        (np.empty((0, 0)), np.empty((0, 0)), {}),
        ([[2]], [[3.5]], {}),
        (2, [3], {}),
        (A, B, {"partial_match": list(enumerate([4, 2, 0, 1, 3]))}),
    ],
)
def test_a_problem_without_a_choice_gets_scipys_answer(a, b, options):
    ours = quadratic_assignment(a, b, options=options)
    theirs = optimize.quadratic_assignment(a, b, options=options)
    assert (list(ours.col_ind), ours.fun, ours.nit) == (list(theirs.col_ind), theirs.fun, 0)


BAD_PAIRS = [[[0, 1]] * 6, [[0, 1, 2]], [[[0, 1]] * 2], [[-1, 0]], [[0, 5]], [[0, 1], [2, 1]]]
BAD_TUNING = [{"P0": "x"}, {"P0": np.eye(4)}, {"P0": np.ones((5, 5))}, {"maxiter": 0}, {"tol": 0}]


@pytest.mark.parametrize(
    "arguments",
    [
        (A[:4], B),
        (A, B[:4, :4]),
        (np.ones((2, 2, 2)), np.ones((2, 2, 2))),
        (A, B, "simplex"),
        *[(A, B, "faq", {"partial_match": pairs}) for pairs in BAD_PAIRS],
        *[(A, B, "2opt", {"partial_guess": pairs}) for pairs in BAD_PAIRS],
        *[(A, B, "faq", options) for options in BAD_TUNING],
    ],
)
@pytest.mark.parametrize("function", [quadratic_assignment, optimize.quadratic_assignment])
def test_what_scipy_refuses_is_a_value_error(function, arguments):
    with pytest.raises(
        ValueError, match=r"must|can have only|Invalid|does not exist|matched twice"
    ):
        function(*arguments)


@pytest.mark.parametrize(("method", "name"), [("faq", "colour"), ("2opt", "maxiter")])
def test_an_unknown_option_draws_a_warning_at_the_call(method, name):
    with pytest.warns(optimize.OptimizeWarning, match=f"Unknown solver options: {name}") as caught:
        quadratic_assignment(A, B, method, {name: 0})
    assert caught[0].filename == __file__


def test_ragged_rows_are_refused_by_name():
    with pytest.raises(ValueError, match="`B` must be a square matrix"):
        quadratic_assignment([[0, 1], [1, 0]], [[0, 1], [1]])
