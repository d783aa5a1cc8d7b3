"""Makes table files and reads them, for the tests of tables."""

import io

from openpyxl import Workbook

from solver_core.formats import TABLES, ReadLimits, Source, TableSettings, fields_from_tables
from solver_core.model.parsing import parse_problem

BARE = "0,1200,2.5\n3,0,0\n0,-4,0\n"


def source(content):
    if isinstance(content, Source):
        return content
    return Source("table.csv", content.encode() if isinstance(content, str) else content)


def read(limits=None, extra=None, **given):
    """The problem and the notices; locations are on a grid unless something else is given."""
    tables = {name: source(given.pop(name)) for name in TABLES if name in given}
    if extra is None:
        placed = {"distance", "coordinates"} & tables.keys() or "groups" in given
        extra = {} if placed else {"grid": "3x3", "metric": "manhattan"}
    notes = []
    fields = fields_from_tables(
        tables,
        TableSettings.parse(given),
        extra=extra,
        limits=limits or ReadLimits(),
        notice=notes.append,
    )
    return parse_problem(fields), " | ".join(notes)


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return Source("book.xlsx", file.getvalue())
