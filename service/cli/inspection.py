"""The command that shows how a problem is read: inspect."""

import json

from service.cli.flags import AsJson, ProblemFile, ProblemFlags
from service.cli.inputs import load_problem
from service.cli.summary import warning_rows
from service.cli.terminal import number, plain, say, table
from service.readings import Corner, corners_of
from solver_core.formats import TableReading
from solver_core.model.errors import InputError
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Problem


def inspect(file: ProblemFile = None, *, given: ProblemFlags, as_json: AsJson = False) -> None:
    """Show how a problem is read, and the top corner of each matrix, without solving it."""
    readings: list[TableReading] = []
    try:
        problem = load_problem(file, given, say, readings.append)
    except InputError:
        # The columns' letters and roles are what it takes to settle a refusal.
        for reading in readings:
            for line in _reading(reading).splitlines():
                say(line)
            say("")
        raise
    corners = corners_of(problem)
    if as_json:
        tables = [reading.model_dump(mode="json") for reading in readings]
        matrices = [corner.model_dump() for corner in corners]
        print(json.dumps({"tables": tables, "matrices": matrices, "warnings": problem.warnings}))
        return
    overview = table([*_overview(problem), *warning_rows(problem.warnings)])
    print("\n\n".join([*map(_reading, readings), overview, *map(_corner, corners)]))


def _reading(reading: TableReading) -> str:
    """The table's line; then its columns, if they can be given roles."""
    line = plain(reading.summary or f"{reading.table}: not read")
    if not (reading.roles and reading.columns):
        return line
    rows = [
        (f"  {column.letter}", column.heading, column.role or "-", ", ".join(column.samples))
        for column in reading.columns
    ]
    heading = ("  Column", "Heading", "Role", "Begins with")
    return f"{line}\n{table([heading, *rows])}"


def _overview(problem: Problem) -> list[tuple[str, str]]:
    rows = [("Problem", f"{problem.type}, {'maximised' if problem.maximize else 'minimised'}")]
    if not isinstance(problem, FlowProblem):
        return [*rows, ("Size", " and ".join(str(side.length) for side in problem.sides))]
    counts = {
        "Facilities": problem.facility_names.count,
        "Locations": problem.location_names.count,
        "Fixed": len(problem.fixed),
        "Forbidden": len(problem.forbidden),
        "Together": len(problem.together),
        "Apart": len(problem.apart),
        "Min distance": len(problem.min_distance),
        "Max distance": len(problem.max_distance),
        "Extra terms": len(problem.extra_terms),
    }
    rows += [(name, f"{count:,}") for name, count in counts.items() if count]
    if problem.max_relocations is not None:
        rows.append(("Max relocations", f"{problem.max_relocations:,}"))
    return rows


def _corner(corner: Corner) -> str:
    title = f"{corner.name} ({' × '.join(map(str, corner.shape))})"
    rows = [
        [label, *map(number, cells)] for label, cells in zip(corner.rows, corner.cells, strict=True)
    ]
    heading = [title, *(corner.columns or [""])]
    return table([heading, *rows], right=range(1, len(heading)))
