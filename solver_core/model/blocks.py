"""Facilities that must be together move as one block. Any other facility is a block of its own."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.rules import Rules, Spacing


class LoadLimits(NamedTuple):
    """What each facility needs, and what each location may and must hold. A column a resource."""

    demands: Array
    room: Array
    floor: Array


def fitting(demands: Array, room: Array, allowed: Array) -> Array:
    """`allowed`, without the cells in which a row of `demands` alone overfills a location."""
    for sizes, space in zip(demands.T, room.T, strict=True):
        allowed = allowed & (sizes[:, None] <= space)
    return allowed


class Blocks:
    """The blocks of a problem, with a row for each in every array.

    Args:
        rules: The problem's rules.
        allowed: The cells that its pins and bans leave.
        limits: Its loads.
    """

    def __init__(self, rules: Rules, allowed: Array, limits: LoadLimits) -> None:
        self.rules = rules
        self.limits = limits
        first = np.arange(len(allowed))
        for group in rules.together:
            first[group] = group[0]
        self.firsts, self.block_of = np.unique(first, return_inverse=True)
        self.allowed = allowed[self.firsts]
        self.demands = limits.demands[self.firsts]
        for group in rules.together:
            self.allowed[self.block_of[group[0]]] = allowed[group].all(axis=0)
            self.demands[self.block_of[group[0]]] = limits.demands[group].sum(axis=0)
        self.fits = fitting(self.demands, limits.room, self.allowed)

    def relocations(self) -> Array:
        """`relocations[b, l]`: how many facilities relocate if block b is at location l."""
        staying = np.zeros(self.fits.shape, np.int64)
        if (current := self.rules.current) is not None:
            np.add.at(staying, (self.block_of[current >= 0], current[current >= 0]), 1)
        return np.asarray(staying.sum(axis=1, keepdims=True) - staying)

    def placed_greedily(self) -> Array | None:
        """Places one block after another; None if one has nowhere left. Minimums may be missed."""
        usable = self.fits.copy()
        choices = usable.sum(axis=1)
        loads = np.zeros_like(self.limits.room)
        scale = np.where(self.demands.any(axis=0), self.demands.sum(axis=0), 1)
        bulk = (self.demands / scale).sum(axis=1)
        moves = self.relocations() * self.rules.limits_relocations
        is_new = ~moves.any(axis=1)
        home = moves.argmin(axis=1)
        places = np.full(len(usable), -1)
        for _ in places:
            # First come those without a choice, then those that can stay, then the hardest.
            leaves = ~usable[np.arange(len(usable)), home] | is_new
            block = np.lexsort((-bulk, choices, leaves, choices > 1, places >= 0))[0]
            if choices[block] == 0:
                return None
            lack = ((self.limits.floor - loads).clip(min=0) / scale).sum(axis=1)
            spare = ((self.limits.room - loads) / scale).sum(axis=1)
            place = np.lexsort((-spare, -lack, moves[block], ~usable[block]))[0]
            places[block] = place
            loads[place] += self.demands[block]
            closed = (loads[place] + self.demands > self.limits.room[place]).any(axis=1)
            choices -= closed & usable[:, place]
            usable[closed, place] = False
            touched = self._close_cells(usable, block, place)
            choices[touched] = usable[touched].sum(axis=1)
        return np.asarray(places[self.block_of])

    def _close_cells(self, usable: Array, block: int, place: int) -> list[int]:
        """Takes out what the rules forbid once `block` is at `place`; gives the rows it changed."""
        touched = []
        for others in self._apart_from[block]:
            usable[others, place] = False
            touched += others.tolist()
        for other, spacing in self._spaced_from[block]:
            usable[other] &= ~self.rules.breaks(spacing, place)
            touched.append(other)
        return touched

    @cached_property
    def _apart_from(self) -> list[list[Array]]:
        lists: list[list[Array]] = [[] for _ in self.fits]
        for group in self.rules.apart:
            blocks = self.block_of[group]
            for block in blocks:
                lists[block].append(blocks)
        return lists

    @cached_property
    def _spaced_from(self) -> list[list[tuple[int, Spacing]]]:
        lists: list[list[tuple[int, Spacing]]] = [[] for _ in self.fits]
        for spacing in self.rules.spacings:
            first, second = self.block_of[[spacing.first, spacing.second]].tolist()
            lists[first].append((second, spacing))
            lists[second].append((first, spacing))
        return lists
