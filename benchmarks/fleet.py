"""What the service costs a search, and what a second worker adds."""

import argparse
from collections.abc import Iterable
from statistics import fmean, median, stdev

from benchmarks.report import Table
from quassign import generate, solve
from solver_core.driver.cores import usable_cores
from tests.support.rig import Api, Json, Rig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--size", type=int, default=100, help="of the tai-a problem")
    parser.add_argument("--seconds", type=float, default=3, help="for each run of ms-its")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--auto-seconds", type=float, default=2, help="for each run of auto")
    parser.add_argument("--seeds", type=int, default=12, help="for auto; at least 2")


def run(args: argparse.Namespace) -> Iterable[Table]:
    problem = generate("tai-a", args.size).model_dump(mode="json", exclude_none=True)
    with Rig() as rig:
        api = rig.serve(workers=2, threads=usable_cores()).api
        api.await_idle(2)
        yield _iterations(api, problem, args)
        yield _gain_of_auto(api, problem, args)


def _iterations(api: Api, problem: Json, args: argparse.Namespace) -> Table:
    options = {"algorithm": "ms-its", "time_limit": args.seconds, "agreement": None}
    cores = usable_cores()

    def served(seed: int, **more: int) -> int:
        job = api.ended(api.submit(problem, seed=seed, **options, **more))
        return job["result"]["iterations"]

    # So that neither worker is still loading its kernels in a run that counts.
    api.ended(api.submit(problem, **options | {"time_limit": 60}, max_cycles=1, shards=2))
    # Each round runs all four, so that a change in the machine's speed hits them alike.
    rounds = [
        (
            solve(problem, seed=seed, threads=cores, **options).iterations,
            served(seed, threads=cores),
            served(seed, threads=1),
            served(seed, threads=1, shards=2),
        )
        for seed in range(args.repeats)
    ]
    local, remote, one, two = (round(median(column)) for column in zip(*rounds, strict=True))
    return Table(
        "Iterations through the service",
        ["run", "iterations", "compared with", "iterations", "ratio", "target"],
        [
            (f"service, {cores} threads", remote, "in process", local, remote / local, 0.95),
            ("two one-thread workers", two, "one", one, two / one, 1.8),
        ],
        f"ms-its on tai{args.size}a for {args.seconds:g} s; the median of {args.repeats} runs.",
    )


def _gain_of_auto(api: Api, problem: Json, args: argparse.Namespace) -> Table:
    options = {"time_limit": args.auto_seconds, "agreement": None, "threads": 1}

    def objectives(seeds: Iterable[int], shards: int) -> list[int]:
        jobs = [api.submit(problem, seed=seed, shards=shards, **options) for seed in seeds]
        return [api.ended(job)["result"]["objective"] for job in jobs]

    one = objectives(range(args.seeds), 1)
    # One at a time, so that the two shards of a job always run together.
    two = [objectives([seed], 2)[0] for seed in range(args.seeds)]
    gains = [100 * (a - b) / a for a, b in zip(one, two, strict=True)]
    error = stdev(gains) / len(gains) ** 0.5
    counts = sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
    return Table(
        "What `auto` gains from a second shard",
        ["one shard", "two shards", "gain, %", "its standard error", "seeds better", "seeds worse"],
        [(fmean(one), fmean(two), fmean(gains), error, *counts)],
        f"The mean objective on tai{args.size}a after {args.auto_seconds:g} s, "
        f"over {args.seeds} seeds, with one thread a shard.",
    )
