"""Short forms of a problem's matrices."""

from typing import Any


def expand(fields: dict[str, Any], max_cells: int | None) -> dict[str, Any]:
    return fields
