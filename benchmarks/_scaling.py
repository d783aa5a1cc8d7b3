"""Time and memory from a file to an answer, at two sizes, each in a fresh process."""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from scipy import io, sparse

from benchmarks._layouts import WARM_UP_SECONDS, Layout
from benchmarks._memory import peak_megabytes, with_megabytes
from benchmarks._partitioners import write_metis
from benchmarks._patterns import mesh
from benchmarks.report import Table
from benchmarks.trials import log
from quassign import Problem, parse_problem, solve
from solver_core.formats import Source, fields_from_tables

_FILES = {
    "csv": {"flow": "flow.csv"},
    "mtx": {"flow": "flow.mtx"},
    "metis": {"flow": "flow.graph"},
    "coordinates": {"flow": "flow.csv", "coordinates": "points.csv"},
}
_SHAPES = [(100, 100), (250, 400)]
_WARM_UP_SHAPE = (50, 60)  # large enough to take the same kernels
_SEARCH_SECONDS = 5

Shape = tuple[int, int]


def scaling(args: argparse.Namespace) -> Table:
    limit = _SEARCH_SECONDS * args.time_scale
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        names = [name for name in _FILES if name in (args.names or _FILES)]
        for shape in [_WARM_UP_SHAPE, *_SHAPES] if names else []:
            _write(Path(folder), shape)
        for name in names:
            figures = []
            for shape in _SHAPES:
                runs = []
                for seed in range(1, args.seeds + 1):
                    options = {"time_limit": limit, "threads": args.threads, "seed": seed}
                    own, peak = with_megabytes(_measured, Path(folder), name, shape, options)
                    *seconds, idle = own
                    runs.append((*seconds, peak, peak - idle))
                    log(name, shape, *runs[-1])
                figures.append(list(map(median, zip(*runs, strict=True))))
                rows.append([name, shape[0] * shape[1], *(round(f, 2) for f in figures[-1])])
            ratios = (round(b / a, 1) if a else None for a, b in zip(*figures, strict=True))
            rows.append([name, "ratio", *ratios])
    columns = ["file", "nodes", "reading, s", "presolve, s", "first solution, s"]
    columns += ["peak memory, MB", "of which the problem's"]
    note = (
        "Presolve is a whole call with a limit of 0 s. The first solution is the first that a "
        f"search of {limit:g} s reports, counted from the call. The problem's memory is the peak "
        "above that of a run on 3,000 nodes."
    )
    return Table("Meshes with three edges a node, from files", columns, rows, note)


def _layout(shape: Shape) -> Layout:
    return Layout("mesh", mesh(*shape, added=0.5, heaviest=3), {"grid": shape}).renumbered(1)


def _write(folder: Path, shape: Shape) -> None:
    folder /= str(shape)
    folder.mkdir()
    graph = _layout(shape).graph
    edges = sparse.triu(graph)
    style = {"delimiter": ",", "comments": ""}
    triples = np.column_stack([edges.row, edges.col, edges.data])
    np.savetxt(folder / "flow.csv", triples, "%d", header="from,to,amount", **style)
    io.mmwrite(folder / "flow.mtx", edges)
    write_metis(folder / "flow.graph", graph)
    points = np.random.default_rng(1).random((graph.shape[0], 2)) * shape
    np.savetxt(folder / "points.csv", points, "%.5f", header="x,y", **style)


def _read(folder: Path, name: str, shape: Shape) -> Problem:
    files = _FILES[name]
    tables = {t: Source(f, (folder / str(shape) / f).read_bytes()) for t, f in files.items()}
    extra = {} if "coordinates" in files else {"grid": list(shape)}
    return parse_problem(fields_from_tables(tables, extra=extra))


def _measured(folder: Path, name: str, shape: Shape, options: dict) -> tuple[float, ...]:
    """The seconds of reading, of presolve and to a first solution; and the megabytes before."""
    solve(_read(folder, name, _WARM_UP_SHAPE), **options | {"time_limit": WARM_UP_SECONDS})
    idle = peak_megabytes()
    moments = [time.perf_counter()]
    problem = _read(folder, name, shape)
    moments.append(time.perf_counter())
    solve(problem, **options | {"time_limit": 0})
    moments.append(time.perf_counter())
    solve(problem, progress=lambda _: moments.append(time.perf_counter()), **options)
    moments.append(time.perf_counter())
    return *np.diff(moments[:4]).tolist(), idle
