"""The rows of CSV, TSV and space-separated text."""

import csv
import io
import re
from itertools import islice

from solver_core.model.errors import InputError, excerpt

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# A comma is often a decimal mark beside the others, so it comes last.
_CANDIDATES = "\t;|,"
_DECLARATION = re.compile(r'"?sep=(.)"?[ \t]*(?=[\r\n])', re.IGNORECASE)
_COMMENTS = re.compile(r"(?:(?:#[ #]|#(?=[\r\n])|//)[^\r\n]*+|[\r\n]++)*+")
_QUOTED = re.compile(r'(?:^|(?<=[\t;|, \r\n]))"(?:[^"]++|"")*+"')
# Tabs that only pad another delimiter. A mark at the end of a line separates nothing.
_PADDED = re.compile(r"[,;]\t+\S|\t[,;]\s*\S")
_SAMPLE_LINES = 60


def delimited_rows(text: str, delimiter: str | None) -> tuple[list[list[str]], str]:
    """The rows, and the delimiter that was used. Comments above them become empty rows."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if declared := _DECLARATION.match(text):
        delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    comments = _COMMENTS.match(text)
    assert comments
    text = "\n" * comments[0].count("\n") + text[comments.end() :]
    delimiter = _NAMED.get(delimiter, delimiter) if delimiter else _sniffed(text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        message = f"delimiter is {excerpt(delimiter)} but must be one character, tab or space"
        raise InputError(message, "delimiter")
    if delimiter == " ":
        text = "\n".join(line.replace("\t", " ").strip() for line in text.split("\n"))
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(text + "\n"), delimiter=delimiter, skipinitialspace=True)
    try:
        rows.extend(reader)
    except csv.Error:
        raise InputError(
            f"row {len(rows) + 1} has a cell that never ends; is a quote open?"
        ) from None
    if rows and rows[-1] and rows[-1][-1].endswith("\n"):
        raise InputError(f"row {len(rows)} opens a quote that is never closed")
    return rows, delimiter


def _sniffed(text: str) -> str:
    lines = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES))
    lines = [line for line in _QUOTED.sub("x", "".join(lines)).split("\n") if line.strip()]
    # Titles and notes may hold any mark; lines with a digit are more likely the table's.
    lines = [line for line in lines if re.search(r"\d", line)] or lines
    for candidate in _CANDIDATES:
        holding = [line for line in lines if candidate in line]
        padding = candidate == "\t" and all(map(_PADDED.search, holding))
        if 2 * len(holding) >= len(lines) + (candidate != ",") and not padding:
            return candidate
    return " "
