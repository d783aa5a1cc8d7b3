"""Hundreds of workers on one Redis, with their search left out.

Each worker is the service's own, on a thread, with its own connections: it waits on the queue,
claims a shard, reports, announces itself and looks for lost shards at the real rates.
"""

import argparse
import multiprocessing
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from multiprocessing.connection import Connection
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.report import Table
from service.settings import Settings
from solver_core.model.result import Agreement, Result
from tests.support.rig import Api, Rig, random_qap, until
from workers.runner import ShardRunner
from workers.store import Store
from workers.store.shards import Claim, Reply

_SIZE = 100
_PROCESSES = 4  # so that a report's time is not mostly a wait for Python's global lock
_NEWS_SECONDS = 1.0  # between better solutions, as early in a search, when reports are largest
_MOST_SHARDS = 64  # the default limit for one job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=12, help="measured once all are busy")


def run(args: argparse.Namespace) -> Iterable[Table]:
    with Rig() as rig:
        url = rig.redis().url
        with closing(Store(url)) as store, _hosts(url, args.workers) as hosts:
            api = rig.serve(redis_url=url, workers=0).api
            api.await_idle(args.workers)
            shards = _occupy(api, args.workers)
            until(lambda: store.fleet.load().running_shards == args.workers, pause=0.2)
            _report_times(hosts)
            before = _totals(store)
            time.sleep(args.seconds)
            seconds, cpu, scripts, received = _totals(store) - before
            times = 1000 * np.array(_report_times(hosts))
            load = store.fleet.load()
    rows = [
        ("shards running at the end", load.running_shards),
        ("leases lost", load.lost_shards),
        ("reports a second", len(times) / seconds),
        ("scripts a second", scripts / seconds),
        ("kB received a second", received / seconds / 1000),
        ("Redis's share of a core, %", 100 * cpu / seconds),
        ("a report: the median, ms", np.median(times)),
        ("a report: the 99th percentile, ms", np.percentile(times, 99)),
        ("a report: the worst, ms", times.max()),
    ]
    yield Table(
        f"{args.workers} workers on one Redis",
        ["measure", "value"],
        rows,
        f"Over {seconds:.0f} s, with an fsync for each write. One job has {shards} shards and the "
        f"others one each. Every shard finds a better solution (n = {_SIZE}) each "
        f"{_NEWS_SECONDS:g} s. The workers and the API share the machine with Redis.",
    )


def _occupy(api: Api, workers: int) -> int:
    """Submits a shard for every worker, and returns how many belong to the one sharded job."""
    problem_id = api.post("/v1/problems", json=random_qap(_SIZE)).raise_for_status().json()["id"]
    most = min(_MOST_SHARDS, (workers + 1) // 2)
    for shards in [most] + [1] * (workers - most):
        api.submit(problem_id, shards=shards, agreement=None, time_limit=3600)
    return most


def _totals(store: Store) -> np.ndarray:
    """The clock, and Redis's seconds of CPU, scripts run and bytes received so far."""
    info = store.redis.info("all")
    cpu = info["used_cpu_sys"] + info["used_cpu_user"]
    scripts = info["cmdstat_evalsha"]["calls"]
    return np.array([time.monotonic(), cpu, scripts, info["total_net_input_bytes"]])


def _report_times(hosts: list[Connection]) -> list[float]:
    """The seconds that each report took, since the last call."""
    for host in hosts:
        host.send(None)
    return [seconds for host in hosts for seconds in host.recv()]


@contextmanager
def _hosts(url: str, workers: int) -> Iterator[list[Connection]]:
    """Spreads the workers over a few processes, and yields a pipe to each process."""
    context = multiprocessing.get_context("spawn")
    pipes = []
    processes = []
    try:
        for first in range(min(_PROCESSES, workers)):
            ours, theirs = context.Pipe()
            count = len(range(first, workers, _PROCESSES))
            process = context.Process(target=_host, args=(url, count, theirs))
            process.start()
            theirs.close()
            processes.append(process)
            pipes.append(ours)
        yield pipes
    finally:
        for process in processes:
            process.kill()
            process.join()


def _host(url: str, workers: int, pipe: Connection) -> None:
    """Runs workers, and answers each message with the times of their latest reports."""
    times = list[float]()
    report = Claim.report

    def timed(claim: Claim, **progress: Any) -> Reply | None:
        began = time.perf_counter()
        try:
            return report(claim, **progress)
        finally:
            times.append(time.perf_counter() - began)

    with patch("workers.task.Run", _NoSearch), patch.object(Claim, "report", timed):
        for _ in range(workers):
            runner = ShardRunner(url, 1, Settings().lease_seconds)
            threading.Thread(target=runner.work, daemon=True).start()
        while True:
            pipe.recv()
            latest = times[:]
            del times[: len(latest)]
            pipe.send(latest)


class _NoSearch:
    """Takes the place of the driver's `Run`, and makes up a better solution now and then."""

    def __init__(self, *arguments: object) -> None:
        self._stopped = threading.Event()
        self._random = np.random.default_rng()

    def prepare(self, notice: object) -> None:
        """There are no kernels to load."""

    def offer(self, result: Result) -> None:
        """There is no search to give another shard's solution to."""

    def stop(self, reason: str) -> None:
        self._stopped.set()

    def execute(self, seconds: float, progress: Callable[[Result], None]) -> Result:
        began = time.monotonic()
        while True:
            result = self._result(time.monotonic() - began)
            progress(result)
            if self._stopped.wait(_NEWS_SECONDS):
                return result.model_copy(update={"stop_reason": "cancelled"})

    def _result(self, elapsed: float) -> Result:
        steps = round(1000 * elapsed)
        return Result(
            objective=10**9 - steps,
            assignment=self._random.permutation(_SIZE).tolist(),
            algorithm="auto",
            seed=0,
            agreement=Agreement(agreeing=1, starts=8, threshold=None, converged=False),
            elapsed=elapsed,
            time_to_best=elapsed,
            cycles=steps,
            iterations=steps,
        )
