"""`auto` on large sparse problems, beside Scotch, METIS and the records.

Every solver gets the same renumbered graph, each edge counts once, and every objective is
recomputed here. Figures are medians over the seeds. A run stops early at a record, an optimum or a
planted seating. Our seconds are those of the whole call, with the kernels already loaded.
"""

import argparse
from collections.abc import Callable, Iterable, Sequence
from statistics import mean, median
from typing import Any

from benchmarks import _patterns as patterns
from benchmarks._layouts import WARM_UP_SECONDS, Layout
from benchmarks._partitioners import METIS, SCOTCH, by_metis, by_scotch
from benchmarks._scaling import scaling
from benchmarks._variants import add_selection, runs, selected
from benchmarks.report import Table
from benchmarks.trials import best_known, gap, instance, trial

_COSTS = [1, 10, 100]
_SLACK = 0.03  # of a part's size, as in METIS's -ufactor=30
# The graph, its machine, and the limits in seconds.
_MAPPINGS = {
    "stencil16-hierarchy": ("stencil16", {"hierarchy": [16, 16, 16], "costs": _COSTS}, [2, 30]),
    "stencil32-hierarchy": ("stencil32", {"hierarchy": [32, 32, 32], "costs": _COSTS}, [30]),
    "stencil32-torus": ("stencil32", {"grid": [16, 32, 64], "wrap": True}, [30]),
    "whitaker3-hierarchy": ("whitaker3", {"hierarchy": [8, 35, 35], "costs": _COSTS}, [30]),
    "whitaker3-torus": ("whitaker3", {"grid": [14, 25, 28], "wrap": True}, [30]),
}
_PARTITIONS = {"airfoil1": 16, "whitaker3": 64, "stencil40": 64}
_OURS = ("ours", "difference, %", "seconds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser, _PARTS, seeds=3)
    parser.add_argument("--time-scale", type=float, default=1, help="multiplies our limits")
    parser.add_argument("--scotch", metavar="COMMAND", default=SCOTCH, help=f"default: {SCOTCH}")
    parser.add_argument("--metis", metavar="COMMAND", default=METIS, help=f"default: {METIS}")


def run(args: argparse.Namespace) -> Iterable[Table]:
    for part in args.parts:
        table = _PARTS[part](args)
        if table.rows:
            yield table


def _minla(args: argparse.Namespace) -> Table:
    limit = 30 * args.time_scale
    rows = []
    for name, record in selected(best_known("minla"), args).items():
        graph = patterns.minla_graph(name)
        layout = Layout(name, graph, {"grid": [1, graph.shape[0]]})
        rows.append((name, graph.shape[0], record, *_ours(layout, record, limit, args, record)))
    title = f"Minimum linear arrangement, with a limit of {limit:g} s"
    return Table(title, ("graph", "nodes", "record", *_OURS), rows, _overall(rows))


def _mesh(args: argparse.Namespace) -> Table:
    layout = Layout("mesh256x256", patterns.mesh(256, 256), {"grid": [256, 256]})
    return _on_its_grid("A mesh on its grid", layout, 10, args, layout.planted())


def _torn(args: argparse.Namespace) -> Table:
    graph = patterns.mesh(180, 250, lost=0.07, heaviest=3)
    layout = Layout("torn180x250", graph, {"grid": [180, 250]})
    return _on_its_grid("A weighted mesh that lacks 7% of its edges", layout, 30, args)


def _on_its_grid(
    title: str, layout: Layout, limit: float, args: argparse.Namespace, target: int | None = None
) -> Table:
    limit *= args.time_scale
    rows = []
    if _is_chosen(layout.name, args):
        planted = layout.planted()
        ours = _ours(layout, planted, limit, args, target)
        theirs, seconds, surplus = _peer(by_scotch, args.scotch, layout, layout.distance, args)
        rows.append((layout.name, planted, *ours, theirs, gap(theirs, planted), seconds, surplus))
    columns = ("graph", "planted layout", *_OURS, "Scotch", *_OURS[1:], "its surplus")
    return Table(f"{title}, with a limit of {limit:g} s", columns, rows, _surplus_note("Scotch"))


def _mapping(args: argparse.Namespace) -> Table:
    rows = []
    longest = []
    for name, (graph, machine, limits) in _MAPPINGS.items():
        if _is_chosen(name, args):
            layout = Layout(name, _graph(graph), machine)
            theirs = _peer(by_scotch, args.scotch, layout, machine, args)
            for limit in (seconds * args.time_scale for seconds in limits):
                rows.append((name, *theirs, limit, *_ours(layout, theirs[0], limit, args)))
            longest.append(rows[-1])
    columns = ("case", "Scotch", "seconds", "its surplus", "our limit, s", *_OURS)
    note = f"{_overall(longest)} That is at the longest limit. {_surplus_note('Scotch')}"
    return Table("Processes on machines", columns, rows, note)


def _partitions(args: argparse.Namespace) -> Table:
    limit = 5 * args.time_scale
    rows = []
    for name, parts in selected(_PARTITIONS, args).items():
        graph = _graph(name)
        layout = Layout(name, graph, {"groups": parts}, int((1 + _SLACK) * graph.shape[0] / parts))
        total = int(graph.sum()) // 2
        inside, *others = _peer(by_metis, args.metis, layout, parts, args)
        ours, _, seconds = _ours(layout, inside, limit, args)
        cuts = total - ours, total - inside
        rows.append((name, parts, cuts[1], *others, cuts[0], gap(*cuts), seconds))
    columns = ("graph", "parts", "METIS", "seconds", "its surplus", *_OURS)
    title = f"Edges cut by a partition with {_SLACK:.0%} slack, with a limit of {limit:g} s"
    return Table(title, columns, rows, _surplus_note("METIS"))


def _guests(args: argparse.Namespace) -> Table:
    limit = 5 * args.time_scale
    layout = Layout("guests1000", patterns.wishes(100, 10), {"groups": 100}, 10)
    rows = []
    if _is_chosen(layout.name, args):
        planted = layout.planted()
        rows.append((layout.name, planted, *_ours(layout, planted, limit, args, planted)))
    title = f"1,000 guests at 100 tables, maximised, with a limit of {limit:g} s"
    return Table(title, ("instance", "planted score", *_OURS), rows)


def _taie(args: argparse.Namespace) -> Table:
    limit = 60 * args.time_scale
    name = "tai729e01"
    rows = []
    if _is_chosen(name, args):
        problem = instance(name)
        known = best_known("taie")[name]
        trial(problem, 0, time_limit=WARM_UP_SECONDS, threads=args.threads)
        ours = median(result.objective for result in runs(problem, name, args, time_limit=limit))
        rows.append((name, known, ours, gap(ours, known)))
    columns = ("instance", "best known", *_OURS[:2])
    return Table(f"Taillard's largest, with a limit of {limit:g} s", columns, rows)


def _graph(name: str) -> Any:
    side = name.removeprefix("stencil")
    return patterns.stencil(int(side)) if side.isdigit() else patterns.minla_graph(name)


def _is_chosen(name: str, args: argparse.Namespace) -> bool:
    return not args.names or name in args.names


def _ours(
    layout: Layout,
    reference: float,
    limit: float,
    args: argparse.Namespace,
    target: int | None = None,
) -> tuple[float, float, float]:
    """The columns of `_OURS`."""
    options = {"time_limit": limit, "threads": args.threads, "target": target}
    found = [layout.renumbered(seed).solved(seed, **options) for seed in range(1, args.seeds + 1)]
    objective, seconds = map(median, zip(*found, strict=True))
    return objective, gap(objective, reference), round(seconds, 2)


def _peer(
    solver: Callable[..., Any], command: str, layout: Layout, onto: Any, args: argparse.Namespace
) -> tuple[float, ...]:
    """Its objective, its seconds and its surplus."""
    found = []
    for seed in range(1, args.seeds + 1):
        copy = layout.renumbered(seed)
        locations, seconds = solver(command, copy.graph, onto, seed)
        found.append((copy.objective(locations), round(seconds, 2), copy.surplus(locations)))
    return tuple(map(median, zip(*found, strict=True)))


def _overall(rows: Sequence[Sequence[Any]]) -> str:
    """A sentence on rows that end with the columns of `_OURS`."""
    gaps = [row[-2] for row in rows] or [0]
    return f"The mean difference is {mean(gaps):.2f}%, and the worst {max(gaps):.2f}%."


def _surplus_note(peer: str) -> str:
    return f"The surplus counts nodes that {peer} put beyond a capacity; they are priced as placed."


_PARTS = {
    "minla": _minla,
    "mesh": _mesh,
    "torn": _torn,
    "mapping": _mapping,
    "partitions": _partitions,
    "guests": _guests,
    "taie": _taie,
    "scaling": scaling,
}
