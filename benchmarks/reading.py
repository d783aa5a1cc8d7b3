"""Time to read each format at two sizes, the second with ten times the data."""

import argparse
import io
import json
import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from openpyxl import Workbook

from benchmarks.report import Table
from quassign import parse_problem
from solver_core.formats import Source, fields_from_tables, read_fields, write_npz
from solver_core.model.arrays import Array

Reader = Callable[[], dict[str, Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--size", type=int, default=150, help="facilities in the smaller problem")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest reading counts")


def run(args: argparse.Namespace) -> Iterable[Table]:
    sizes = (args.size, round(args.size * math.sqrt(10)))
    flows = [np.random.default_rng(n).integers(1, 1000, (n, n)) for n in sizes]
    rows = []
    for name, prepare in _FORMATS.items():
        small, large = (_seconds(prepare(flow), args.repeats) for flow in flows)
        rows.append([name, 1000 * small, 1000 * large, round(large / small, 1)])
    columns = ["format", *(f"ms at n = {n}" for n in sizes), "ratio"]
    note = "Processor time from the file's bytes to a checked problem. A ratio of 10 is linear."
    yield Table("Reading ten times the data", columns, rows, note)


def _seconds(read: Reader, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        parse_problem(read())
        times.append(time.process_time() - start)
    return min(times)


def _text(rows: Iterable[Iterable[Any]], delimiter: str) -> bytes:
    return "\n".join(delimiter.join(map(str, row)) for row in rows).encode()


def _labelled(flow: Array) -> list[list[Any]]:
    names = [f"machine {i}" for i in range(len(flow))]
    return [["", *names], *([name, *row] for name, row in zip(names, flow.tolist(), strict=True))]


def _table(name: str, data: bytes, n: int) -> Reader:
    return lambda: fields_from_tables({"flow": Source(name, data)}, extra={"grid": [1, n]})


def _qaplib(flow: Array) -> Reader:
    data = _text([[len(flow)], *flow.tolist(), *flow.tolist()], " ")
    return lambda: read_fields(data, "problem.dat")


def _json(flow: Array) -> Reader:
    data = json.dumps({"type": "qap", "flow": flow.tolist(), "distance": flow.tolist()}).encode()
    return lambda: read_fields(data, "problem.json")


def _npz(flow: Array) -> Reader:
    file = io.BytesIO()
    write_npz(parse_problem({"type": "qap", "flow": flow, "distance": flow}), file)
    return lambda: read_fields(file.getvalue(), "problem.npz")


def _csv(flow: Array) -> Reader:
    return _table("flow.csv", _text(_labelled(flow), ","), len(flow))


def _decimal_commas(flow: Array) -> Reader:
    distinct = np.round(flow + np.random.default_rng(0).random(flow.shape), 4)
    return _table("flow.csv", _text(_labelled(distinct), ";").replace(b".", b","), len(flow))


def _edges(flow: Array) -> Reader:
    edges = ([f"m{i}", f"m{j}", amount] for (i, j), amount in np.ndenumerate(flow))
    return _table("flow.csv", _text([["from", "to", "amount"], *edges], ","), len(flow))


def _xlsx(flow: Array) -> Reader:
    book = Workbook(write_only=True)
    file = io.BytesIO()
    sheet = book.create_sheet()
    for row in _labelled(flow):
        sheet.append(row)
    book.save(file)
    return _table("flow.xlsx", file.getvalue(), len(flow))


_FORMATS = {
    "QAPLIB text": _qaplib,
    "JSON": _json,
    "npz": _npz,
    "CSV with labels": _csv,
    "CSV of distinct decimals": _decimal_commas,
    "CSV edge list": _edges,
    "XLSX": _xlsx,
}
