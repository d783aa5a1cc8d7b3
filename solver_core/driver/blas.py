"""Keeps the linear algebra of a search on the thread that asks for it."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits


class SerialBlas:
    """BLAS's own threads would take the cores of the other searches, and exceed `threads`.

    The setting belongs to the whole process, so the last of several runs to end restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._limits = ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if self._runs == 0:
                self._limits.enter_context(threadpool_limits(1, "blas"))
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if self._runs == 0:
                    self._limits.close()


serial_blas = SerialBlas().held
