"""Many jobs from many clients, while workers, the API and the store are killed, and a failover.

Every accepted job must end exactly once, with an objective that plain Python confirms. The failover
is an orderly one, in which the replica catches up first. Replication is asynchronous, so a primary
that is lost for good can take its last writes with it, and that is not measured here.
"""

import argparse
import os
import random
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import httpx

from benchmarks.report import Table
from tests.support.failover import FailoverPair
from tests.support.rig import Api, Json, Rig, free_port, qap_objective, random_qap, until

# Most jobs are tiny, so that the time goes to the service. These primes pick the others.
_SEARCHING_EVERY = 23
_SHARDED_EVERY = 47
_RETRY_PAUSE = 0.2  # seconds before a client tries again
_OUTAGE = 1.0  # seconds for which a killed store stays away


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--workers", type=int, default=3)
    parser.add_argument("--worker-kills", type=int, default=12)
    parser.add_argument("--api-kills", type=int, default=3)
    parser.add_argument("--redis-kills", type=int, default=3)
    parser.add_argument("--failovers", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=900, help="after which the soak fails")


def run(args: argparse.Namespace) -> Iterable[Table]:
    with Rig() as rig, FailoverPair(rig) as store:
        soak = _Soak(rig, store, args)
        began = time.monotonic()
        faults = soak.run()
        seconds = time.monotonic() - began
        stored = {job["id"]: job for job in _all_jobs(soak)}
        endings = _endings(soak)
    ended = soak.ended
    statuses = Counter(job["status"] for job in ended.values())
    checks = [
        ("accepted, each with its own id", len({job["id"] for job in ended.values()})),
        ("in the store afterwards", len(stored)),
        ("endings counted by the store", endings),
        (
            "unchanged since a client saw them end",
            sum(stored.get(j["id"]) == j for j in ended.values()),
        ),
        ("succeeded", statuses["succeeded"]),
        ("with a verified objective", sum(_verified(k, job) for k, job in ended.items())),
    ]
    retries = sum(job["retries"] for job in ended.values())
    note = (
        f"{args.clients} clients and {args.workers} workers, {seconds:.0f} s. Kills: "
        f"{faults['worker']} of workers, {faults['api']} of the API and {faults['redis']} of "
        f"Redis. Orderly failovers: {faults['failover']}. Shards taken over: {retries}."
    )
    yield Table("Soak", ["jobs", "count", "of"], [(*check, args.jobs) for check in checks], note)
    if any(count != args.jobs for _, count in checks):
        raise SystemExit("the soak failed")


class _Soak:
    """A running service, its careful clients, and the faults that they meet."""

    def __init__(self, rig: Rig, store: FailoverPair, args: argparse.Namespace) -> None:
        self._args = args
        self._store = store
        self._serve = rig.serve(redis_url=store.url, workers=0, port=free_port())
        self._launchers = [rig.worker(redis_url=store.url) for _ in range(args.workers)]
        self._api = Api(self._serve.url)
        self._api.await_idle(args.workers)
        self._deadline = time.monotonic() + args.seconds
        self._random = random.Random(1)
        self._killed = set[int]()
        self.ended = dict[int, Json]()

    def run(self) -> Counter[str]:
        """Solves every job, and returns how many faults of each kind were caused meanwhile."""
        with ThreadPoolExecutor(self._args.clients) as clients:
            try:
                outcomes = [clients.submit(self._solve, k) for k in range(self._args.jobs)]
                faults = self._cause_faults(lambda: sum(each.done() for each in outcomes))
                for outcome in outcomes:
                    outcome.result()
            except BaseException:
                self._deadline = 0
                clients.shutdown(cancel_futures=True)
                raise
        return faults

    def ask(self, method: str, path: str, **request: Any) -> httpx.Response:
        """Repeats a request for as long as the API or the store is away."""
        while time.monotonic() < self._deadline:
            with suppress(httpx.TransportError):
                reply = self._api.request(method, path, **request)
                if reply.status_code != 503:
                    return reply.raise_for_status()
            time.sleep(_RETRY_PAUSE)
        raise TimeoutError(f"the soak ran out of time after {len(self.ended)} jobs")

    def _solve(self, number: int) -> None:
        body = {"problem": _problem(number), "options": _options(number)}
        headers = {"Idempotency-Key": f"soak-{number}"}
        job = self.ask("POST", "/v1/jobs", json=body, headers=headers).json()
        while True:
            job = self.ask("GET", f"/v1/jobs/{job['id']}", params={"wait": 10}).json()
            if job["finished_at"] is not None:
                self.ended[number] = job
                return

    def _cause_faults(self, jobs_done: Callable[[], int]) -> Counter[str]:
        """Spreads the faults of each kind evenly over the first nine tenths of the jobs."""
        args = self._args
        kinds = {
            "worker": (args.worker_kills, lambda: until(self._kill_worker)),
            "api": (args.api_kills, self._kill_api),
            "redis": (args.redis_kills, self._kill_redis),
            "failover": (args.failovers, self._store.fail_over),
        }
        plan = sorted(
            (0.9 * args.jobs * (k + 0.5) / count, kind)
            for kind, (count, _) in kinds.items()
            for k in range(count)
        )
        for due, kind in plan:
            while jobs_done() < due:
                time.sleep(_RETRY_PAUSE)
            kinds[kind][1]()
        return Counter(kind for _, kind in plan)

    def _kill_worker(self) -> bool:
        """Kills a busy worker if there is one, or any once the jobs have run out."""
        ours = {child.pid for each in self._launchers for child in each.descendants()}
        listed = self.ask("GET", "/v1/workers").json()["workers"]
        living = [worker for worker in listed if worker["pid"] in ours - self._killed]
        busy = [worker for worker in living if worker["state"] == "busy"]
        if candidates := living if len(self.ended) == self._args.jobs else busy:
            self._killed.add(pid := self._random.choice(candidates)["pid"])
            os.kill(pid, signal.SIGKILL)
        return bool(candidates)

    def _kill_api(self) -> None:
        self._serve.kill()
        self._serve.start()

    def _kill_redis(self) -> None:
        """The primary comes back from its append-only file."""
        self._store.primary.kill()
        time.sleep(_OUTAGE)
        self._store.primary.start()


def _searches(number: int) -> bool:
    return number % _SEARCHING_EVERY == 0 or number % _SHARDED_EVERY == 0


def _problem(number: int) -> Json:
    return random_qap(12 + number % 6 if _searches(number) else 4 + number % 3, seed=number)


def _options(number: int) -> Json:
    if not _searches(number):
        return {}
    shards = 2 if number % _SHARDED_EVERY == 0 else 1
    return {"algorithm": "ms-its", "starts": 6, "shards": shards, "time_limit": 0.1}


def _all_jobs(soak: _Soak) -> Iterable[Json]:
    query: Json = {"limit": 500}
    while True:
        page = soak.ask("GET", "/v1/jobs", params=query).json()
        yield from page["jobs"]
        if page["next_cursor"] is None:
            return
        query["cursor"] = page["next_cursor"]


def _endings(soak: _Soak) -> int:
    lines = soak.ask("GET", "/metrics").text.splitlines()
    counts = (line.split()[-1] for line in lines if line.startswith("quassign_jobs_ended_total"))
    return round(sum(map(float, counts)))


def _verified(number: int, job: Json) -> bool:
    problem = _problem(number)
    result = job["result"]
    return (
        result is not None
        and sorted(result["assignment"]) == list(range(len(problem["flow"])))
        and result["objective"] == qap_objective(problem, result["assignment"])
    )
