"""The columns of a list, and the role of each.

A setting decides first, then the headings, then what the cells hold, and position comes last. Where
two columns could have a role, the table is refused.
"""

import re

import numpy as np

from solver_core.formats.tables import ratings
from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import BLANK, DASH, NUMBER, TEXT, Cells, mostly_text
from solver_core.formats.tables.headings import WORDS, best_headed, is_id
from solver_core.formats.tables.reading import TableLayout
from solver_core.formats.tables.units import singulars
from solver_core.model.errors import InputError, Message, Setting, excerpt, listing

# Text that stands where a number was meant: an error, a formula, or a number with a remark.
_FAILED_NUMBER = re.compile(
    r"#[A-Z]|=|(?:-?inf|nan|n/?a|null|\?+)$|[~≈<>]\s*\d|-?\d[\d.,]*\s+\D+$", re.IGNORECASE
)
_YEAR_OR_DATE = re.compile(r"(?:199|20[0-4])\d(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?")
_MEASURES = {"mm", "cm", "m", "km", "ft", "yd", "mi", "g", "kg", "t", "lb", "s", "min", "h"}
# Serial numbers have four digits or more, and lie within a tenth of each other. Amounts rarely do.
_LEAST_SERIAL = 1000
_SERIAL_SPREAD = 1.1
_SAMPLE = 200  # cells that are enough to tell what a column holds


class Columns:
    """A list's columns, each known by its place in the content.

    Args:
        content: The table, without empty rows and columns.
        top: 1 if its first row is a heading, or else 0.
        reading: Its account is told each role that is given.
        layout: What kind of list this is.
    """

    def __init__(self, content: Cells, top: int, reading: Reading, layout: TableLayout) -> None:
        self.headings = content[:top, :].texts()
        self.body = content[top:, :]
        self.reading = reading
        self.roles: dict[str, int] = {}
        self.resources: list[int] = []
        reading.account.layout = layout
        reading.account.content = content
        reading.account.top = top
        for role, column in chosen_columns(content, top, reading).items():
            if column in self.roles.values():
                fault = f"{self.name(column)} is given two roles; see "
                raise InputError(Message(fault, Setting("columns")))
            self.give(role, column)

    def __getitem__(self, role: str) -> Cells:
        return self.body[:, [self.roles[role]]]

    def give(self, role: str, column: int) -> None:
        self.roles[role] = column
        self.reading.account.roles[role] = int(self.body.columns[column])

    def free(self) -> list[int]:
        taken = {*self.roles.values(), *self.resources}
        return [k for k in range(self.body.shape[1]) if k not in taken]

    def name(self, column: int) -> str:
        return self.reading.account.name(self.body.columns[column])

    def heading(self, column: int) -> str:
        return self.headings[column] if self.headings else ""

    def texts(self, column: int) -> list[str]:
        return self.body[:, [column]].texts()

    def holds_words(self, column: int) -> bool:
        """Whether a `column` is text, and not numbers that fail to parse."""
        cells = self.body[:, [column]]
        if not mostly_text(cells.kinds):
            return False
        texts = list(filter(None, cells[:_SAMPLE, :].texts()))
        return 2 * sum(bool(_FAILED_NUMBER.match(text)) for text in texts) <= len(texts)

    def _whole_numbers(self, column: int) -> list[int]:
        """The first numbers of a `column`, if it holds nothing else. "1." counts as 1."""
        texts = [text.removesuffix(".") for text in self.body[:_SAMPLE, [column]].texts()]
        texts = [text for text in texts if text and text.casefold() not in WORDS["total"]]
        are_whole = all(text.isdecimal() and len(text) < 19 for text in texts)
        return list(map(int, texts)) if are_whole else []

    def is_running(self, column: int) -> bool:
        """Whether a `column` goes up by one from row to row."""
        numbers = self._whole_numbers(column)
        is_telling = len(numbers) > 2 or numbers[:1] in ([0], [1])
        return is_telling and bool((np.diff(numbers) == 1).all())

    def _is_serial(self, column: int) -> bool:
        """Whether a `column` looks like order numbers, years or dates, whatever its heading."""
        numbers = self._whole_numbers(column)
        if len(numbers) < 2 or not self.headings or self._is_named_amount(column):
            return False
        if all(_YEAR_OR_DATE.fullmatch(str(number)) for number in numbers):
            return True
        are_close = min(numbers) >= _LEAST_SERIAL and max(numbers) < _SERIAL_SPREAD * min(numbers)
        are_round = not any(number % 10 for number in numbers)
        return are_close and not are_round and len(set(numbers)) == len(numbers)

    def _is_leading(self, column: int) -> bool:
        labels = [self.roles[role] for role in ("from", "label") if role in self.roles]
        return column < min(labels, default=0)

    def _is_named_amount(self, column: int) -> bool:
        return column in best_headed(self.headings, self._amount_words())

    def is_identifier(self, column: int) -> bool:
        """An id by its heading, or a running number or an index that stands before the labels."""
        if is_id(self.heading(column)):
            return True
        is_index = column == 0 and self.headings[:1] == [""] and bool(self._whole_numbers(0))
        is_numbering = is_index or self.is_running(column)
        return is_numbering and self._is_leading(column) and not self._is_named_amount(column)

    def undecided(self, role: str, candidates: list[int]) -> InputError:
        """A refusal that shows each reading, and the setting that chooses."""
        shown = listing(
            (f"{self.name(k)} ({', '.join(self._samples(k))})" for k in candidates), most=6
        )
        choice = f"{self.reading.table}.{role}={self.body.letter(candidates[0])}"
        fault = f"{shown} could {'each ' * (len(candidates) > 1)}be the column '{role}'; "
        other = (" or ", Setting("column")) if role == "amount" else ()
        return InputError(Message(fault, "choose with ", Setting("columns", choice), *other))

    def _samples(self, column: int) -> list[str]:
        return [excerpt(text, 20) for text in self.body[:2, [column]].texts()]

    def _amount_words(self) -> str:
        return self.reading.table if self.reading.table in WORDS else "x"

    def find_amount(self, required: bool = True) -> None:
        """Gives the role "amount", unless no column holds amounts and none is `required`."""
        if "amount" not in self.roles:
            self._choose_amount(required)
        if "amount" in self.roles:
            self._refuse_mixed_units()

    def _choose_amount(self, required: bool) -> None:
        free = self.free()
        serial = [k for k in free if self._is_serial(k)]
        ids = [k for k in free if self.is_identifier(k) or (k in serial and self._is_leading(k))]
        # A refusal suggests the first candidate, so the doubtful ones come last.
        others = sorted((k for k in free if k not in ids), key=serial.__contains__)
        self._refuse_strays(others)
        whole = WORDS[self._amount_words()]
        found = [
            k
            for k in others
            if not self.holds_words(k)
            or self.heading(k).casefold() in whole
            or ratings.is_column(self.body[:, [k]], self.reading)
        ]
        if len(found) > 1:
            named = [k for k in best_headed(self.headings, self._amount_words()) if k in found]
            if len(named) != 1:
                raise self.undecided("amount", found)
            found = named
            note = f"read the column {self.name(found[0])}; for another, give "
            self.reading.notice(Message(note, Setting("column")))
        if not found and required:
            if not free:
                raise InputError("the list has no column of amounts")
            if not others:
                raise InputError(
                    Message("the list has no column of amounts: ", self._doubt(ids[0]))
                )
            if len(others) > 1:
                raise self.undecided("amount", others)
            found = others  # which is then refused at its first cell that is no number
        if found:
            self.give("amount", found[0])
            if found[0] in serial:
                doubt = "is read as amounts, but its numbers look like ids or dates"
                self.reading.warn(f"{self.name(found[0])} {doubt}")

    def _doubt(self, column: int) -> Message:
        choice = Setting("columns", f"{self.reading.table}.amount={self.body.letter(column)}")
        return Message(f"{self.name(column)} seems to hold ids or dates; if not, give ", choice)

    def _refuse_mixed_units(self) -> None:
        """A column of units, known by its heading or by its cells, must hold only one."""
        for k in filter(self.holds_words, self.free()):
            units = list(dict.fromkeys(singulars(filter(None, self.texts(k))).values()))
            is_headed = self.heading(k).casefold() in WORDS["unit"]
            if len(units) > 1 and (is_headed or _MEASURES.issuperset(units)):
                shown = listing(map(excerpt, units), most=5)
                fault = f"{self.name(k)} holds {shown}: the units are mixed; convert the amounts"
                raise InputError(
                    Message(fault, ", or leave that column out with ", Setting("range"))
                )

    def _refuse_strays(self, columns: list[int]) -> None:
        """A decimal comma in a comma-separated row makes a column without a heading."""
        for k in columns if self.headings and len(columns) > 1 else ():
            if not self.headings[k] and not self.holds_words(k):
                row = int((self.body.kinds[:, k] > BLANK).argmax())
                fault = f"{self.body.describe(row, k)}, under no heading; see "
                raise InputError(Message(fault, Setting("delimiter"), ", ", Setting("range")))

    def drop_totals(self, rows: list[int]) -> None:
        """Leaves out `rows` that hold the sums of others."""
        numbers = listing(map(str, self.body.rows[rows] + 1), most=5)
        place = f"{'rows' if len(rows) > 1 else 'row'} {numbers}"
        self.reading.account.left_out.append(f"the totals in {place}")
        self.reading.notice(f"skipped {place}, the sum of the others")
        self.body = self.body[~np.isin(np.arange(self.body.shape[0]), rows), :]


def has_heading(content: Cells, reading: Reading) -> int:
    """1 if the first row of a list's `content` is its heading, or else 0."""
    if reading.settings.labels:
        return int(reading.settings.labels in ("top", "both"))
    kinds = content.kinds[0]
    return int(NUMBER not in kinds and kinds[-1] != DASH and TEXT in kinds)


def chosen_columns(content: Cells, top: int, reading: Reading) -> dict[str, int]:
    """The columns of `content` that the settings give a role. `top` is 1 if it has a heading."""
    headings = content[:top, :].texts()
    chosen = {}
    for choice in reading.settings.column_choices(reading.table):
        wanted = choice.column
        names = (
            headings,
            [text.casefold() for text in headings],
            [content.letter(k).casefold() for k in range(content.shape[1])],
            [str(column + 1) for column in content.columns],
        )
        keys = (wanted, *[wanted.casefold()] * 3)
        found = [own.index(key) for own, key in zip(names, keys, strict=True) if key in own]
        if found:
            chosen[choice.role] = found[0]
            reading.account.matched.add(choice.text)
        elif choice.table:
            fault = f"no column is headed {excerpt(wanted)}; see "
            raise InputError(Message(fault, Setting("columns")))
    return chosen
