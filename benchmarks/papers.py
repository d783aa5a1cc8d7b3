"""All the papers' figures beside ours: `silva`, `biqap`, `ahuja` and `sokol` in one run."""

import argparse
from collections.abc import Iterable

from benchmarks import ahuja, biqap, silva, sokol
from benchmarks.report import Table

_RUNS = [(silva, []), (biqap, ["--parts", "swaps", "grasp"]), (ahuja, []), (sokol, [])]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none; each of the four has its own."""


def run(args: argparse.Namespace) -> Iterable[Table]:
    for benchmark, arguments in _RUNS:
        benchmark.add_arguments(parser := argparse.ArgumentParser())
        yield from benchmark.run(parser.parse_args(arguments))
