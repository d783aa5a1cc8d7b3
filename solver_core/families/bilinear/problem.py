"""The problems that choose two assignments at once: bap, bqap1 and bqap2."""

from abc import abstractmethod
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from solver_core.model.arrays import (
    Array,
    FourWay,
    Matrix,
    magnitude,
    require_shape,
    total,
    widened,
)
from solver_core.model.errors import InputError
from solver_core.model.problem import Problem, Side
from solver_core.model.symmetry import Symmetry


class TwoSidedProblem(Problem):
    """An assignment p of length m and a second assignment s of length n, which interact."""

    c: Matrix | None = None
    d: Matrix | None = None

    @abstractmethod
    def _interactions(self, first: Array, second: Array) -> Array:
        """The m×n terms of `q` that each pair of rows of `first` and `second` selects."""

    @abstractmethod
    def _second_costs(self) -> Array | None:
        """`d` with a row for each entry of the second assignment."""

    @abstractmethod
    def _interaction_total(self) -> float: ...

    @property
    def terms(self) -> int:
        return self.sides[0].length * self.sides[1].length

    def objectives(self, solutions: Array) -> Array:
        first, second = self.split(solutions)
        values = widened(self._interactions(first, second)).reshape(len(solutions), -1).sum(axis=1)
        for costs, chosen in ((self.c, first), (self._second_costs(), second)):
            if costs is not None:
                values = values + costs[np.arange(len(costs)), chosen].sum(axis=1)
        return values

    def average(self) -> float:
        """By linearity: each entry of an assignment takes each of its choices equally often."""
        first, second = (side.choices for side in self.sides)
        interactions = self._interaction_total() / (first * second)
        return interactions + total(self.c) / first + total(self.d) / second

    def _check_costs(self, d_shape: tuple[int, int], largest_interaction: float) -> None:
        first, second = self.sides
        require_shape(self.c, "c", (first.length, first.choices), "it prices the assignment")
        require_shape(self.d, "d", d_shape, "it prices the second assignment")
        linear = first.length * magnitude(self.c) + second.length * magnitude(self.d)
        self._refuse_overflow(self.terms * largest_interaction + linear)


class Bap(TwoSidedProblem):
    """Minimise Σ q[i][p[i]][k][s[k]] + Σ c[i][p[i]] + Σ d[k][s[k]] over permutations p and s."""

    type: Literal["bap"]
    q: FourWay | None = None
    flow: Matrix | None = Field(None, description="Dock doors: with `distance`, in place of `q`")
    distance: Matrix | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.arrays.keys() - {"c", "d"} not in ({"q"}, {"flow", "distance"}):
            raise InputError("a bap takes either q, or both flow and distance", "q")
        m, n = (side.length for side in self.sides)
        require_shape(self.q, "q", (m, m, n, n), "its axes are m, m, n, n")
        require_shape(self.distance, "distance", (m, n), "it has the shape of flow")
        self._check_costs(
            (n, n), magnitude(self.q) + magnitude(self.flow) * magnitude(self.distance)
        )
        return self

    def symmetry(self) -> Symmetry | None:
        """For dock doors, the inbound ones are numbered first and the outbound ones after them."""
        if self.distance is None:
            return None
        m, n = self.distance.shape
        traits = [np.arange(m + n) < m]
        for costs, rows in ((self.c, (0, n)), (self.d, (m, 0))):
            if costs is not None:
                traits.append(np.pad(costs.T, (rows, (0, 0))))
        distance = np.pad(self.distance, ((0, n), (m, 0)))
        return Symmetry([distance], traits, offsets=np.repeat([0, m], [m, n]))

    def door_flows(self) -> Array | None:
        return self.flow

    @property
    def doors(self) -> tuple[Array, Array]:
        """`flow` and `distance` of a problem in the dock-door form."""
        assert self.flow is not None and self.distance is not None
        return self.flow, self.distance

    @property
    def sides(self) -> tuple[Side, ...]:
        m, n = self.doors[0].shape if self.q is None else self.q.shape[::2]
        return Side(m, m, distinct=True), Side(n, n, distinct=True)

    def _interactions(self, first: Array, second: Array) -> Array:
        p = first[:, :, None]
        s = second[:, None, :]
        if self.q is None:
            flow, distance = self.doors
            return flow * distance[p, s]
        return self.q[np.arange(p.shape[1])[:, None], p, np.arange(s.shape[2]), s]

    def _second_costs(self) -> Array | None:
        return self.d

    def _interaction_total(self) -> float:
        return total(self.q) + total(self.flow) * total(self.distance)


class BipartiteProblem(TwoSidedProblem):
    """Minimise Σ q[i][p[i]][s[l]][l] + Σ c[i][p[i]] + Σ d[s[l]][l]; values may repeat."""

    q: FourWay

    @property
    def sides(self) -> tuple[Side, ...]:
        m, first_choices, second_choices, n = self.q.shape
        return Side(m, first_choices, distinct=False), Side(n, second_choices, distinct=False)

    def _check_axes(self, axes: str) -> None:
        size = {"m": self.q.shape[0], "n": self.q.shape[3]}
        shape = tuple(size[axis] for axis in axes)
        require_shape(self.q, "q", shape, f"its axes are {', '.join(axes)}")
        self._check_costs((shape[2], shape[3]), magnitude(self.q))

    def _interactions(self, first: Array, second: Array) -> Array:
        p = first[:, :, None]
        s = second[:, None, :]
        return self.q[np.arange(p.shape[1])[:, None], p, s, np.arange(s.shape[2])]

    def _second_costs(self) -> Array | None:
        return None if self.d is None else self.d.T

    def _interaction_total(self) -> float:
        return total(self.q)


class Bqap1(BipartiteProblem):
    """The bipartite QAP of type 1: p has m values below n, and s has n values below m."""

    type: Literal["bqap1"]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_axes("mnmn")
        return self


class Bqap2(BipartiteProblem):
    """The bipartite QAP of type 2: p has m values below m, and s has n values below n."""

    type: Literal["bqap2"]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_axes("mmnn")
        return self
