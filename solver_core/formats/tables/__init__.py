"""Problems from tables as people save them.

`sources` finds a table's cells in a file, `matrices` and `lists` read them by their layout, and
`assembly` joins the tables. What a file leaves open is refused with the setting that settles it, or
assumed and stated.
"""

from solver_core.formats.tables.assembly import fields_from_tables
from solver_core.formats.tables.reading import ColumnReading, TableReading
from solver_core.formats.tables.settings import TABLES, Source, TableSettings

__all__ = [
    "TABLES",
    "ColumnReading",
    "Source",
    "TableReading",
    "TableSettings",
    "fields_from_tables",
]
