"""How soon the service answers, reports, stops and recovers, with its default settings."""

import argparse
import os
import signal
import sys
import time
from collections.abc import Iterable
from datetime import datetime
from statistics import median

import psutil  # type: ignore[import-untyped]

from benchmarks.report import Table
from solver_core.driver.cores import usable_cores
from tests.support.rig import PATIENCE, Api, Process, Rig, random_qap, until

HARD = random_qap(100)
ENDLESS = {"time_limit": 600, "agreement": None}
_TIME_LIMIT = 2
_BUSY_LOOP = """
import sys, time
end = time.monotonic() + float(sys.argv[1])
while time.monotonic() < end:
    pass
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--parts", nargs="+", choices=list(_PARTS), default=list(_PARTS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--takeovers", type=int, default=3, help="of each kind")
    parser.add_argument(
        "--loaded-seconds", type=float, default=15, help="to watch for false takeovers"
    )


def run(args: argparse.Namespace) -> Iterable[Table]:
    for name in args.parts:
        yield from _PARTS[name](args)


def _replies(args: argparse.Namespace) -> Iterable[Table]:
    repeats = range(args.repeats)
    overrun = 0.25 + _TIME_LIMIT / 100
    with Rig() as rig:
        api = rig.serve(data_dir=rig.folder).api
        api.await_idle()
        rows = [
            (
                "a job with n = 5, from submission to result",
                [_tiny(api, 5, k) for k in repeats],
                0.25,
            ),
            ("the same with n = 12", [_tiny(api, 12, k) for k in repeats], 0.25),
            (
                "a better solution, until a poll shows it",
                [t for _ in repeats for t in _lags(api)],
                0.5,
            ),
            ("a cancel, until the job has ended", [_cancel(api) for _ in repeats], 1),
            (f"past a time limit of {_TIME_LIMIT} s", [_overrun(api, 1) for _ in repeats], overrun),
            ("the same with 4 shards on 1 worker", [_overrun(api, 4) for _ in repeats], overrun),
        ]
    yield _table("Latencies of the service", rows)


def _takeovers(args: argparse.Namespace) -> Iterable[Table]:
    with Rig() as rig:
        api = rig.serve(workers=2, threads=usable_cores()).api
        times = [_takeover(api, signal.SIGKILL) for _ in range(args.takeovers)]
        yield _table("Takeover", [("a killed worker, until another searches", times, 5)])
        yield _false_takeovers(rig, api, args.loaded_seconds)


def _stops(args: argparse.Namespace) -> Iterable[Table]:
    with Rig() as rig:
        api = rig.serve(data_dir=rig.folder, workers=0).api
        workers = [rig.worker(data_dir=rig.folder) for _ in range(2)]
        frozen = [_takeover(api, signal.SIGSTOP) for _ in range(args.takeovers)]
        stopped = [_shutdown(api, workers) for _ in range(args.takeovers)]
    rows = [
        ("a frozen worker, until another searches", frozen, 15),
        ("SIGTERM, until a busy worker has exited", stopped, 3),
    ]
    yield _table("Workers that stop", rows)


_PARTS = {"replies": _replies, "takeover": _takeovers, "stops": _stops}


def _table(title: str, rows: Iterable[tuple[str, list[float], float]]) -> Table:
    return Table(
        f"{title}, in seconds",
        ["from", "median", "worst", "target"],
        [(name, median(times), max(times), target) for name, times, target in rows],
        "Over HTTP on loopback, with the embedded store. Jobs have n = 100 unless stated.",
    )


def _false_takeovers(rig: Rig, api: Api, seconds: float) -> Table:
    """No worker is harmed here, so every shard that is taken over was taken by mistake."""
    cores = usable_cores()
    api.await_idle(2)
    options = ENDLESS | {"time_limit": seconds + PATIENCE}
    job_ids = [api.submit(HARD, **options) for _ in range(2)]
    for job_id in job_ids:
        api.searching(job_id)
    for _ in range(cores):
        rig.run([sys.executable, "-c", _BUSY_LOOP, str(seconds)])
    psutil.cpu_percent()
    time.sleep(seconds)
    busy = psutil.cpu_percent()
    taken = sum(api.job(job_id)["retries"] for job_id in job_ids)
    return Table(
        "False takeovers under load",
        ["seconds", "the machine's CPU in use, %", "false takeovers", "target"],
        [(seconds, busy, taken, 0)],
        f"On {cores} cores, two workers search with {cores} threads each, "
        f"beside {cores} busy loops.",
    )


def _seconds(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()


def _tiny(api: Api, size: int, seed: int) -> float:
    problem = random_qap(size, seed)
    began = time.perf_counter()
    assert api.ended(api.submit(problem))["status"] == "succeeded"
    return time.perf_counter() - began


def _lags(api: Api) -> list[float]:
    """For each improvement that polling sees, how long ago the search had found it."""
    job_id = api.submit(HARD, time_limit=_TIME_LIMIT)
    lags = dict[int, float]()
    while (job := api.job(job_id))["finished_at"] is None:
        if result := job["result"]:
            found_at = _seconds(job["started_at"]) + result["time_to_best"]
            lags.setdefault(result["objective"], time.time() - found_at)
        time.sleep(0.01)
    return list(lags.values())


def _cancel(api: Api) -> float:
    job_id = api.searching(api.submit(HARD, **ENDLESS), 0.3)["id"]
    began = time.perf_counter()
    api.post(f"/v1/jobs/{job_id}/cancel")
    assert api.ended(job_id)["status"] == "cancelled"
    return time.perf_counter() - began


def _overrun(api: Api, shards: int) -> float:
    job = api.ended(api.submit(HARD, time_limit=_TIME_LIMIT, shards=shards))
    assert job["result"]["stop_reason"] == "time_limit"
    return _seconds(job["finished_at"]) - _seconds(job["started_at"]) - _TIME_LIMIT


def _held_job(api: Api) -> tuple[str, int]:
    """A job that runs while a second worker is idle, and the pid of its worker."""
    api.await_idle(2)
    job_id = api.searching(api.submit(HARD, **ENDLESS), 0.3)["id"]
    return job_id, api.workers(job_id=job_id)[0]["pid"]


def _takeover(api: Api, number: int) -> float:
    job_id, pid = _held_job(api)
    began = time.perf_counter()
    os.kill(pid, number)
    until(lambda: (job := api.job(job_id))["retries"] and job["status"] == "running")
    seconds = time.perf_counter() - began
    if number == signal.SIGSTOP:
        os.kill(pid, signal.SIGCONT)
    api.delete(f"/v1/jobs/{job_id}")
    return seconds


def _shutdown(api: Api, workers: list[Process]) -> float:
    job_id, pid = _held_job(api)
    worker = next(each for each in workers if pid in [child.pid for child in each.descendants()])
    began = time.perf_counter()
    worker.stop()
    seconds = time.perf_counter() - began
    assert api.job(job_id)["retries"] == 0
    api.delete(f"/v1/jobs/{job_id}")
    worker.start()
    return seconds
