"""Measures the peak memory of a call, in a process of its own. Needs Linux."""

import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any


def with_megabytes(function: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    """What the function returns, and the most memory that its process held."""
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_measured, function, *arguments).result()


def _measured(function: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    return function(*arguments), peak_megabytes()


def peak_megabytes() -> int:
    """The most memory that this process has held so far."""
    # `getrusage` would count the parent's memory too.
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return int(peak) * 1024 // 10**6
