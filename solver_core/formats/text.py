"""The one place where files are opened and bytes become text."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from solver_core.formats.limits import Notice
from solver_core.model.errors import InputError, Message, Setting, excerpt

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd", b"BZh91AY")  # gzip, xz, zstd, bzip2
_GIVE_ENCODING = Message("give ", Setting("encoding"))


@contextmanager
def reading(path: FilePath) -> Iterator[BinaryIO]:
    try:
        with Path(path).open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}", "file") from None


@contextmanager
def writing(path: FilePath) -> Iterator[BinaryIO]:
    try:
        with Path(path).open("wb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}", "output") from None


def extension(name: FilePath) -> str:
    return Path(name).suffix.lower()


def about(name: str, notice: Notice | None) -> Notice | None:
    """`notice`, with each note opened by the name of a file."""
    return notice and (lambda note: notice(Message(f"{name}: ", note)))


def decode(
    data: bytes,
    encoding: str | None = None,
    notice: Notice | None = None,
    remedy: str = _GIVE_ENCODING,
) -> str:
    """Text without its byte-order mark. What is not Unicode is taken for Windows-1252.

    Args:
        data: A file's content.
        encoding: Its encoding, if the user gave one.
        notice: Is told if the encoding had to be guessed.
        remedy: What the user can do about a wrong guess.
    """
    if data.startswith(_COMPRESSED):
        raise InputError("the file is compressed; unpack it first", "file")
    chosen = encoding or _unicode_encoding(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"unknown encoding {excerpt(chosen)}", "encoding") from None
    except UnicodeError:
        if encoding or chosen != "utf-8":
            raise InputError(f"the file is not valid {chosen} text", "encoding") from None
        text = data.decode("cp1252", errors="replace")
        if notice:
            notice(Message("not UTF-8, so read as Windows-1252; if names look wrong, ", remedy))
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("the file is neither text nor a format that can be read", "file")
    return text


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
