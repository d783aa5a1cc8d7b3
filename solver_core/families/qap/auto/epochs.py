"""Divides a time limit into runs from scratch, each several times as long as the one before.

A search that cools or converges must know how long it has. Epochs give an easy problem its answer
at once and a hard one most of the time for a single run.
"""

from typing import NamedTuple

_GROWTH = 6
_LONGEST = 3600.0  # seconds; a limit may be far more than anyone will wait


class Epoch(NamedTuple):
    start: float
    end: float

    def progress(self, elapsed: float) -> float:
        return min(1.0, (elapsed - self.start) / (self.end - self.start))


def next_epoch(elapsed: float, time_limit: float, shortest: float) -> Epoch:
    """The epoch that begins now. It lasts at least `shortest`, unless time runs out first."""
    end = min(time_limit, elapsed + _LONGEST)
    while end / _GROWTH >= max(2 * elapsed, elapsed + shortest):
        end /= _GROWTH
    return Epoch(elapsed, max(end, elapsed + 1e-3))
