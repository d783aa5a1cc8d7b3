"""A whole problem in one file. Its content decides how it is read, its name how it is written."""

import io
from pathlib import Path
from typing import Any, BinaryIO

from solver_core.formats.json_text import parse_json, render_json
from solver_core.formats.limits import NO_LIMITS, Notice, ReadLimits
from solver_core.formats.npz import COMPACT_VERSION, PLAIN_VERSION, read_npz
from solver_core.formats.npz_writing import write_npz
from solver_core.formats.qaplib import read_numbers, render_numbers
from solver_core.formats.text import FilePath, about, decode, extension, reading, writing
from solver_core.model.errors import InputError, Message, Setting, TooLargeError, excerpt
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem


def read_problem(
    path: FilePath, *, type: str | None = None, notice: Notice | None = None
) -> Problem:
    """Reads a problem from JSON, .npz, QAPLIB text or Cordeau's text.

    Args:
        path: The file.
        type: The problem type to read it as, in place of the file's own.
        notice: Is told each assumption that is made.
    """
    with reading(path) as file:
        return parse_problem(read_fields(file, Path(path).name, type=type, notice=notice))


def read_fields(
    data: bytes | BinaryIO,
    name: str,
    *,
    type: str | None = None,
    limits: ReadLimits = NO_LIMITS,
    notice: Notice | None = None,
) -> dict[str, Any]:
    """The fields in a problem file, for `parse_problem` to check.

    Args:
        data: The file's content.
        name: The file's name, whose extension settles what the content leaves open.
        type: The problem type to read it as, in place of the file's own.
        limits: How much the file may make us build.
        notice: Is told each assumption that is made.
    """
    file = io.BytesIO(data) if isinstance(data, bytes | bytearray) else data
    if not file.seekable():
        file = io.BytesIO(file.read())
    if extension(name) in (".xlsx", ".xls", ".ods"):
        raise InputError(
            Message(
                "a workbook is not a whole problem; read it as the tables ",
                Setting("flow"),
                " and ",
                Setting("distance"),
            ),
            "file",
        )
    is_archive = file.read(2) == b"PK"
    file.seek(0)
    if is_archive or extension(name) == ".npz":
        fields = read_npz(file, limits)
    else:
        content = file.read()
        opening = content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
        if extension(name) != ".json" and not opening.startswith((b"{", b"[")):
            try:
                return read_numbers(decode(content), type, limits)
            except InputError as error:
                raise _pointing_to_tables(error, name) from None
        fields = parse_json(content, limits, about(name, notice))
    if not isinstance(fields, dict):
        raise InputError(f"a problem must be an object with a type, not {excerpt(fields)}", "file")
    version = fields.pop("format_version", PLAIN_VERSION)
    if not isinstance(version, int) or not PLAIN_VERSION <= version <= COMPACT_VERSION:
        message = f"the file's format_version is not {PLAIN_VERSION} to {COMPACT_VERSION}"
        message += ", the ones that this release reads"
        raise InputError(message, "format_version")
    own_type = fields.get("type")
    if notice and type and isinstance(own_type, str) and own_type != type:
        notice(f"the file's type is {excerpt(own_type)}; it is read as {excerpt(type)}")
    return {**fields, "type": type} if type else fields


def _pointing_to_tables(error: InputError, name: str) -> InputError:
    """A CSV or a graph is one table, so what it lacks as QAPLIB text would mislead."""
    if extension(name) in (".mtx", ".graph", ".metis"):
        return InputError(
            Message("a graph is no whole problem; give it as ", Setting("flow")), "file"
        )
    if extension(name) not in (".csv", ".tsv") or isinstance(error, TooLargeError):
        return error
    fault = "a table from a spreadsheet is no whole problem, but one of the tables "
    return InputError(Message(fault, Setting("flow"), " and ", Setting("distance")), "file")


def write_problem(problem: Problem, path: FilePath) -> None:
    """Writes a problem to a file.

    Args:
        problem: The problem.
        path: The file. Its extension chooses .json, .npz, or plain numbers (.dat or .txt).
    """
    suffix = extension(path)
    if suffix == ".npz":
        with writing(path) as file:
            write_npz(problem, file)
        return
    if suffix == ".json":
        content = render_json(problem)
    elif suffix in (".dat", ".txt"):
        content = render_numbers(problem)
    else:
        message = f"a problem is written as .json, .npz, .dat or .txt, not {excerpt(suffix)}"
        raise InputError(message, "output")
    with writing(path) as file:
        file.write(content)
