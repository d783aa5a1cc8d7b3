"""Reading and writing problems, tables, solutions and results."""

from solver_core.formats.json_text import parse_json
from solver_core.formats.limits import ReadLimits
from solver_core.formats.npz_writing import write_npz
from solver_core.formats.problem_files import read_fields, read_problem, write_problem
from solver_core.formats.results import RESULT_EXTENSIONS, render_result, write_result
from solver_core.formats.solutions import GivenSolution, read_solution
from solver_core.formats.tables import (
    TABLES,
    Source,
    TableReading,
    TableSettings,
    fields_from_tables,
)

__all__ = [
    "RESULT_EXTENSIONS",
    "TABLES",
    "GivenSolution",
    "ReadLimits",
    "Source",
    "TableReading",
    "TableSettings",
    "fields_from_tables",
    "parse_json",
    "read_fields",
    "read_problem",
    "read_solution",
    "render_result",
    "write_npz",
    "write_problem",
    "write_result",
]
