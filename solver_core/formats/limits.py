"""Bounds on what a file may make us build."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass

from solver_core.model.errors import TooLargeError

Notice = Callable[[str], None]


@dataclass(frozen=True)
class ReadLimits:
    """Past one of these a reader raises `TooLargeError`, before the memory is spent."""

    max_unpacked_bytes: int | None = None  # of an .npz or .xlsx archive
    max_nesting: int = 32  # of JSON lists and objects
    max_cells: int | None = None  # of each matrix

    @property
    def max_table_cells(self) -> int | None:
        """A table also holds labels, titles and margins."""
        return None if self.max_cells is None else self.max_cells * 5 // 4 + 10_000

    def check_archive(self, archive: zipfile.ZipFile) -> None:
        """The sizes can be trusted: `zipfile` never yields more than a member declares."""
        size = sum(member.file_size for member in archive.infolist())
        if self.max_unpacked_bytes is not None and size > self.max_unpacked_bytes:
            limit = f"the limit is {self.max_unpacked_bytes:,}"
            raise TooLargeError(f"the file unpacks to {size:,} bytes; {limit}", "file")


NO_LIMITS = ReadLimits()
