"""The monitors of all starts of a run, side by side so that they can be read at a glance."""

import hashlib
import time

import numpy as np

from solver_core.model.arrays import Array
from solver_core.search.contract import Search
from solver_core.search.monitor import CYCLES, ITERATIONS, REVISION, Monitor

# A row is two cache lines wide, so that threads never write to the same one.
_WIDTH = 16
# The columns that follow a monitor's counts.
_VALUE = REVISION + 1
_RANDOM = REVISION + 2


class MonitorTable:
    """A row for each start and each intensifier."""

    def __init__(self, search: Search, rows: int, halt: Array | None = None) -> None:
        self._cells = np.zeros((rows, _WIDTH), np.int64)
        self._bests = np.zeros((rows, search.length + _WIDTH), np.int64)[:, : search.length]
        self.halt = np.zeros(1, np.int64) if halt is None else halt
        self.values: Array = self._cells.view(search.cost_type)[:, _VALUE]
        self.whole = self.values.dtype.kind == "i"
        self.blank = np.iinfo(np.int64).max if self.whole else np.finfo(np.float64).max
        self.values[:] = self.blank

    def monitor(self, row: int, *identity: object) -> Monitor:
        """The monitor of a row, with a random stream that depends on `identity` alone."""
        cells = self._cells[row]
        stream = cells[_RANDOM : _RANDOM + 1].view(np.uint64)
        stream[0] = int.from_bytes(hashlib.sha256(repr(identity).encode()).digest()[:8])
        value = cells[_VALUE : _VALUE + 1].view(self.values.dtype)
        return Monitor(self._bests[row], value, cells[: REVISION + 1], stream, self.halt)

    def revision(self, row: int) -> int:
        return int(self._cells[row, REVISION])

    def read(self, row: int) -> tuple[int, int | float, Array]:
        """The revision, cost and solution of a row, never half written."""
        while True:
            revision = self.revision(row)
            value = self.values[row].item()
            best = self._bests[row].copy()
            if revision % 2 == 0 and revision == self.revision(row):
                return revision, value, best
            time.sleep(0)

    @property
    def cycles(self) -> int:
        return int(self._cells[:, CYCLES].sum())

    @property
    def iterations(self) -> int:
        return int(self._cells[:, ITERATIONS].sum())
