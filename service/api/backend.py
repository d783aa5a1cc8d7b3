"""What every route works with. Nothing here outlives a request but in the store."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Request

from service.api.watcher import Watcher
from service.settings import Settings
from solver_core.model.errors import TooLargeError
from workers.store import Store

T = TypeVar("T")

_LARGE_BYTES = 1 << 20
# What a small body may grow into and still count as small.
_SMALL_LIMITS = {"max_problem_size": 1 << 10, "max_cells": 1 << 20, "max_unpacked_bytes": 8 << 20}


class Backend:
    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        if settings.redis_url is None:
            raise ValueError("the API needs a redis_url")
        self.settings = settings
        self.store = Store(settings.redis_url)
        self.watcher = Watcher(self.store, stopping)
        self.long_solutions = CapacityLimiter(1)
        self._small = CapacityLimiter(8)
        self._large = CapacityLimiter(2)
        self._small_settings = settings.model_copy(
            update={
                name: min(most, getattr(settings, name)) for name, most in _SMALL_LIMITS.items()
            }
        )

    async def compute(self, size: int, work: Callable[[], T]) -> T:
        """Runs work on a problem of about `size` bytes, apart from the threads that answer polls.

        Large problems queue for two threads of their own, which bounds the memory that they take.
        """
        limiter = self._large if size > _LARGE_BYTES else self._small
        return await to_thread.run_sync(work, limiter=limiter)

    async def unpack(self, size: int, work: Callable[[Settings], T]) -> T:
        """As `compute`, for work that reads a body of `size` bytes within the limits it is given.

        A grid, an edge list or an archive can stand for far more than its bytes. So a small body is
        first read within small limits, and if it passes those, again among the large problems.
        """
        if size <= _LARGE_BYTES:
            with suppress(TooLargeError):
                return await to_thread.run_sync(work, self._small_settings, limiter=self._small)
        return await to_thread.run_sync(work, self.settings, limiter=self._large)


async def _backend(request: Request) -> Backend:
    return request.app.state.backend


Service = Annotated[Backend, Depends(_backend)]
