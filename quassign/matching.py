"""Graph matching: which node of one graph is which node of another; see docs/matching.md."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quassign.graphs import read_graph, require_attribute
from solver_core import InputError, Options, Result, parse_problem, solve
from solver_core.model.arrays import magnitude

# Seconds. A caller waits for a matching as for any library call, so `solve`'s minute is too long.
DEFAULT_TIME_LIMIT = 5.0

NodePairs = Mapping[Any, Any] | Iterable[Iterable[Any]]


def match_graphs(
    a: Any,
    b: Any,
    seeds: NodePairs | None = None,
    *,
    weight: Hashable | None = "weight",
    initial: NodePairs | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Any,
) -> dict[Any, Any]:
    """Matches every node of the smaller graph to one of the other, so that most edges coincide.

    The overlap Σ a[i][j]·b[match[i]][match[j]] is maximised.

    Args:
        a: A NetworkX graph, or an adjacency matrix as a DataFrame, sparse matrix, array or lists.
        b: The other graph, in any of these forms and of any size.
        seeds: Matches that must hold, as a mapping or pairs from nodes of `a` to nodes of `b`.
        weight: The attribute that holds a NetworkX edge's weight. None ignores all weights.
        initial: Matches to start from, in the form of `seeds`. The search may change them.
        time_limit: Seconds of search.
        **options: The other arguments of `solve`, such as `seed`, `threads` and `cancel`.

    Returns:
        The node of `b` for each matched node of `a`, in the order of `a`. A matrix without labels
        has the nodes 0, 1, 2…

    Raises:
        InputError: A graph, a pair or an option is bad.
    """
    first = read_graph(a, "a", weight)
    second = read_graph(b, "b", weight)
    require_attribute(weight, a, b)
    nodes = {"a": first.nodes, "b": second.nodes}
    fixed = numbered_pairs(seeds, "seeds", nodes)
    guess = numbered_pairs(initial, "initial", nodes)
    if not first.nodes or not second.nodes:
        return {}

    # The smaller graph's nodes are the facilities, as each of those needs a location.
    exchanged = len(first.nodes) > len(second.nodes)
    flow, distance = (second, first) if exchanged else (first, second)
    if exchanged:
        fixed = _inverse(fixed)
        guess = _inverse(guess)
    if guess:
        options["initial"] = completed_guess(guess, fixed, len(flow.nodes), len(distance.nodes))
    options["time_limit"] = time_limit
    result = solve_matching(flow.weights, distance.weights, fixed, options, maximize=True)
    matches = dict(enumerate(result.assignment))
    if exchanged:
        matches = _inverse(matches)
    return {first.nodes[row]: second.nodes[matches[row]] for row in sorted(matches)}


def solve_matching(
    flow: NDArray[Any],
    distance: NDArray[Any],
    fixed: dict[int, int],
    options: dict[str, Any],
    *,
    maximize: bool,
) -> Result:
    """Solves the QAP between two matrices, however large their entries are.

    Args:
        flow: The smaller matrix.
        distance: The larger matrix.
        fixed: The row of `distance` for each row of `flow` that is seeded.
        options: The arguments of `solve`.
        maximize: Whether the largest objective is sought.
    """
    fields = {"type": "qap", "fixed": list(fixed.items()), "maximize": maximize}
    try:
        problem = parse_problem(fields | {"flow": flow, "distance": distance})
    except InputError:  # too large for exact sums; halving makes them fractions and loses no digit
        flow, first = _below_one(flow)
        distance, second = _below_one(distance)
    else:
        return solve(problem, **options)
    target = Options.parse({"target": options.get("target")}).target
    if target is not None:
        options = options | {"target": math.ldexp(target, -first - second)}
    result = solve(fields | {"flow": flow, "distance": distance}, **options)
    with np.errstate(over="ignore"):
        result.objective = float(np.ldexp(result.objective, first + second))
    return result


def _below_one(matrix: NDArray[Any]) -> tuple[NDArray[Any], int]:
    """The matrix, halved until its entries are below 1, and how often that was."""
    _, halvings = math.frexp(magnitude(matrix))
    return np.ldexp(matrix, -halvings), halvings


def completed_guess(
    guess: dict[int, int], fixed: dict[int, int], facilities: int, locations: int
) -> list[int]:
    """A whole assignment that keeps the seeds, and as much of a partial guess as they allow.

    Args:
        guess: The guessed location of some facilities.
        fixed: The location of each seeded facility.
        facilities: The number of facilities.
        locations: The number of locations.
    """
    seeded = set(fixed.values())
    placed = {row: column for row, column in guess.items() if column not in seeded} | fixed
    spare = iter(sorted(set(range(locations)) - set(placed.values())))
    return [placed[row] if row in placed else next(spare) for row in range(facilities)]


def numbered_pairs(pairs: Any, field: str, nodes: dict[str, list[Any]]) -> dict[int, int]:
    """Checks pairs of nodes, and gives the row in the second graph for a row in the first.

    Args:
        pairs: A mapping, pairs, or None.
        field: The argument's name, for errors.
        nodes: The nodes of the two graphs, under the names that errors give the graphs.
    """
    if pairs is None:
        return {}
    a, b = nodes
    try:
        listed = pairs.items() if hasattr(pairs, "items") else pairs
        # Two letters would unpack as a pair.
        named = [(first, second) for first, second in map(_unless_text, listed)]
        hash(tuple(named))  # only what can be hashed can be a node
    except (TypeError, ValueError):
        forms = f"a mapping from nodes of `{a}` to nodes of `{b}`, or a list of such pairs"
        raise InputError(f"`{field}` must be {forms}", field) from None
    rows = _rows_of([first for first, _ in named], nodes[a], a, field)
    columns = _rows_of([second for _, second in named], nodes[b], b, field)
    return dict(zip(rows, columns, strict=True))


def _unless_text(pair: Any) -> Any:
    return None if isinstance(pair, str | bytes) else pair


def _rows_of(chosen: list[Any], nodes: list[Any], graph_name: str, field: str) -> list[int]:
    """The row of each chosen node, none of which may be unknown or repeated."""
    unused = {node: row for row, node in enumerate(nodes)}
    rows = []
    for node in chosen:
        if node not in unused:
            fault = "is matched twice" if node in nodes else "does not exist"
            raise InputError(f"{field}: the node {node!r} of `{graph_name}` {fault}", field)
        rows.append(unused.pop(node))
    return rows


def _inverse(pairs: dict[int, int]) -> dict[int, int]:
    return {second: first for first, second in pairs.items()}
