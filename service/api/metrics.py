"""Prometheus metrics: the fleet's, read from the store, and this replica's requests."""

import time
from collections import Counter as Tally
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from workers.store import Store

_METHODS = ("GET", "HEAD", "POST", "DELETE")


class Metrics(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store
        self._registry = CollectorRegistry()
        self._registry.register(self)
        self.requests = Counter(
            "quassign_http_requests",
            "Requests to this replica",
            ["method", "route", "status"],
            registry=self._registry,
        )
        self.seconds = Histogram(
            "quassign_http_request_seconds",
            "Time until a reply begins",
            ["method", "route"],
            buckets=(0.005, 0.025, 0.1, 0.5, 2.5, 10, 60),
            registry=self._registry,
        )

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        try:
            fleet = list(self._fleet())
        except RedisError:
            fleet = []
        yield GaugeMetricFamily("quassign_store_up", "Whether Redis answers", bool(fleet))
        yield from fleet

    def _fleet(self) -> Iterator[Metric]:
        fleet = self._store.fleet
        load = fleet.load()
        demand = load.queue_depth + load.running_shards
        for name, meaning, value in (
            ("shards_in_demand", "Shards that wait for a worker or hold one", demand),
            ("queue_depth", "Shards that wait for a worker", load.queue_depth),
            ("queue_oldest_wait_seconds", "How long the oldest has waited", load.oldest_wait),
            ("running_shards", "Shards that a worker holds", load.running_shards),
        ):
            yield GaugeMetricFamily(f"quassign_{name}", meaning, value)
        if memory := fleet.memory():
            yield GaugeMetricFamily("quassign_store_memory_bytes", "Redis's memory", memory.used)
        yield CounterMetricFamily("quassign_lost_shards", "Attempts that failed", load.lost_shards)
        states = Tally(starting=0, idle=0, busy=0)
        states.update(worker.state for worker in fleet.workers(owner=""))
        for family, name, meaning, label, counts in (
            (GaugeMetricFamily, "workers", "Live workers", "state", states),
            (GaugeMetricFamily, "jobs", "Jobs in the store", "status", load.jobs),
            (CounterMetricFamily, "jobs_ended", "Jobs that have ended", "status", load.ended),
        ):
            metric = family(f"quassign_{name}", meaning, labels=[label])
            for kind, count in counts.items():
                metric.add_metric([kind], count)
            yield metric


class Measured:
    """Middleware that counts and times requests by route."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def measure(message: Message) -> None:
            if message["type"] == "http.response.start":
                method = scope["method"] if scope["method"] in _METHODS else "other"
                route = getattr(scope.get("route"), "path", "other")
                self._metrics.requests.labels(method, route, message["status"]).inc()
                self._metrics.seconds.labels(method, route).observe(time.perf_counter() - began)
            await send(message)

        await self._app(scope, receive, measure)
