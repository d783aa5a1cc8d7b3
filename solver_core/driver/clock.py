"""The time of a search, which does not count presolving or compiling."""

import time


class Clock:
    """Stands at zero until it is started."""

    def __init__(self) -> None:
        self.limit = 0.0  # of the search
        self._end = 0.0
        self._began: float | None = None

    def start(self, limit: float, reserve: float) -> None:
        """Of the `limit` in seconds, `reserve` is kept for what follows the search."""
        self.limit = limit - reserve
        self._end = limit
        self._began = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return 0.0 if self._began is None else time.perf_counter() - self._began

    def has_time(self) -> bool:
        """Whether any of the time is left, the reserve included."""
        return self.elapsed < self._end
