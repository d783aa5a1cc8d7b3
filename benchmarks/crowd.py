"""How a poll fares among many streams and stored jobs, and during a large upload."""

import argparse
import selectors
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from statistics import median, quantiles

import numpy as np

from benchmarks.report import Table
from quassign import evaluate, generate
from solver_core.formats import write_problem
from tests.support.rig import Api, Rig, random_qap

_POLL_COLUMNS = ["median, ms", "95th percentile, ms", "worst, ms"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--streams", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--polls", type=int, default=1000)
    parser.add_argument("--size", type=int, default=100, help="of the uploaded BAP")


def run(args: argparse.Namespace) -> Iterable[Table]:
    yield _streams_and_jobs(args)
    yield _upload(args.size)


def _polls(api: Api, job_id: str, goes_on: Callable[[int], bool]) -> list[float]:
    times: list[float] = []
    while goes_on(len(times)) or len(times) < 2:
        began = time.perf_counter()
        api.job(job_id)
        times.append(1000 * (time.perf_counter() - began))
        time.sleep(0.005)
    return [median(times), quantiles(times, n=20, method="inclusive")[-1], max(times)]


def _streams_and_jobs(args: argparse.Namespace) -> Table:
    with Rig() as rig:
        api = rig.serve(threads=1, log_level="warning").api
        job_id = api.searching(api.submit(random_qap(100), time_limit=3600, agreement=None))["id"]
        alone = _polls(api, job_id, lambda count: count < args.polls)
        problem_id = api.post("/v1/problems", json=random_qap(12)).json()["id"]

        def store_one(_: int) -> None:
            api.post(f"/v1/jobs/{api.submit(problem_id)}/cancel").raise_for_status()

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(store_one, range(args.jobs)))
        with _streams(api, job_id, args.streams) as received:
            crowded = _polls(api, job_id, lambda count: count < args.polls)
    return Table(
        "A poll among streams and stored jobs",
        ["", *_POLL_COLUMNS, "median against alone", "target"],
        [
            ("alone", *alone, None, None),
            (f"{args.streams} streams, {args.jobs:,} jobs", *crowded, crowded[0] / alone[0], 2),
        ],
        "The poll and every stream follow one running job, on a one-thread worker. "
        f"Each stream received at least {min(received.values(), default=0)} updates.",
    )


@contextmanager
def _streams(api: Api, job_id: str, count: int) -> Iterator[dict[object, int]]:
    """Bare sockets, drained by one thread, so that the reader costs the poll little."""
    request = f"GET /v1/jobs/{job_id}/events HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
    received: dict[object, int] = {}
    finished = threading.Event()
    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        for _ in range(count):
            address = (api.base_url.host, api.base_url.port or 80)
            stream = stack.enter_context(socket.create_connection(address))
            stream.sendall(request)
            assert stream.recv(12) == b"HTTP/1.1 200"
            selector.register(stream, selectors.EVENT_READ, stream)
            received[stream] = 0

        def drain() -> None:
            while not finished.wait(0.1):
                for key, _ in selector.select(0):
                    received[key.data] += key.data.recv(1 << 16).count(b"event: job")

        reader = threading.Thread(target=drain)
        reader.start()
        try:
            yield received
        finally:
            finished.set()
            reader.join()


def _upload(size: int) -> Table:
    problem = generate("uniform", size, 1)
    with Rig() as rig, ThreadPoolExecutor(1) as pool:
        write_problem(problem, path := rig.folder / "problem.npz")
        megabytes = path.stat().st_size / 1e6
        api = rig.serve(threads=1, preload="qap,bap").api
        job_id = api.ended(api.submit(random_qap(5)))["id"]
        rows = [("nothing", None, *_polls(api, job_id, lambda count: count < 200))]

        def during(name: str, step: Callable[[], str]) -> str:
            began = time.perf_counter()
            future = pool.submit(step)
            figures = _polls(api, job_id, lambda _: not future.done())
            rows.append((name, time.perf_counter() - began, *figures))
            return future.result()

        def send() -> str:
            with path.open("rb") as file:
                return (
                    api.post("/v1/problems", files={"file": file}).raise_for_status().json()["id"]
                )

        problem_id = during("the upload", send)
        large = during("its submission", lambda: api.submit(problem_id, time_limit=2))
        during("its job, of 2 s", lambda: api.ended(large)["status"])
        result = api.job(large)["result"]
    found = evaluate(problem, result["assignment"], result["second_assignment"])
    assert found.feasible and np.isclose(found.objective, result["objective"], rtol=1e-12)
    title = f"Polls while a {size}×{size} BAP of {megabytes:,.0f} MB goes through the service"
    return Table(title, ["during", "seconds", *_POLL_COLUMNS], rows)
