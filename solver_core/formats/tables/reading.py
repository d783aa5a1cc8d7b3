"""What was taken from each table, to show to the user."""

from collections.abc import Callable
from typing import Literal

from pydantic import BaseModel, Field

TableLayout = Literal["matrix", "edges", "list", "points", "rules", "graph", "json"]


class ColumnReading(BaseModel):
    """One column of a table, and what it was used for."""

    letter: str = Field(description="As a spreadsheet names the column; `columns` takes it")
    heading: str = Field(description="Empty if the column has none")
    samples: list[str] = Field(description="Its first few cells")
    role: str | None = Field(None, description="One of the table's `roles`, or null for none")


class TableReading(BaseModel):
    """What was taken from one table, or how far the reading came before it was refused."""

    table: str = Field(description="The table's name, such as flow")
    summary: str = Field("", description="One line on what was read; empty if it was refused")
    layout: TableLayout | None = Field(None, description="Null if it could not be told")
    columns: list[ColumnReading] = Field([], description="The first columns that hold something")
    roles: list[str] = Field([], description="The roles that `columns` can give in this table")


Report = Callable[[TableReading], None]
