"""`scipy.optimize.quadratic_assignment`'s arguments and result, over `auto`."""

import operator
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from quassign.graphs import square_matrix
from quassign.matching import DEFAULT_TIME_LIMIT, completed_guess, numbered_pairs, solve_matching
from solver_core import InputError, Options

_USED_OPTIONS = {"maximize", "partial_match", "partial_guess", "rng", "time_limit"}
# The options that tune each of SciPy's methods, and so mean nothing to `auto`.
_IGNORED_OPTIONS = {"faq": {"P0", "shuffle_input", "maxiter", "tol"}, "2opt": set()}


def quadratic_assignment(
    A: Any, B: Any, method: str = "faq", options: Mapping[str, Any] | None = None
) -> OptimizeResult:
    """Minimises Σ A[i][j]·B[p[i]][p[j]] over permutations p, called as SciPy's function is.

    Args:
        A: A square matrix.
        B: A square matrix of the same size.
        method: "faq" or "2opt". Both run `auto`.
        options: SciPy's `maximize`, `partial_match`, `partial_guess` and `rng`, and `time_limit`
            in seconds. FAQ's `P0`, `shuffle_input`, `maxiter` and `tol` are ignored. Any other
            name draws an `OptimizeWarning`.

    Returns:
        An `OptimizeResult` with the permutation `col_ind`, its objective `fun`, and the number
        of moves made, `nit`.

    Raises:
        InputError: An argument is bad. This is a `ValueError`, which is what SciPy raises.
    """
    options = _known_options(method, options or {})
    flow = square_matrix(_as_rows(A), "A")
    distance = square_matrix(_as_rows(B), "B")
    if flow.shape != distance.shape:
        raise InputError(f"`B` must have {len(flow)} rows as `A` has, not {len(distance)}", "B")
    size = len(flow)
    fixed = _index_pairs(options, "partial_match", size)
    guess = _index_pairs(options, "partial_guess", size)
    _check_ignored_options(options, size - len(fixed))
    search = {
        "time_limit": options.get("time_limit", DEFAULT_TIME_LIMIT),
        "seed": _draw_seed(options.get("rng")),
    }
    Options.parse(search)  # a bad limit is refused even where nothing is left to search

    assignment = completed_guess(guess, fixed, size, size)
    objective: float = 0
    moves = 0
    if size:
        search["initial"] = assignment if guess else None
        maximize = bool(options.get("maximize"))
        result = solve_matching(flow, distance, fixed, search, maximize=maximize)
        assignment = result.assignment
        objective = result.objective
        moves = result.iterations if len(fixed) < size else 0
    return OptimizeResult(
        col_ind=np.array(assignment, dtype=np.intp),
        fun=np.result_type(flow, distance, objective).type(objective),
        nit=moves,
    )


def _as_rows(matrix: Any) -> Any:
    """SciPy takes a lone number, or a list of one, as a 1×1 matrix."""
    try:
        is_single = np.shape(matrix) in [(), (1,)]
    except ValueError:  # ragged rows, which `square_matrix` refuses by name
        return matrix
    return np.atleast_2d(matrix) if is_single else matrix


def _known_options(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that the method knows. The others draw SciPy's warning."""
    if not isinstance(method, str) or method.lower() not in _IGNORED_OPTIONS:
        raise InputError(f"method {method!r} must be 'faq' or '2opt'", "method")
    known = _USED_OPTIONS | _IGNORED_OPTIONS[method.lower()]
    if unknown := [str(name) for name in options if name not in known]:
        warnings.warn(
            f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3
        )
    return {name: value for name, value in options.items() if name in known}


def _index_pairs(options: Mapping[str, Any], field: str, size: int) -> dict[int, int]:
    """An option's rows of two indices, as the node of `B` for a node of `A`."""
    if options.get(field) is None:
        return {}
    try:
        pairs = np.atleast_2d(options[field]).astype(int)
    except (TypeError, ValueError, OverflowError):
        pairs = np.empty(0)
    if pairs.shape[1:] != (2,):
        raise InputError(f"`{field}` must be rows of two indices, one of `A` and one of `B`", field)
    nodes = list(range(size))
    return numbered_pairs(pairs.tolist(), field, {"A": nodes, "B": nodes})


def _check_ignored_options(options: Mapping[str, Any], unseeded: int) -> None:
    """Refuses the values that SciPy refuses, so that a program may move in either direction."""
    if "maxiter" in options and operator.index(options["maxiter"]) <= 0:
        raise InputError("`maxiter` must be at least 1", "maxiter")
    if "tol" in options and options["tol"] <= 0:
        raise InputError("`tol` must be above 0", "tol")
    start = options.get("P0", "barycenter")
    if isinstance(start, str):
        if start not in ("barycenter", "randomized"):
            raise InputError("`P0` must be 'barycenter', 'randomized' or a matrix", "P0")
    elif unseeded:
        start = np.atleast_2d(start)
        if start.shape != (unseeded, unseeded):
            raise InputError("`P0` must have a row and a column for each unseeded node", "P0")
        if (start < 0).any() or not np.allclose([start.sum(axis=0), start.sum(axis=1)], 1):
            raise InputError("each row and column of `P0` must be shares that add up to 1", "P0")


def _draw_seed(rng: Any) -> int:
    """A seed for the search, from any source of randomness that SciPy has taken."""
    is_legacy = rng is np.random or isinstance(rng, np.random.RandomState)
    source = rng if is_legacy else np.random.default_rng(rng)
    return int.from_bytes(source.bytes(4))
