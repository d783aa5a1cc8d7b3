"""Many small jobs from many clients, while workers and Redis are killed.

Every accepted job must end exactly once, with an objective that plain Python confirms.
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
from functools import partial

import httpx

from benchmarks.report import Table
from tests.support.rig import Api, Json, RedisServer, Rig, qap_objective, random_qap, until


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--workers", type=int, default=3)
    parser.add_argument("--worker-kills", type=int, default=20)
    parser.add_argument("--redis-kills", type=int, default=3)


def run(args: argparse.Namespace) -> Iterable[Table]:
    with Rig() as rig:
        redis = rig.redis()
        api = rig.serve(redis_url=redis.url, workers=args.workers, threads=1).api
        api.await_idle(args.workers)
        began = time.monotonic()
        ended = dict[int, Json]()
        with ThreadPoolExecutor(args.clients) as clients:
            outcomes = clients.map(lambda k: ended.update({k: _solved(api, k)}), range(args.jobs))
            kills = _sabotage(args, api, redis, lambda: len(ended) / args.jobs)
            list(outcomes)
        seconds = time.monotonic() - began
        stored = {job["id"]: job for job in _all_jobs(api)}
        endings = _endings(api)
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
        f"{args.clients} clients and {args.workers} workers, {seconds:.0f} s. Workers were killed "
        f"{kills['worker']} times and Redis {kills['redis']}; {retries} shards were taken over."
    )
    yield Table("Soak", ["jobs", "count", "of"], [(*check, args.jobs) for check in checks], note)
    if any(count != args.jobs for _, count in checks):
        raise SystemExit("the soak failed")


def _problem(number: int) -> Json:
    return random_qap(8 + number % 6, seed=number)


def _solved(api: Api, number: int) -> Json:
    """Submits a job and waits for it, trying again as a careful client would."""
    options = {
        "algorithm": "ms-its",
        "starts": 6,
        "shards": 1 + (number % 5 == 0),
        "time_limit": 0.1,
    }
    body = {"problem": _problem(number), "options": options}
    headers = {"Idempotency-Key": f"soak-{number}"}
    job = _insist(lambda: api.post("/v1/jobs", json=body, headers=headers))
    return _insist(lambda: api.get(f"/v1/jobs/{job['id']}", params={"wait": 120}))


def _insist(request: Callable[[], httpx.Response]) -> Json:
    def answer() -> Json | None:
        reply = request()
        return None if reply.status_code == 503 else reply.raise_for_status().json()

    return until(answer, pause=0.2)


def _sabotage(
    args: argparse.Namespace, api: Api, redis: RedisServer, done: Callable[[], float]
) -> Counter[str]:
    """Spreads the kills over the jobs, and returns how many of each were made."""
    plan = sorted(
        ((k + 0.5) / count * 0.9, victim)
        for victim, count in (("worker", args.worker_kills), ("redis", args.redis_kills))
        for k in range(count)
    )
    kills = Counter[str]()
    killed = set[int]()
    choose = random.Random(1).choice

    def reached(share: float) -> bool:
        return done() >= share

    def kill_worker() -> bool:
        listed = _insist(lambda: api.get("/v1/workers"))["workers"]
        living = [worker for worker in listed if worker["pid"] not in killed]
        busy = [worker for worker in living if worker["state"] == "busy"]
        if candidates := busy or (living if done() == 1 else []):
            killed.add(pid := choose(candidates)["pid"])
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
                return True
        return False

    for share, victim in plan:
        until(partial(reached, share))
        if victim == "worker":
            until(kill_worker)
        else:
            redis.kill()
            time.sleep(1)
            redis.start()
        kills[victim] += 1
    return kills


def _all_jobs(api: Api) -> Iterable[Json]:
    query: Json = {"limit": 500}
    while True:
        page = api.get("/v1/jobs", params=query).json()
        yield from page["jobs"]
        if page["next_cursor"] is None:
            return
        query["cursor"] = page["next_cursor"]


def _endings(api: Api) -> int:
    lines = api.get("/metrics").text.splitlines()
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
