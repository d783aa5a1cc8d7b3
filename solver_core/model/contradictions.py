"""Rules that visibly cannot all hold. Each refusal is a proof, in the user's labels."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from solver_core.model import conditions
from solver_core.model.arrays import Array
from solver_core.model.blocks import Blocks
from solver_core.model.conditions import Names
from solver_core.model.errors import InfeasibleError, listing
from solver_core.model.rules import Spacing


class Contradictions:
    """The quick checks of one problem's rules.

    Args:
        blocks: The problem's blocks.
        together: Its `together` lists by index, before they are merged.
        allowed: The cells that its pins and bans leave.
        names: The names of its facilities and of its locations.
        distinct: Whether each location takes one facility at most.
    """

    def __init__(
        self,
        blocks: Blocks,
        together: list[list[int]],
        allowed: Array,
        names: tuple[Names, Names],
        distinct: bool,
    ) -> None:
        self._blocks = blocks
        self._rules = blocks.rules
        self._together = together
        self._allowed = allowed
        self._facility, self._location = names
        self._distinct = distinct

    def refuse(self) -> None:
        """Raises `InfeasibleError` for the first contradiction that is found."""
        for group in self._rules.together:
            self._check_together(group)
        for group in self._rules.apart:
            self._check_apart(group)
        usable = self._blocks.fits
        for spacing in self._rules.spacings:
            self._check_spacing(spacing, usable)
        if self._rules.limits_relocations:
            self._check_relocations(usable)

    def _check_together(self, group: Array) -> None:
        block = self._blocks.block_of[group[0]]
        pinned = group[self._allowed[group].sum(axis=1) == 1].tolist()
        for i, j in pairwise(pinned):
            first, second = self._allowed[[i, j]].argmax(axis=1).tolist()
            if first != second:
                fault = (
                    f"{self._facility(i)} can only be at {self._location(first)} and "
                    f"{self._facility(j)} only at {self._location(second)}"
                )
                raise _infeasible(f"{self._chain(i, j)}, but {fault}", "together")
        who = self._who(group.tolist())
        if not self._blocks.allowed[block].any():
            fault = "no location is left to all of them by fixed and forbidden"
            raise _infeasible(f"{who} must be together, but {fault}", "together")
        if not self._blocks.fits[block].any():
            size = listing(map(str, self._blocks.demands[block].tolist()))
            fault = f"at a size of {size} they exceed the capacity of each location they may use"
            raise _infeasible(f"{who} must be together, but {fault}", "together")

    def _check_apart(self, group: Array) -> None:
        members = group.tolist()
        blocks = self._blocks.block_of[group]
        seen: dict[int, int] = {}
        for j, block in zip(members, blocks.tolist(), strict=True):
            if (i := seen.setdefault(block, j)) != j:
                fault = f"{self._facility(i)} cannot be apart from {self._facility(j)}"
                raise _infeasible(f"{self._chain(i, j)}, so {fault}", "apart")
        count = self._location.count
        if len(members) > count:
            there = "is only one location" if count == 1 else f"are only {count} locations"
            raise _infeasible(f"{self._who(members)} must be apart, but there {there}", "apart")
        usable = self._blocks.fits[blocks]
        if usable.sum(axis=1).min() >= len(members):
            return
        try:
            conditions.matching(usable, lambda k: self._facility(members[k]), self._location)
        except InfeasibleError as error:
            raise InfeasibleError(f"{error.message}, but must be apart", "apart") from None

    def _check_spacing(self, spacing: Spacing, usable: Array) -> None:
        i, j, least, most = spacing
        who = self._who([i, j])
        if least > most:
            fault = f"the min_distance of {who}, {least}, is above their max_distance, {most}"
            raise _infeasible(fault, "min_distance")
        first, second = self._blocks.block_of[[i, j]]
        for l in np.flatnonzero(usable[first]).tolist():
            partners = usable[second] & ~self._rules.breaks(spacing, l)
            if self._distinct:
                partners[l] = False
            if partners[l] if first == second else partners.any():
                return
        bounds = {"min_distance": least, "max_distance": most}
        bounds = {name: amount for name, amount in bounds.items() if math.isfinite(amount)}
        rule = listing(f"{name} of {amount}" for name, amount in bounds.items())
        if first == second:
            fault = f"{self._chain(i, j)}, so {who} cannot keep their {rule}"
        else:
            fault = f"no two locations that {who} may use keep their {rule}"
        raise _infeasible(fault, next(iter(bounds)))

    def _check_relocations(self, usable: Array) -> None:
        moves = np.where(usable, self._blocks.relocations(), np.inf)
        forced = moves.min(axis=1)
        needed = forced.sum()
        if self._distinct:
            needed = moves[np.arange(len(moves)), cheapest_matching(moves)].sum()
        limit = self._rules.max_relocations
        if limit is None or needed <= limit:
            return
        cause = "today's assignment breaks the rules"
        if forced.any():
            stuck = np.flatnonzero(forced[self._blocks.block_of]).tolist()
            cause = f"{self._who(stuck)} cannot {'all ' if len(stuck) > 1 else ''}stay"
        fault = f"at least {needed:.0f} must relocate, but max_relocations is {limit}"
        raise _infeasible(f"{cause}, so {fault}", "max_relocations")

    def _who(self, facilities: Iterable[int]) -> str:
        return listing(map(self._facility, facilities))

    def _chain(self, start: int, end: int) -> str:
        """The fewest `together` lists that tie two facilities: "Ann is with Bo and Bo with Cy"."""
        lists_of: dict[int, list[list[int]]] = {}
        for members in self._together:
            for i in members:
                lists_of.setdefault(i, []).append(members)
        toward_end = {end: end}
        waiting = deque([end])
        while start not in toward_end:
            j = waiting.popleft()
            for members in lists_of[j]:
                reached = [i for i in members if i not in toward_end]
                toward_end |= dict.fromkeys(reached, j)
                waiting += reached
        steps: list[str] = []
        while start != end:
            verb = "with" if steps else "is with"
            steps.append(f"{self._facility(start)} {verb} {self._facility(toward_end[start])}")
            start = toward_end[start]
        return listing(steps)


def cheapest_matching(costs: Array) -> Array:
    """A column of its own for each row, at the least total cost. An infinite cost is a ban."""
    from scipy.optimize import linear_sum_assignment

    return np.asarray(linear_sum_assignment(costs)[1], np.int64)


def _infeasible(fault: str, field: str) -> InfeasibleError:
    return InfeasibleError(f"infeasible: {fault}", field)
