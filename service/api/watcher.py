"""Follows the jobs that streams and long polls wait on, with one Redis call for all of them."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from anyio import to_thread
from redis import RedisError

from quassign.replies import HistoryPoint
from workers.store import Store
from workers.store.jobs import Snapshot

# How soon the end of a job is seen: quickly just after a client has asked, as a small job ends
# then; later less often, to leave the cores to a long search.
_EAGER_TICK = 0.015
_EAGER_TIME = 0.5
_TICK = 0.1
_REFRESH = 0.25  # seconds between readings of a job that goes on
_OUTAGE_PAUSE = 0.25
_KEPT_POINTS = 500

logger = logging.getLogger(__name__)


class Feed:
    """The latest reading of one job, abridged, and shared by all who wait on it."""

    def __init__(self, owner: str) -> None:
        self.owner = owner
        self.listeners = 0
        self.latest: Snapshot | None = None
        self.job_json = ""
        self.points: deque[HistoryPoint] = deque(maxlen=_KEPT_POINTS)
        self.over = False  # the job has ended or is gone, or the service is stopping
        self.read_at = 0.0
        self._changed = asyncio.Event()

    @property
    def revision(self) -> int:
        return self.latest.revision if self.latest else 0

    async def wait(self, past_revision: int, seconds: float) -> None:
        """Returns at the latest when there is something newer than `past_revision`."""
        if not self.over and self.revision <= past_revision:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._changed.wait()

    def publish(self, snapshot: Snapshot | None) -> None:
        self.over = snapshot is None or snapshot.job.finished
        if snapshot is not None:
            self.latest = snapshot
            self.job_json = snapshot.job.model_dump_json()
            self.points.extend(snapshot.points)
        self.read_at = time.monotonic()
        self._changed.set()
        self._changed = asyncio.Event()


class Watcher:
    def __init__(self, store: Store, stopping: threading.Event) -> None:
        self._store = store
        self._stopping = stopping
        self._feeds: dict[str, Feed] = {}
        self._task: asyncio.Task[None] | None = None
        self._eager_until = 0.0

    @contextmanager
    def follow(self, owner: str, job_id: str) -> Iterator[Feed]:
        """The caller must have checked that the job is the owner's."""
        feed = self._feeds.setdefault(job_id, Feed(owner))
        feed.listeners += 1
        self._eager_until = time.monotonic() + _EAGER_TIME
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._watch())
        try:
            yield feed
        finally:
            feed.listeners -= 1
            if not feed.listeners:
                del self._feeds[job_id]

    async def _watch(self) -> None:
        while self._feeds:
            await asyncio.sleep(_EAGER_TICK if time.monotonic() < self._eager_until else _TICK)
            feeds = {job_id: feed for job_id, feed in self._feeds.items() if not feed.over}
            try:
                news = await to_thread.run_sync(self._read, feeds)
            except Exception as error:
                if not isinstance(error, RedisError):
                    logger.exception("a followed job could not be read")
                await asyncio.sleep(_OUTAGE_PAUSE)
            else:
                for job_id, snapshot in news.items():
                    feeds[job_id].publish(snapshot)

    def _read(self, feeds: dict[str, Feed]) -> dict[str, Snapshot | None]:
        if self._stopping.is_set():
            return dict.fromkeys(feeds)
        news = {}
        for job_id, revision in self._store.jobs.revisions(list(feeds)).items():
            feed = feeds[job_id]
            due = time.monotonic() - feed.read_at >= _REFRESH
            if revision == 0 or (revision != feed.revision and due):
                after = feed.points[-1].id if feed.points else 0
                news[job_id] = self._store.jobs.read(feed.owner, job_id, after, abridge=True)
        return news
