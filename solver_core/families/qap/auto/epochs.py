"""Divides a time limit into runs from scratch, each several times as long as the one before.

A search that cools or converges must know how long it has. Epochs give an easy problem its answer
at once and a hard one most of the time for a single run.
"""

from typing import NamedTuple

from solver_core.families.qap.auto import tuning


class Epoch(NamedTuple):
    start: float
    end: float

    def progress(self, elapsed: float) -> float:
        return min(1.0, (elapsed - self.start) / (self.end - self.start))


def next_epoch(elapsed: float, time_limit: float, shortest: float) -> Epoch:
    """The epoch that begins now.

    Args:
        elapsed: Seconds since the search began.
        time_limit: Seconds that the whole search may take.
        shortest: Seconds that the epoch lasts at least, unless time runs out first.
    """
    end = min(time_limit, elapsed + tuning.LONGEST_EPOCH_SECONDS)
    while end / tuning.EPOCH_GROWTH >= max(2 * elapsed, elapsed + shortest):
        end /= tuning.EPOCH_GROWTH
    return Epoch(elapsed, max(end, elapsed + tuning.SHORTEST_EPOCH_SECONDS))
