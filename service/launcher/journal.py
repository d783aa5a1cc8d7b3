"""Reads the embedded store's append-only files, which are a journal of its changes.

A manifest names a base file and the files of later commands. The base is usually a snapshot, which
only the server can read. The others hold commands in Redis's protocol, which has no checksum.
"""

import mmap
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

FOLDER = "appendonlydir"
MANIFEST = "appendonly.aof.manifest"
BLOCK = 1 << 20  # bytes that are read at a time
_LONGEST_HEADER = 32  # a mark, a number and the end of the line
_TRANSACTION_END = b"\r\n*1\r\n$4\r\nEXEC\r\n"
_ENTRY = re.compile(rb"^file ([\w.-]+) seq \d+ type [bi]\b", re.MULTILINE)


class Scan(NamedTuple):
    sound: int  # bytes from the start that are whole commands and whole transactions
    size: int
    damaged: bool  # whether the rest is anything but one unfinished write and zeros


def file_names(manifest: bytes) -> list[str]:
    """The files that the server loads, in order."""
    return [name.decode() for name in _ENTRY.findall(manifest)]


def drop_zero_tail(data_dir: Path) -> int:
    """Cuts off the zeros that a power cut can leave, and returns their number.

    No command ends with a zero, so nothing is lost. The server drops an unfinished write itself.
    """
    with suppress(FileNotFoundError):
        for name in file_names((data_dir / FOLDER / MANIFEST).read_bytes())[-1:]:
            if name.endswith(".aof"):
                with (data_dir / FOLDER / name).open("r+b") as file:
                    size = file.seek(0, os.SEEK_END)
                    if (end := _end_of_data(file)) < size:
                        file.truncate(end)
                    return size - end
    return 0


def cuts(files: list[Path]) -> list[tuple[Path, int]]:
    """The first damaged file and those after it, each with the bytes of it that can stay."""
    for index, path in enumerate(files):
        if path.suffix == ".aof":
            found = scan(path)
            later = files[index + 1 :]
            # Only the last file may end with an unfinished write.
            if found.damaged or (later and found.sound < found.size):
                return [(path, found.sound), *((other, 0) for other in later)]
    return []


def is_damaged(data_dir: Path) -> bool:
    """Whether the commands are damaged. A file that is missing is for the server to report."""
    with suppress(FileNotFoundError):
        names = file_names((data_dir / FOLDER / MANIFEST).read_bytes())
        return bool(cuts([data_dir / FOLDER / name for name in names]))
    return False


def scan(path: Path) -> Scan:
    """Finds how much of a file of commands is sound."""
    size = path.stat().st_size
    sound = 0
    in_transaction = False
    with path.open("rb") as file:
        end = _end_of_data(file)
        file.seek(0)
        try:
            while True:
                name = _read_command(file, end)
                if name in (b"MULTI", b"EXEC"):
                    in_transaction = name == b"MULTI"
                if not in_transaction:
                    sound = file.tell()
        except EOFError:
            return Scan(sound, size, damaged=False)
        except ValueError:
            return Scan(sound, size, damaged=True)


def _end_of_data(file: BinaryIO) -> int:
    end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(end - BLOCK, 0))
        if data := file.read(end - start).rstrip(b"\0"):
            return start + len(data)
        end = start
    return 0


def _read_command(file: BinaryIO, end: int) -> bytes:
    """Passes over one command, and returns its name."""
    name = b""
    for index in range(_read_header(file, b"*", end)):
        length = _read_header(file, b"$", end)
        if file.tell() + length + 2 > end:
            if _transaction_ends_later(file):
                raise ValueError("an argument's length reaches over later commands")
            raise EOFError
        if index == 0:
            name = file.read(length)
        else:
            file.seek(length, os.SEEK_CUR)
        if file.read(2) != b"\r\n":
            raise ValueError("an argument is not as long as its header says")
    if not name.isascii() or not name.isalpha():
        raise ValueError("a command has no name")
    return name.upper()


def _transaction_ends_later(file: BinaryIO) -> bool:
    """Tells a damaged length from an unfinished write, which nothing can follow."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return data.find(_TRANSACTION_END, file.tell()) >= 0


def _read_header(file: BinaryIO, mark: bytes, end: int) -> int:
    line = file.readline(min(_LONGEST_HEADER, end - file.tell()))
    if line.startswith(mark) and line.endswith(b"\r\n") and line[1:-2].isdigit():
        return int(line[1:-2])
    if file.tell() == end and re.fullmatch(rb"([*$]\d*\r?)?", line):
        raise EOFError
    raise ValueError("a header is malformed")
