"""Numbers as people and spreadsheets write them."""

import re
from decimal import Decimal
from functools import partial

from solver_core.formats.tables.workbook import Cell

Number = int | float

_CURRENCY = "$€£¥₹"
_CURRENCY_SIGN = re.compile(f"[{_CURRENCY}]")
_DASH = re.compile(rf"[{_CURRENCY}]?\s*[-‐‑‒–—−]{{1,3}}\s*[{_CURRENCY}]?")
_WRAPPED = re.compile(r"""^="(.*)"$|^'(.*)$""")
_SIGNS = str.maketrans("−–０１２３４５６７８９．", "--0123456789.", _CURRENCY)
# The common case, for speed. Three decimals might be thousands, and ".0" is a whole number.
_PLAIN_FRACTION = re.compile(r"-?\d+([.,])(?!\d{3}$)\d*[1-9]", re.ASCII)
_ROUNDED = re.compile(r"-?\d[.,]\d{3,5}E\+[1-9]\d")
_GAPS = "'’ \u00a0\u202f\u2009"


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{group}{_GAPS}])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[+-]?)\s*(?P<whole>{grouped}|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<exponent>[eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )


def _read(pattern: re.Pattern[str], text: str) -> Number | None:
    match = pattern.fullmatch(text)
    if not match:
        return None
    whole = match["whole"].replace(match["gap"] or " ", "")
    value = Decimal(
        f"{match['sign']}{whole or 0}.{match['fraction'] or 0}{match['exponent'] or ''}"
    )
    return int(value) if value == value.to_integral_value() else float(value)


_READERS = (partial(_read, _pattern(".", ",")), partial(_read, _pattern(",", ".")))


def readings(cell: Cell) -> tuple[Number | None, Number | None]:
    """A cell's value if the decimal mark is a point, and if it is a comma; None: no number."""
    if not isinstance(cell, str):
        return cell, cell
    if len(cell) > 100:
        return None, None
    if cell.isascii() and cell.isdigit():
        return (int(cell),) * 2
    if plain := _PLAIN_FRACTION.fullmatch(cell):
        value = float(cell.replace(",", "."))
        return (value, None) if plain[1] == "." else (None, value)
    text = _WRAPPED.sub(r"\1\2", cell).translate(_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):  # SAP's
        text = "-" + text[:-1]
    point, comma = (read(text) for read in _READERS)
    return point, comma


def currency(cell: Cell) -> str:
    """The currency sign that a `cell` holds, or else an empty string."""
    found = isinstance(cell, str) and _CURRENCY_SIGN.search(cell)
    return found[0] if found else ""


def is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 20 and _DASH.fullmatch(cell) is not None


def looks_rounded(cell: Cell) -> bool:
    """Excel saves 100272945963 to CSV as it shows it: 1.00273E+11."""
    return isinstance(cell, str) and _ROUNDED.fullmatch(cell) is not None
