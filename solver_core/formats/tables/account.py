"""The state of one table's reading: how it is to be read, and what has been taken so far."""

from dataclasses import dataclass, field, replace

from solver_core.formats.limits import Notice, ReadLimits
from solver_core.formats.tables.cells import Cells
from solver_core.formats.tables.reading import ColumnReading, TableLayout, TableReading
from solver_core.formats.tables.settings import ROLES, TableSettings
from solver_core.formats.tables.workbook import Workbook
from solver_core.model.arrays import Array
from solver_core.model.errors import excerpt, listing

# Enough for a preview, and a bound on the reply for a large matrix.
_SHOWN_COLUMNS = 50
_SHOWN_CELLS = 4


@dataclass
class Account:
    """What has been taken from a table. Columns are counted as in the file, from 0."""

    layout: TableLayout | None = None
    content: Cells | None = None
    top: int = 0  # 1 if the content opens with a heading
    roles: dict[str, int] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    matched: set[str] = field(default_factory=set)  # the settings that found something to settle
    gap: str | None = None  # a pair of locations whose distance is blank or a dash
    has_direction: bool = False  # totals, or a pivot's axes, tell rows from columns
    tally: str = ""  # how many rules of each kind a table of rules holds
    resources: list[int] = field(default_factory=list)
    sheet: tuple[Workbook, str] | None = None

    def columns(self) -> list[ColumnReading]:
        if self.content is None:
            return []
        shown = self.content[: self.top + _SHOWN_CELLS, :_SHOWN_COLUMNS]
        role_of = {column: role for role, column in self.roles.items()}
        role_of |= dict.fromkeys(self.resources, "amount")
        return [
            ColumnReading(
                letter=shown.letter(k),
                heading="".join(shown[: self.top, [k]].texts())[:80],
                samples=[text[:80] for text in shown[self.top :, [k]].texts()],
                role=role_of.get(int(column)),
            )
            for k, column in enumerate(shown.columns)
        ]

    def name(self, column: int) -> str:
        """A `column` by its heading, or else by its letter."""
        assert self.content is not None
        cells = self.content[: self.top, self.content.columns == column]
        heading = "".join(cells.texts())
        return excerpt(heading) if heading else f"column {cells.letter(0)}"

    def omissions(self) -> str:
        """The end of a summary: the rows and columns that have no role."""
        names = list(self.left_out)
        if self.roles and self.content is not None:
            used = {*self.roles.values(), *self.resources}
            unused = [k for k in self.content.columns.tolist() if k not in used]
            names += map(self.name, unused)
        return f"; left out {listing(names)}" if names else ""


@dataclass(frozen=True)
class Reading:
    """Which table is being read, and how."""

    table: str
    settings: TableSettings
    limits: ReadLimits
    notice: Notice
    warn: Notice
    account: Account = field(default_factory=Account)

    def numbers(self, cells: Cells) -> Array:
        return cells.numbers(self.settings.decimal, self.notice)

    def quietly(self) -> "Reading":
        """For a look ahead, whose assumptions the real reading will state."""
        return replace(self, notice=lambda _: None)

    def report(self, summary: str) -> TableReading:
        """The account for the user, with its `summary`."""
        has_roles = self.account.content is not None and self.account.layout != "matrix"
        return TableReading(
            table=self.table,
            summary=summary,
            layout=self.account.layout,
            columns=self.account.columns(),
            roles=list(ROLES[self.table]) if has_roles or not summary else [],
        )
