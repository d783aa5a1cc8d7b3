"""The rows of a workbook's sheets: XLSX through openpyxl, which shows formulas, or XLS and ODS."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from solver_core.formats.limits import NO_LIMITS, ReadLimits
from solver_core.model.arrays import require_cells
from solver_core.model.errors import InputError

Cell = str | int | float

_LAST_ROW = 1 << 20
_FORMULA = re.compile(rb"[<:]f[\s/>]")
# Stands for a formula that no spreadsheet has calculated, which must not pass for a blank.
UNCALCULATED = "=formula without a saved value"


@contextmanager
def _readable() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # the libraries let through whatever their parsers raise, panics too
        fault = "not a workbook, or damaged, cut short or locked; save it as .xlsx with no password"
        raise InputError(fault, "file") from None


def _calamine(data: bytes) -> Any:
    from python_calamine import CalamineWorkbook

    return CalamineWorkbook.from_filelike(io.BytesIO(data))


class Workbook:
    def __init__(self, data: bytes, limits: ReadLimits = NO_LIMITS) -> None:
        self._data = data
        self._limits = limits
        with _readable():
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                limits.check_archive(archive)
                self._has_formulas = any(
                    _FORMULA.search(archive.read(name))
                    for name in archive.namelist()
                    if "sheet" in name
                )
            self._values = self._open(data_only=True)
            every = self._values.worksheets
            self.sheets: list[str] = [sheet.title for sheet in every]
            self._visible = [sheet for sheet in every if sheet.sheet_state == "visible"]
        if not self.sheets:
            raise InputError("the workbook has no sheets", "file")

    def _open(self, data_only: bool) -> Any:
        from openpyxl import load_workbook

        file = io.BytesIO(self._data)
        return load_workbook(file, read_only=True, data_only=data_only, keep_links=False)

    def filled_sheets(self) -> list[str]:
        """The visible sheets that hold something."""
        with _readable():
            return [
                sheet.title
                for sheet in self._visible
                if any(cell.value is not None for row in self._cells(sheet) for cell in row)
            ]

    def rows(self, name: str) -> list[list[Cell]]:
        """A formula gives the value that was saved with it. Rows end at their last value."""
        from openpyxl.cell.read_only import EMPTY_CELL

        rows: list[list[Cell]] = []
        valueless = False
        with _readable():
            for row in self._cells(self._values[name]):
                rows.append([_plain(cell.value) for cell in row])
                valueless = valueless or any(_is_valueless(c) for c in row if c is not EMPTY_CELL)
            if valueless and self._has_formulas:
                self._mark_formulas(name, rows)
        for cells in rows:
            while cells and cells[-1] == "":
                cells.pop()
        while rows and not rows[-1]:
            rows.pop()
        return rows

    def merged(self, name: str) -> list[tuple[tuple[int, int], tuple[int, int]]]:
        """The first and last cell of each merged range in the sheet `name`, counted from 0."""
        with _readable():
            return _calamine(self._data).get_sheet_by_name(name).merged_cell_ranges or []

    def _mark_formulas(self, name: str, rows: list[list[Cell]]) -> None:
        sheets = (self._values[name], self._open(data_only=False)[name])
        for row, values, formulas in zip(rows, *map(self._cells, sheets), strict=True):
            for k, (value, formula) in enumerate(zip(values, formulas, strict=True)):
                if formula.data_type == "f" and _is_valueless(value):
                    row[k] = UNCALCULATED

    def _cells(self, sheet: Any) -> Iterator[tuple[Any, ...]]:
        sheet.reset_dimensions()  # the stated extent may be wrong either way
        count = 0
        for number, row in enumerate(sheet.iter_rows()):
            if number >= _LAST_ROW:
                return
            count += len(row)
            require_cells((count,), "the sheet", self._limits.max_table_cells)
            yield row


class OtherWorkbook(Workbook):
    """An .xls or .ods workbook."""

    def __init__(self, data: bytes, limits: ReadLimits = NO_LIMITS) -> None:
        self._data = data
        self._limits = limits
        with _readable():
            if data.startswith(b"PK"):
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    limits.check_archive(archive)
            self._book = _calamine(data)
            self.sheets = list(self._book.sheet_names)
        if not self.sheets:
            raise InputError("the workbook has no sheets", "file")

    def filled_sheets(self) -> list[str]:
        from python_calamine import SheetVisibleEnum

        every = self._book.sheets_metadata
        shown = [sheet.name for sheet in every if sheet.visible == SheetVisibleEnum.Visible]
        with _readable():
            return [name for name in shown if self._book.get_sheet_by_name(name).height]

    def rows(self, name: str) -> list[list[Cell]]:
        with _readable():
            sheet = self._book.get_sheet_by_name(name)
            extent = tuple(last + 1 for last in sheet.end or (0, 0))
            require_cells(extent, "the sheet", self._limits.max_table_cells)
            return [list(map(_plain, row)) for row in sheet.to_python(skip_empty_area=False)]


def _is_valueless(cell: Any) -> bool:
    """A formula whose result is empty text has the type "str"."""
    return cell.value is None and cell.data_type != "str"


def _plain(value: Any) -> Cell:
    if value is None:
        return ""
    return value if type(value) in (int, float, str) else str(value)
