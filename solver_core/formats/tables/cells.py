"""A rectangle of cells that knows where each came from, whatever kind of file held it."""

import copy
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

import numpy as np

from solver_core.formats.limits import Notice
from solver_core.formats.tables.numbers import Number, currency, is_dash, looks_rounded, readings
from solver_core.formats.tables.workbook import UNCALCULATED, Cell
from solver_core.model.arrays import Array, as_array, require_cells
from solver_core.model.errors import InputError, Message, Setting, excerpt
from solver_core.model.labelled import label_text

# ABSENT: past the end of a row of text that is shorter than the others.
ABSENT, BLANK, DASH, NUMBER, TEXT = range(5)

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"), "") | {0xA0: " "}


class Vocabulary:
    """The distinct contents of a table's cells. Each is parsed once, however often it occurs."""

    def __init__(self, contents: list[Cell]) -> None:
        self.contents = [_tidy(cell) for cell in contents]
        self.readings = [readings(cell) for cell in self.contents]
        kinds = map(_kind, self.contents, self.readings)
        self.kinds = np.array([ABSENT, *list(kinds)[1:]], np.int8)
        self.units: dict[int, str] = {}

    def copy(self) -> Self:
        other = copy.copy(self)
        other.readings = list(self.readings)
        other.kinds = self.kinds.copy()
        other.units = dict(self.units)
        return other

    def set_quantity(self, entry: int, values: tuple[Number | None, ...], unit: str) -> None:
        """Makes an `entry` a number with these `values` in a `unit`. 15% is 0.15."""
        point, comma = (v / 100 if v and unit == "%" else v for v in values)
        self.readings[entry] = (point, comma)
        self.kinds[entry] = NUMBER
        self.units[entry] = unit


def mostly_text(kinds: Array) -> bool:
    """One word among numbers is a slip, to be reported, and no label."""
    return bool(2 * (kinds == TEXT).sum() > (kinds > BLANK).sum())


def _tidy(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    return cell.strip()


def _kind(cell: Cell, values: tuple[Any, Any]) -> int:
    if values != (None, None):
        return NUMBER
    return BLANK if cell == "" else DASH if is_dash(cell) else TEXT


@dataclass(frozen=True)
class Cells:
    vocabulary: Vocabulary
    entries: Array  # for each cell, its place in the vocabulary
    rows: Array  # in the file, from 0
    columns: Array
    delimiter: str | None  # None for a workbook

    @classmethod
    def of(cls, rows: list[list[Any]], delimiter: str | None, max_cells: int | None) -> Self:
        """Empty lines of text are left out."""
        numbers = [k for k, row in enumerate(rows) if row or delimiter is None]
        width = max(map(len, rows), default=0)
        require_cells((len(numbers), width), "the table", max_cells)
        place = {cell: k for k, cell in enumerate(dict.fromkeys(chain([None, ""], *rows)))}
        filled = np.arange(width) < np.array([len(rows[k]) for k in numbers])[:, None]
        entries = np.full(filled.shape, 0 if delimiter else 1, np.int32)
        entries[filled] = np.fromiter(map(place.__getitem__, chain.from_iterable(rows)), np.int32)
        vocabulary = Vocabulary(["", *list(place)[1:]])  # type: ignore[list-item]
        return cls(vocabulary, entries, np.array(numbers, int), np.arange(width), delimiter)

    def __getitem__(self, where: tuple[Any, Any]) -> Self:
        """Rows and columns, each a slice, a mask or a list."""
        rows, columns = where
        entries = self.entries[rows][:, columns]
        return replace(self, entries=entries, rows=self.rows[rows], columns=self.columns[columns])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.entries.shape

    @property
    def kinds(self) -> Array:
        return self.vocabulary.kinds[self.entries]

    def trimmed(self) -> Self:
        """Without the rows and columns that hold nothing."""
        filled = self.kinds > BLANK
        return self[filled.any(axis=1), filled.any(axis=0)]

    def blanked(self, where: Array) -> Self:
        """With blanks `where` the mask is true."""
        return replace(self, entries=np.where(where, 1, self.entries))

    def translated(self, translation: Callable[[Cell], Cell]) -> Self:
        """With the `translation` of each cell's content in its place."""
        contents = list(map(translation, self.vocabulary.contents))
        return replace(self, vocabulary=Vocabulary(contents))

    def letter(self, column: int) -> str:
        """As a spreadsheet names the `column`: B."""
        letters = ""
        number = int(self.columns[column]) + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return letters

    def address(self, row: int, column: int) -> str:
        """As a spreadsheet names the cell: B3."""
        return f"{self.letter(column)}{self.rows[row] + 1}"

    def describe(self, row: int, column: int) -> str:
        content = self.vocabulary.contents[self.entries[row, column]]
        place = f"row {self.rows[row] + 1}, column {self.columns[column] + 1}"
        shown = "empty" if content == "" else excerpt(content)
        return f"cell {self.address(row, column)} ({place}) is {shown}"

    def texts(self) -> list[str]:
        """The cells of a single row or column, as text."""
        used, places = np.unique(self.entries.ravel(), return_inverse=True)
        texts = [label_text(self.vocabulary.contents[entry]) for entry in used.tolist()]
        return np.array(texts, object)[places].tolist()

    def labels(self) -> list[str]:
        for row, column in np.argwhere(self.kinds <= BLANK)[:1]:
            hint = Message("if there are none, say so with ", Setting("labels"))
            raise InputError(
                Message(f"{self.describe(row, column)} but should hold a label; ", hint)
            )
        return self.texts()

    def refuse_ragged(self) -> None:
        lengths = (self.kinds != ABSENT).sum(axis=1)
        if lengths.min() < lengths.max():
            usual = lengths == np.bincount(lengths).argmax()
            odd = usual.argmin()
            other = usual.argmax()
            raise InputError(
                Message(
                    f"row {self.rows[odd] + 1} has {lengths[odd]} values where row "
                    f"{self.rows[other] + 1} has {lengths[other]}: the rows are ragged; ",
                    "correct it, or see ",
                    Setting("delimiter"),
                    " and ",
                    Setting("range"),
                )
            )

    def padded(self, rows: tuple[int, int], columns: tuple[int, int]) -> Self:
        """With absent rows and columns before and after."""
        return replace(
            self,
            entries=np.pad(self.entries, (rows, columns)),
            rows=np.pad(self.rows, rows, "edge"),
            columns=np.pad(self.columns, columns, "edge"),
        )

    def numbers(self, decimal: str | None, notice: Notice) -> Array:
        """The cells' values. A blank or a dash is zero."""
        vocabulary = self.vocabulary
        used = np.flatnonzero(np.bincount(self.entries.ravel()))
        if (vocabulary.kinds[used] == TEXT).any():
            has_units = vocabulary.units.keys() & used.tolist()
            reason = "not a number" + " in the unit of the others; are units mixed?" * bool(
                has_units
            )
            raise self._refusal(vocabulary.kinds == TEXT, reason)
        used = used[vocabulary.kinds[used] == NUMBER].tolist()
        self._check_units(used, notice)
        mark = self._decimal_mark(used, notice) if decimal is None else int(decimal == "comma")
        values: list[Any] = [0] * len(vocabulary.contents)
        for entry in used:
            value = values[entry] = vocabulary.readings[entry][mark]
            if value is None:
                name = ("point", "comma")[mark]
                raise self._refusal(
                    entry, Message(f"not a number with a decimal {name}; see ", Setting("decimal"))
                )
            if not abs(value) < 2**63:
                raise self._refusal(entry, "which does not fit in 64 bits (overflow)")
        rounded = next((entry for entry in used if looks_rounded(vocabulary.contents[entry])), None)
        if rounded:
            notice(str(self._refusal(rounded, "which a spreadsheet may have rounded on saving")))
        return as_array(values, "the table", 1)[self.entries]

    def _check_units(self, used: list[int], notice: Notice) -> None:
        """Numbers with a unit must all have the same. A currency sign may be left off."""
        vocabulary = self.vocabulary
        has_units = any(entry in vocabulary.units for entry in used)
        first: dict[str, int] = {}
        for entry in used:
            unit = vocabulary.units.get(entry) or currency(vocabulary.contents[entry])
            if unit or (has_units and vocabulary.readings[entry][0] != 0):
                first.setdefault(unit, entry)
        if len(first) > 1:
            one, other, *_ = first.values()
            example = excerpt(vocabulary.contents[one])
            raise self._refusal(other, f"but another is {example}: the units are mixed")
        if has_units:
            (unit,) = first
            notice("15% is read as 0.15" if unit == "%" else f"the unit is {excerpt(unit)}")

    def _decimal_mark(self, used: list[int], notice: Notice) -> int:
        """0 for a point and 1 for a comma. One cell that allows only one of them decides."""
        pairs = self.vocabulary.readings
        telling = [entry for entry in used if pairs[entry][0] != pairs[entry][1]]
        commas = sum(pairs[entry][0] is None for entry in telling)
        points = sum(pairs[entry][1] is None for entry in telling)
        if commas or points or not telling:
            return int(commas > points)
        with_comma = [entry for entry in telling if "," in str(self.vocabulary.contents[entry])]
        if with_comma or self.delimiter == ";":
            entry = (with_comma or telling)[0]
            point, comma = pairs[entry]
            choice = Message(
                f"{point} with ",
                Setting("decimal", "point"),
                f" and {comma} with ",
                Setting("decimal", "comma"),
            )
            raise self._refusal(entry, Message("which is ambiguous: it is ", choice))
        if self.delimiter != ",":
            reading = Message(
                "read with a decimal point; if it marks thousands, give ",
                Setting("decimal", "comma"),
            )
            notice(self._refusal(telling[0], reading).message)
        return 0

    def _refusal(self, entries: int | Array, reason: str) -> InputError:
        """Names the first cell that holds an entry of the vocabulary, or one of a mask of them."""
        found = self.entries == entries if isinstance(entries, int) else entries[self.entries]
        row, column = divmod(int(found.argmax()), self.shape[1])
        if self.vocabulary.contents[self.entries[row, column]] == UNCALCULATED:
            fault = "is a formula without a value; open the workbook in a spreadsheet and save it"
            return InputError(f"cell {self.address(row, column)} {fault}")
        return InputError(Message(f"{self.describe(row, column)}, ", reason))
