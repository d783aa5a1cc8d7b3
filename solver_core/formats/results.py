"""A result as JSON, CSV, XLSX or a QAPLIB solution. `read_solution` reads each of them back."""

import csv
import io
import re
from typing import Any

from solver_core.formats.text import FilePath, extension, writing
from solver_core.model.comparison import explanations
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Problem
from solver_core.model.relocations import saving
from solver_core.model.result import Relocation, Result, Tradeoff

RESULT_EXTENSIONS = (".json", ".csv", ".xlsx", ".sln")
TRADEOFF_EXTENSIONS = (".json", ".csv", ".xlsx")
SIDES = ("assignment", "second_assignment")
SUMMARY_SHEET = "Summary"

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n']")
# Unquoted, "a;=1" is a formula to a spreadsheet that splits at semicolons.
_NEEDS_QUOTES = re.compile(r"[;|\t]|^ ")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_SUMMARY = (
    "objective",
    "stop_reason",
    "algorithm",
    "seed",
    "elapsed",
    "average",
    "lower_bound",
    "upper_bound",
    "proof_progress",
    "initial_objective",
    "current_objective",
)
_MOVE = ["facility", "from", "to"]
_TRADEOFF = ["max_relocations", "objective", "saving", "stop_reason", "note"]


def write_result(problem: Problem, result: Result, path: FilePath) -> None:
    """Writes a result to a file.

    Args:
        problem: The problem that was solved, which gives the labels.
        result: The result.
        path: The file. Its extension is one of `RESULT_EXTENSIONS`, and chooses the format.
    """
    content = render_result(problem, result, extension(path))
    with writing(path) as file:
        file.write(content)


def render_result(problem: Problem, result: Result, extension: str) -> bytes:
    """The content of a result's file.

    Args:
        problem: The problem that was solved, which gives the labels.
        result: The result.
        extension: One of `RESULT_EXTENSIONS`, with or without its dot.
    """
    match extension.lower().removeprefix("."):
        case "json":
            return result.model_dump_json(indent=2).encode() + b"\n"
        case "csv":
            return _csv(_rows(problem, result))
        case "xlsx":
            return _xlsx(_sheets(problem, result))
        case "sln":
            sides = filter(None, (result.assignment, result.second_assignment))
            lines = [" ".join(str(location + 1) for location in side) for side in sides]
            return "\n".join([f"{len(result.assignment)} {result.objective}", *lines, ""]).encode()
    known = listing(RESULT_EXTENSIONS)
    raise InputError(f"a result can be written as {known}, not {excerpt(extension)}", "output")


def write_tradeoff(tradeoff: Tradeoff, path: FilePath) -> None:
    """Writes a tradeoff to a file. A workbook also lists the relocations of each row.

    Args:
        tradeoff: The tradeoff.
        path: The file. Its extension is one of `TRADEOFF_EXTENSIONS`, and chooses the format.
    """
    rows = [_TRADEOFF, *([getattr(row, name) for name in _TRADEOFF] for row in tradeoff.rows)]
    moves = [
        [row.max_relocations, *move] for row in tradeoff.rows for move in _moves(row.relocations)
    ]
    match extension(path).lower().removeprefix("."):
        case "json":
            content = tradeoff.model_dump_json(indent=2).encode() + b"\n"
        case "csv":
            content = _csv(rows)
        case "xlsx":
            content = _xlsx(
                {"Tradeoff": rows, "Relocations": [["max_relocations", *_MOVE], *moves]}
            )
        case _:
            raise InputError(
                f"a tradeoff can be written as {listing(TRADEOFF_EXTENSIONS)}", "output"
            )
    with writing(path) as file:
        file.write(content)


def csv_text(label: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a label as a formula."""
    return f"'{label}" if _FORMULA.match(label) else label


def xlsx_text(label: str) -> str:
    return _NOT_IN_XML.sub(lambda match: f"\\u{ord(match[0]):04x}", label)


def _rows(problem: Problem, result: Result) -> list[list[Any]]:
    if result.second_assignment is not None:
        sides = zip(SIDES, (result.assignment, result.second_assignment), strict=True)
        rows = [[i, l, name] for name, side in sides for i, l in enumerate(side)]
        return [["facility", "location", "side"], *rows]
    facilities = locations = None
    if isinstance(problem, FlowProblem):
        facilities = problem.facilities
        locations = problem.locations
    rows = [
        [facilities[i] if facilities else i, locations[l] if locations else l]
        for i, l in enumerate(result.assignment)
    ]
    return [["facility", "location"], *rows]


def _csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    plain = csv.writer(text)
    quoting = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = [csv_text(cell) if isinstance(cell, str) else cell for cell in row]
        (quoting if any(_NEEDS_QUOTES.search(str(cell)) for cell in cells) else plain).writerow(
            cells
        )
    content = text.getvalue()
    # Without the byte-order mark Excel takes UTF-8 for a code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _moves(relocations: list[Relocation] | None) -> list[list[Any]]:
    return [[each["facility"], each["from"], each["to"]] for each in relocations or []]


def _sheets(problem: Problem, result: Result) -> dict[str, list[list[Any]]]:
    figures = {name: getattr(result, name) for name in _SUMMARY}
    moves = _moves(result.relocations)
    if result.relocations is not None:
        figures["relocations"] = len(moves)
        figures["saving"] = saving(problem, result)
    summary = [[name, value] for name, value in figures.items() if value is not None]
    summary += [[f"{name}_note", text] for name, text in explanations(result).items()]
    summary += [["warning", warning] for warning in result.warnings]
    sheets = {"Assignment": _rows(problem, result), SUMMARY_SHEET: summary}
    if result.relocations is not None:
        sheets["Relocations"] = [_MOVE, *moves]
    return sheets


def _xlsx(sheets: dict[str, list[list[Any]]]) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for r, row in enumerate(content, 1):
            for c, value in enumerate(row, 1):
                # A spreadsheet's numbers keep 15 digits.
                is_text = isinstance(value, str) or (isinstance(value, int) and abs(value) >= 1e15)
                cell = sheet.cell(r, c, xlsx_text(str(value)) if is_text else value)
                if is_text:
                    cell.data_type = "s"
                    cell.quotePrefix = True
        for letter in "ABCD":
            sheet.column_dimensions[letter].width = 22
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
