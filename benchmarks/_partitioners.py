"""Graphs as files, and Scotch and METIS as command lines.

In a command, {graph} stands for the graph's file and {seed} for the seed. Scotch's also has
{target} and {output}, and METIS's has {parts}.
"""

import shlex
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

SCOTCH = "scotch_gmap -cqb -b0 {graph} {target} {output}"
METIS = "gpmetis -ufactor=30 -ncuts=10 -seed={seed} {graph} {parts}"


def by_scotch(
    command: str, graph: sparse.csr_array, distance: dict[str, Any], seed: int
) -> tuple[np.ndarray, float]:
    """The location of each node, and the seconds. Scotch may put two nodes at one location."""
    lines = (
        " ".join(map(str, [len(pairs), *pairs[:, ::-1].ravel()])) for pairs in _neighbours(graph, 0)
    )
    with tempfile.TemporaryDirectory() as folder:
        files = {name: Path(folder, name) for name in ("graph", "target", "output")}
        files["graph"].write_text("\n".join([f"0\n{graph.shape[0]} {graph.nnz}\n0 010", *lines]))
        files["target"].write_text(_scotch_target(distance) + "\n")
        seconds = _run(command, seed=seed, **files)
        nodes, locations = np.loadtxt(files["output"], int, skiprows=1).T
    return locations[np.argsort(nodes)], seconds


def by_metis(
    command: str, graph: sparse.csr_array, parts: int, seed: int
) -> tuple[np.ndarray, float]:
    """The part of each node, and the seconds."""
    with tempfile.TemporaryDirectory() as folder:
        write_metis(file := Path(folder, "graph"), graph)
        seconds = _run(command, graph=file, parts=parts, seed=seed)
        return np.loadtxt(f"{file}.part.{parts}", int), seconds


def write_metis(path: Path, graph: sparse.csr_array) -> None:
    lines = (" ".join(map(str, pairs.ravel())) for pairs in _neighbours(graph, 1))
    path.write_text("\n".join([f"{graph.shape[0]} {graph.nnz // 2} 001", *lines, ""]))


def _neighbours(graph: sparse.csr_array, first: int) -> Iterator[np.ndarray]:
    """For each node, a row for each neighbour: its number, counted from `first`, and the weight."""
    return iter(np.split(np.column_stack([graph.indices + first, graph.data]), graph.indptr[1:-1]))


def _scotch_target(distance: dict[str, Any]) -> str:
    """Scotch lists axes fastest first, and levels from the top, each with what it adds."""
    if "grid" in distance:
        axes = distance["grid"][::-1]
        shape = "torus" if distance.get("wrap") else "mesh"
        return " ".join(map(str, [f"{shape}{len(axes)}D", *axes]))
    levels = np.column_stack([distance["hierarchy"], np.diff(distance["costs"], prepend=0)])
    return " ".join(map(str, ["tleaf", len(levels), *levels[::-1].ravel()]))


def _run(command: str, **values: Any) -> float:
    words = [word.format(**values) for word in shlex.split(command)]
    began = time.perf_counter()
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began
