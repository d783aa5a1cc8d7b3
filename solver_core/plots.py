"""Plots of a search and of its answer. Each draws on the axes that it is given, or on new ones."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from textwrap import fill
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MaxNLocator
from scipy.sparse import coo_array, triu

from solver_core.model.arrays import Array
from solver_core.model.comparison import BOUNDS
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.parsing import parse_problem
from solver_core.model.result import Relocation, Result, Tradeoff
from solver_core.rasters import on_a_plane, pixels_of

__all__ = ["plot_convergence", "plot_layout", "plot_tradeoff", "save_plot"]

_MAIN = "#2456c9"
_FLOW = "#e07b1a"
_MOVE = "#0b7a4b"
_FAINT = "#5f6a7d"
_MOST_LABELS = 100  # past this many, names hide the picture
_MOST_ALONG_AXIS = 32
_MOST_SHARING = 8  # names listed at one location
_LETTERS_ACROSS = 80  # a map; names are slanted if they would run into each other
_MOST_CELLS = 400  # along a side of the heat map
_MOST_DOTS = 500  # past this many locations, arcs hide a map, so it is drawn in pixels
_MOST_ARROWS = 500
_LONGEST_MAP = 10  # times its width; a longer one is stretched to be seen
_REFERENCES = {
    "average": "Average of all solutions",
    "lower_bound": "Lower bound",
    "upper_bound": "Upper bound",
}


class Moment(Protocol):
    """A point of a search: a `Result` passed to `progress`, or an entry of a job's history."""

    @property
    def elapsed(self) -> float: ...

    @property
    def objective(self) -> int | float: ...


def plot_convergence(history: Iterable[Moment], ax: Axes | None = None) -> Axes:
    """Draws the best objective, and the bound of a proof, over time, and returns the axes.

    Args:
        history: The results that `progress` was given, or a job's `Client.history`.
        ax: The axes to draw on; by default new ones, made with pyplot.
    """
    moments = list(history)
    if not moments:
        raise ValueError("the history is empty; collect it with solve(progress=history.append)")
    initial = getattr(moments[-1], "initial_objective", None)
    gains: dict[int | float, float] = {} if initial is None else {initial: 0.0}
    for moment in moments:
        gains.setdefault(moment.objective, getattr(moment, "time_to_best", moment.elapsed))
    times = list(gains.values())
    values = [float(value) for value in gains]
    ax = ax or _new_axes()
    ax.step([*times, moments[-1].elapsed], [*values, values[-1]], where="post", color=_MAIN)
    ax.plot(times, values, "o", color=_MAIN, markersize=4)
    if any(getattr(moment, "proof_progress", None) is not None for moment in moments):
        _draw_bound(ax, moments)
    elif len(gains) == 1:  # found before the first report: a flat line needs something beside it
        _draw_references(ax, moments[-1])
    best = moments[-1].objective
    shown = f"{best:,}" if isinstance(best, int) else f"{best:,.12g}"
    proof = ", proven optimal" if getattr(moments[-1], "stop_reason", None) == "optimal" else ""
    ax.set(title=f"Best objective: {shown}{proof}", xlabel="Seconds of search")
    ax.set_xlim(left=0)
    _style_objective_axis(ax)
    return ax


def plot_layout(
    problem: Any, result: Result, ax: Axes | None = None, *, flows: int | None = None
) -> Axes:
    """Draws the answer, and returns the axes.

    If the locations have coordinates or are dock doors, the picture is a map with the heaviest
    flows, and an arrow for each relocation. A large map shows instead how far each location's flows
    go. Otherwise it is a heat map of the flow between locations, or for the four-way types the
    assignments themselves.

    Args:
        problem: A `Problem`, or the fields of one.
        result: The result whose assignment is drawn.
        ax: The axes to draw on; by default new ones, made with pyplot.
        flows: How many flows a map shows; by default three for every two facilities, 20 to 500.
    """
    problem = parse_problem(problem)
    parts = problem.split(problem.solution(result.assignment, result.second_assignment))
    if flows is None:
        flows = min(max(20, 3 * len(parts[0]) // 2), _MOST_ARROWS)
    ax = ax or _new_axes()
    if isinstance(problem, FlowProblem) and problem.coordinates is not None:
        _draw_map(ax, problem, problem.coordinates, parts[0], flows, result.relocations)
    elif isinstance(problem, FlowProblem):
        _draw_heat_map(ax, problem, parts[0])
    elif (door_flows := problem.door_flows()) is not None:
        _draw_doors(ax, door_flows, parts, flows)
    else:
        _draw_assignments(ax, parts)
    return ax


def plot_tradeoff(tradeoff: Tradeoff, ax: Axes | None = None) -> Axes:
    """Draws the best objective against the relocations allowed, and returns the axes.

    Args:
        tradeoff: What `tradeoff` returned. A row without a plan is a cross on the axis.
        ax: The axes to draw on; by default new ones, made with pyplot.
    """
    ax = ax or _new_axes()
    found = {
        r.max_relocations: float(r.objective) for r in tradeoff.rows if r.objective is not None
    }
    ax.plot(list(found), list(found.values()), "o-", color=_MAIN, label="Best plan found")
    if tradeoff.current_objective is not None:
        today = float(tradeoff.current_objective)
        ax.axhline(today, color=_FAINT, linestyle="--", linewidth=1, label="Today")
    if missing := [row.max_relocations for row in tradeoff.rows if row.objective is None]:
        on_axis: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(missing, [0] * len(missing), "X", color=_FLOW, label="No plan found", **on_axis)
    ax.set(title="What relocations gain", xlabel="Relocations allowed", ylabel="Objective")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend(loc="center right", frameon=False)
    _style_objective_axis(ax)
    return ax


def save_tradeoff_plot(tradeoff: Tradeoff, path: Path | str) -> None:
    """Writes `plot_tradeoff` to an image file, in the format that its extension names."""
    figure = Figure(figsize=(8, 5), dpi=130, layout="constrained")
    plot_tradeoff(tradeoff, figure.subplots())
    figure.savefig(path)


def save_plot(problem: Any, result: Result, history: Iterable[Moment], path: Path | str) -> None:
    """Writes both plots, side by side, to an image file; or the layout alone, if no move was made.

    Args:
        problem: A `Problem`, or the fields of one.
        result: The result whose assignment is drawn.
        history: The results that `progress` was given, or a job's `Client.history`.
        path: The file, whose extension names the format, such as .png, .svg or .pdf.
    """
    figure = Figure(figsize=(13 if result.iterations else 8, 6), dpi=130, layout="constrained")
    if result.iterations:
        left, right = figure.subplots(1, 2, width_ratios=(2, 3))
        plot_convergence([*history, result], left)
    else:
        right = figure.subplots()
    plot_layout(problem, result, right)
    figure.savefig(path)


def _new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _style_objective_axis(ax: Axes) -> None:
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", alpha=0.25)


def _draw_bound(ax: Axes, moments: list[Moment]) -> None:
    for field in BOUNDS:
        steps = [(each.elapsed, getattr(each, field, None)) for each in moments]
        if known := [(time, float(bound)) for time, bound in steps if bound is not None]:
            ax.step(*zip(*known, strict=True), where="post", color=_FLOW, label=_REFERENCES[field])
            ax.legend(frameon=False)


def _draw_references(ax: Axes, moment: Moment) -> None:
    for field, name in _REFERENCES.items():
        if (value := getattr(moment, field, None)) is not None:
            ax.axhline(float(value), color=_FAINT, linestyle="--", linewidth=1)
            along = ax.get_yaxis_transform()
            ax.text(0.02, float(value), name, transform=along, va="bottom", color=_FAINT, size=9)


def _short(label: str, length: int = 18) -> str:
    text = "".join(character if character.isprintable() else " " for character in label)
    return text if len(text) <= length else text[: length - 1] + "…"


def _names_at(problem: FlowProblem, assignment: Array, location: int) -> list[str]:
    here = np.flatnonzero(assignment == location).tolist()
    names = [_short(problem.facility_names.label(facility)) for facility in here[:_MOST_SHARING]]
    if len(here) > _MOST_SHARING:
        names[-1] = f"and {len(here) - _MOST_SHARING + 1} more"
    return names


def _draw_flows(ax: Axes, flow: coo_array, sources: Array, sinks: Array, most: int) -> int:
    """Draws the largest amounts as arcs, dotted if negative. Returns how many."""
    amounts = np.abs(flow.data)
    heaviest = np.argsort(-amounts, kind="stable")[: min(most, np.count_nonzero(amounts))]
    for cell in heaviest:
        share = amounts[cell] / amounts[heaviest[0]]
        style = {"linewidth": 0.8 + 5 * share, "alpha": 0.35 + 0.5 * share, "color": _FLOW}
        style["linestyle"] = ":" if flow.data[cell] < 0 else "-"
        ends = tuple(sources[flow.row[cell]]), tuple(sinks[flow.col[cell]])
        ax.add_patch(
            FancyArrowPatch(*ends, arrowstyle="-", connectionstyle="arc3,rad=.15", **style)
        )
    return len(heaviest)


def _flow_between_locations(problem: FlowProblem, groups: Array, count: int) -> coo_array:
    """The flow from each group to each other, where facility i is in `groups[i]`."""
    flow = coo_array(problem.held_flow, dtype=float)
    between = coo_array((flow.data, (groups[flow.row], groups[flow.col])), shape=(count, count))
    return between.tocsr().tocoo()  # adds up the cells that repeat


def _draw_map(
    ax: Axes,
    problem: FlowProblem,
    coordinates: Array,
    assignment: Array,
    flows: int,
    relocations: list[Relocation] | None,
) -> None:
    points, layers = on_a_plane(coordinates)
    between = _flow_between_locations(problem, assignment, len(points))
    if len(points) > _MOST_DOTS:
        _draw_pixels(ax, problem, points, between)
        title = f"Layout of {len(assignment):,} facilities"
    else:
        drawn = _draw_flows(ax, triu(between + between.T, 1), points, points, flows)
        _draw_dots(ax, problem, points, assignment)
        title = f"Layout, with its {drawn} heaviest flows" if drawn > 1 else "Layout"
    if layers > 1:
        title += f"\nIts {layers} layers lie side by side"
    if relocations:
        title += f"\nRelocations: {len(relocations):,}"
        if len(relocations) <= _MOST_ARROWS:
            _draw_relocations(ax, problem, points, relocations)
            title += ", as green arrows"
    ax.set_title(title)
    ax.set_axis_off()


def _draw_pixels(ax: Axes, problem: FlowProblem, points: Array, between: coo_array) -> None:
    """Colours each location by how far its flows go, which shows the seams of a layout."""
    pixels, shape, extent = pixels_of(points)
    amounts = np.abs(between.data)
    lengths = problem.held_distance[between.row, between.col]
    ends = pixels[np.concatenate([between.row, between.col])]
    costs, totals = (
        np.bincount(ends, np.tile(values, 2), shape[0] * shape[1]).reshape(shape)
        for values in (amounts * lengths, amounts)
    )
    means = np.ma.divide(costs, totals)  # blank where nothing flows
    is_strip = max(shape) > _LONGEST_MAP * min(shape)
    # A few long flows must not leave all the others in one colour.
    top = np.percentile(means.compressed(), 99.5) if means.count() else None
    image = ax.imshow(means, "viridis", vmax=top, extent=extent, interpolation="nearest")
    ax.set_aspect("auto" if is_strip else "equal")
    ax.figure.colorbar(image, ax=ax, shrink=0.7, extend="max", label="Mean distance of the flows")


def _draw_dots(ax: Axes, problem: FlowProblem, points: Array, assignment: Array) -> None:
    taken = np.isin(np.arange(len(points)), assignment)
    size = min(60, 6000 / len(points))
    ax.scatter(points[taken, 0], points[taken, 1], size, color=_MAIN, zorder=3, linewidths=0)
    ax.scatter(
        points[~taken, 0], points[~taken, 1], size, facecolors="white", edgecolors=_FAINT, zorder=3
    )
    if len(points) <= _MOST_LABELS:
        _name_places(ax, problem, points, assignment)
    room = 0.1 * np.ptp(points, axis=0).max() or 1.0  # for the outermost names and arcs
    left, top = points.min(axis=0) - room
    right, bottom = points.max(axis=0) + room
    # A grid's first row is at the top, as on paper.
    ax.set(aspect="equal", xlim=(left, right), ylim=(bottom, top))


def _draw_relocations(
    ax: Axes, problem: FlowProblem, points: Array, relocations: list[Relocation]
) -> None:
    """An arrow for each way that is taken. They bend, so that the two of an exchange lie apart."""
    index = problem.location_names.index
    ways = {(index(each["from"], "from"), index(each["to"], "to")) for each in relocations}
    gap = min(20, 100 / len(points) ** 0.5)  # in points, to keep the ends clear of the names
    style: dict[str, Any] = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=-.25"}
    style |= {"color": _MOVE, "mutation_scale": gap, "linewidth": gap / 11, "zorder": 3.5}
    for source, target in sorted(ways):
        ends = tuple(points[source]), tuple(points[target])
        ax.add_patch(FancyArrowPatch(*ends, shrinkA=gap, shrinkB=1.3 * gap, **style))


def _name_places(ax: Axes, problem: FlowProblem, points: Array, assignment: Array) -> None:
    names_at = [_names_at(problem, assignment, location) for location in range(len(points))]
    gaps = np.abs(points[:, None] - points).max(axis=2)
    room = _LETTERS_ACROSS * gaps[gaps > 0].min() / gaps.max() if gaps.any() else np.inf
    would_overlap = max(len(name) for names in names_at for name in names) > room
    box = {"boxstyle": "round,pad=0.35", "facecolor": "white", "edgecolor": _MAIN}
    text: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False, "zorder": 4}
    for location, (names, (x, y)) in enumerate(zip(names_at, points.tolist(), strict=True)):
        if names:
            size = 9 - len(points) / 40
            turn = 45 if would_overlap and len(names) == 1 else 0
            ax.text(x, y, "\n".join(names), size=size, rotation=turn, bbox=box, **text)
        if problem.locations:
            below = {"xytext": (0, -11 - 5.5 * len(names)), "textcoords": "offset points", **text}
            below["bbox"] = {"pad": 1, "color": "white"}
            ax.annotate(_short(problem.locations[location]), (x, y), size=7, color=_FAINT, **below)


def _draw_heat_map(ax: Axes, problem: FlowProblem, assignment: Array) -> None:
    count = problem.location_names.count
    cells = min(count, _MOST_CELLS)
    between = _flow_between_locations(problem, assignment * cells // count, cells).toarray()
    reach = float(np.abs(between).max()) or 1.0
    is_signed = between.min() < 0
    scale = Normalize(-reach if is_signed else 0.0, reach)
    if len(assignment) > _MOST_CELLS and between.any() and not is_signed:
        # Most of a large problem's flow stays on the diagonal, and would hide what crosses.
        scale = LogNorm(between[between > 0].min() / 4, reach)
    edges = (-0.5, count - 0.5, count - 0.5, -0.5)
    image = ax.imshow(between, "RdBu" if is_signed else "Blues", scale, extent=edges)
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label="Flow")
    ax.set(title="Flow between the locations", xlabel="To location", ylabel="From location")
    if count > _MOST_ALONG_AXIS:
        return
    places = [_short(problem.location_names.label(location)) for location in range(count)]
    rows = [
        fill(
            f"{place}: {', '.join(_names_at(problem, assignment, location)) or '–'}",
            width=40,
            max_lines=max(1, 24 // count),
            placeholder=" …",
        )
        for location, place in enumerate(places)
    ]
    turn = 90 if problem.locations else 0
    ax.set_xticks(range(count), places, fontsize=8, rotation=turn, parse_math=False)
    ax.set_yticks(range(count), rows, fontsize=8, parse_math=False)
    ax.set_ylabel("From location: its facilities")


def _draw_doors(ax: Axes, flow: Array, parts: Sequence[Array], flows: int) -> None:
    rows = [
        np.column_stack([(doors + 0.5) / len(doors), np.full(len(doors), height)])
        for doors, height in zip(parts, (1.0, 0.0), strict=True)
    ]
    drawn = _draw_flows(ax, coo_array(flow), rows[0], rows[1], flows)
    for points in rows:
        named = len(points) <= _MOST_ALONG_AXIS
        ax.scatter(
            points[:, 0], points[:, 1], 260 if named else 6, marker="s", color=_MAIN, zorder=3
        )
        for truck, (x, y) in enumerate(points.tolist() if named else []):
            ax.text(x, y, str(truck), color="white", size=8, ha="center", va="center", zorder=4)
    ax.set(title=f"Trucks at their doors, with the {drawn} heaviest flows", xticks=[])
    ax.set_yticks([1, 0], ["Inbound", "Outbound"])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _draw_assignments(ax: Axes, parts: Sequence[Array]) -> None:
    for values, name, marker in zip(parts, ("assignment", "second_assignment"), "ox", strict=False):
        ax.plot(values, marker, label=name, color=_MAIN if marker == "o" else _FLOW)
    ax.set(title="Assignment", xlabel="Index", ylabel="Assigned to")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    if len(parts) > 1:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
