"""Results and evaluations in words."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from service.cli.terminal import number, seconds, table
from solver_core.model.comparison import BOUNDS, explanations, relative
from solver_core.model.problem import Problem
from solver_core.model.relocations import saving
from solver_core.model.result import Alternative, Result, Tradeoff, TradeoffRow
from solver_core.search.contract import unfolded_rules

if TYPE_CHECKING:
    from solver_core.model.evaluation import Evaluation

Row = tuple[str, str]

_MOST_NAMED = 8  # facilities on one line of a tradeoff
_LONGEST_LIST = 1000  # a longer one would push the figures out of many a terminal's history
_SAMPLE = 10  # the entries that stand for such a list
_MOST_PROVABLE = 30  # locations; a proof for more is rarely worth suggesting
_REASONS = {
    None: "not yet; this is the best so far",
    "converged": "converged",
    "time_limit": "the time limit was reached",
    "target": "the target was reached",
    "max_cycles": "every start made its cycles",
    "stalled": "stalled with no gain",
    "cancelled": "cancelled; this is the best so far",
    "optimal": "optimal",
}


def summary(result: Result, problem: Problem | None = None) -> str:
    """The figures of a result, its assignment, and any relocations and alternatives.

    The saving is shown only with the `problem`, which says whether more or less is better.
    """
    references = {
        "Current": result.current_objective,
        "Initial": result.initial_objective,
        "Average": result.average,
    }
    rows = [
        ("Objective", number(result.objective)),
        *_comparisons(result.objective, references),
        *_replanning(result, problem),
        ("Stopped", _REASONS[result.stop_reason]),
        *_explanations(result),
        *_advice(result, problem),
        ("Time", f"{seconds(result.elapsed)}, best found at {seconds(result.time_to_best)}"),
        ("Search", f"{result.algorithm}, seed {result.seed}, {result.iterations:,} moves"),
    ]
    blocks = [table([*rows, *warning_rows(result.warnings)]), _assignment(result)]
    if result.relocations:
        moves = [(each["facility"], each["from"], each["to"]) for each in result.relocations]
        blocks.append(_listed(moves, ("Relocate", "From", "To")))
    for rank, other in enumerate((result.alternatives or [])[1:], start=2):
        blocks.append(f"Alternative {rank}: {number(other.objective)}\n{_changes(other, result)}")
    if max(len(result.assignment), len(result.second_assignment or ())) > _LONGEST_LIST:
        blocks.append("--json prints the whole assignment; when solving, --output writes it.")
    return "\n\n".join(blocks)


def tradeoff_summary(tradeoff: Tradeoff) -> str:
    """A line for each limit on the relocations, with what it saves and who moves."""
    heading = ("Relocations", "Objective", "Saving", "Share", "Who moves")
    lines = [_tradeoff_line(row, tradeoff.current_objective) for row in tradeoff.rows]
    notes = [("Seed", str(tradeoff.seed)), *warning_rows(tradeoff.warnings)]
    return f"{table([heading, *lines], right=(0, 1, 2, 3))}\n\n{table(notes)}"


def evaluation_summary(evaluation: "Evaluation") -> str:
    """The figures of a solution, then who causes its cost, the costliest first."""
    rows = [
        ("Objective", number(evaluation.objective)),
        ("Feasible", "yes" if evaluation.feasible else "no"),
        *(("Violation", text) for text in _abridged(evaluation.violations)),
        *(("Note", text) for text in evaluation.notes),
        *_comparisons(evaluation.objective, {"Average": evaluation.average}),
    ]
    shares = [
        (s.facility, s.location, number(s.cost), "-" if s.share is None else f"{s.share:.1%}")
        for s in sorted(evaluation.shares, key=lambda share: -share.cost)
    ]
    pairs = [
        (" – ".join(pair.facilities), " – ".join(pair.locations), number(pair.cost))
        for pair in evaluation.dearest_pairs
    ]
    blocks = [table(rows)]
    if shares:
        blocks.append(_listed(shares, ("Facility", "Location", "Cost", "Share"), right=(2, 3)))
    if pairs:
        blocks.append(table([("Costliest pairs", "Locations", "Cost"), *pairs], right=(2,)))
    if max(len(shares), len(evaluation.violations)) > _LONGEST_LIST:
        blocks.append("--json prints the whole lists.")
    return "\n\n".join(blocks)


def warning_rows(warnings: list[str]) -> list[Row]:
    """The rows in which a summary shows `warnings`."""
    return [("Warning", text) for text in warnings]


def _explanations(result: Result) -> list[Row]:
    rows = []
    for name, text in explanations(result).items():
        value = f"{number(getattr(result, name))}; " if name in BOUNDS else ""
        rows.append((name.replace("_", " ").capitalize(), value + text))
    return rows


def _advice(result: Result, problem: Problem | None) -> list[Row]:
    """How to go on to a proof, if `exact` takes the problem and stands a chance."""
    if problem is None or problem.type != "qap" or unfolded_rules(problem):
        return []
    is_open = result.stop_reason != "optimal" and result.algorithm != "exact"
    if is_open and problem.sides[0].choices <= _MOST_PROVABLE:
        return [("Next", "to try for a proof, run again with --algorithm exact")]
    return []


def _replanning(result: Result, problem: Problem | None) -> list[Row]:
    if result.relocations is None:
        return []
    rows = [("Relocations", f"{len(result.relocations)} of {len(result.assignment)} facilities")]
    if problem is not None and (saved := saving(problem, result)) is not None:
        rows.append(("Saving", number(saved)))
    return rows


def _tradeoff_line(row: TradeoffRow, today: int | float | None) -> tuple[str, ...]:
    limit = str(row.max_relocations)
    if row.objective is None:
        return limit, "no plan", "-", "-", row.note or ""
    saved = "-" if row.saving is None else number(row.saving)
    share = f"{row.saving / abs(today):.1%}" if today and row.saving is not None else "-"
    names = [str(each["facility"]) for each in row.relocations or []]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"and {len(names) - _MOST_NAMED + 1} more"]
    return limit, number(row.objective), saved, share, ", ".join(names) or "-"


def _comparisons(objective: float, references: dict[str, int | float | None]) -> list[Row]:
    return [
        (name, f"{number(_rounded(value))}; the objective is {relative(objective, value)} it")
        for name, value in references.items()
        if value is not None
    ]


def _rounded(value: int | float) -> int | float:
    return round(value, 1) if abs(value) >= 1000 else type(value)(f"{value:.5g}")


def _abridged(entries: Sequence[object]) -> list[str]:
    """The `entries` as text, or the first of them and how many more there are."""
    if len(entries) <= _LONGEST_LIST:
        return list(map(str, entries))
    return [*map(str, entries[:_SAMPLE]), f"and {len(entries) - _SAMPLE:,} more"]


def _listed(
    rows: Sequence[Sequence[object]], *heading: Sequence[str], right: Sequence[int] = ()
) -> str:
    """A table of the `rows`, or of the first of them and how many more there are."""
    if len(rows) <= _LONGEST_LIST:
        return table([*heading, *rows], right)
    return f"{table([*heading, *rows[:_SAMPLE]], right)}\n{_abridged(rows)[-1]}"


def _assignment(solution: Result | Alternative) -> str:
    if solution.labelled:
        return _listed(list(solution.labelled.items()), ("Facility", "Location"))
    parts = {"Assignment": solution.assignment, "Second assignment": solution.second_assignment}
    return table(
        (f"{name} (from 0)", " ".join(_abridged(part))) for name, part in parts.items() if part
    )


def _changes(other: Alternative, best: Result) -> str:
    if not (other.labelled and best.labelled):
        return _assignment(other)
    rows = [
        (f"  {facility}", f"{location}, not {best.labelled[facility]}")
        for facility, location in other.labelled.items()
        if location != best.labelled[facility]
    ]
    return _listed(rows)
