"""Text for a terminal. Users' labels pass through here, so none of it is read as markup."""

import sys
from collections.abc import Iterable, Sequence


def plain(text: object) -> str:
    """The text with control characters spelled out, so that it cannot steer the terminal."""
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in str(text)
    )


def say(message: str) -> None:
    """A line for the person, on standard error, apart from the results."""
    # In one write, so that no other line can come between the text and its end.
    print(plain(message) + "\n", end="", file=sys.stderr, flush=True)


def number(value: int | float) -> str:
    """An objective as it can be pasted into `--target`: exact if whole, and with no separators."""
    return str(value) if isinstance(value, int) else f"{value:.12g}"


def seconds(value: float) -> str:
    return f"{value:.2f} s" if value < 10 else f"{value:.1f} s"


def table(rows: Iterable[Sequence[object]], right: Sequence[int] = ()) -> str:
    """Rows in aligned columns, never wrapped or cut. The columns in `right` hold numbers."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [gaps[k] + cell if k in right else cell + gaps[k] for k, cell in enumerate(row)]
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
