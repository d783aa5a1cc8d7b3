"""A QAP as the relaxations see it: two weighted graphs, one to be laid on the other."""

from typing import NamedTuple

from solver_core.model.arrays import Array


class GraphPair(NamedTuple):
    """The problem of minimising Σ flow·distance + Σ linear, with n facilities and m ≥ n locations.

    The arrays are float64 (but for `allowed`) and shared among threads, so nobody writes to them.
    """

    flow: Array  # n×n, negated if the objective is to be maximised
    distance: Array  # m×m
    linear: Array | None = None  # n×m; pins, such as a matching's seeds, are folded into it
    allowed: Array | None = None  # n×m, bool; None without bans
