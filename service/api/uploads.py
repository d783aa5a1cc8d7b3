"""Turns a multipart form into a problem: one problem file, or tables."""

from collections.abc import Callable
from typing import Any

from pydantic import ValidationError
from starlette.datastructures import FormData, UploadFile

from service.api.limits import archive_limits, file_limits, stated, table_limits
from service.api.problems import checked
from service.settings import Settings
from solver_core.formats import (
    TABLES,
    Source,
    TableSettings,
    parse_json,
    read_fields,
)
from solver_core.formats.rules import LIST_FIELDS, REPEATABLE, RULE_INPUTS, Given, fields_with_rules
from solver_core.formats.tables.assembly import join_tables
from solver_core.formats.tables.reader import TableReader
from solver_core.formats.tables.reading import Report
from solver_core.model.errors import InputError, TooLargeError, excerpt, from_validation, listing
from solver_core.model.problem import Problem

PARTS = ("file", "type", *TABLES, *RULE_INPUTS, "fields", "tables")
# A problem that has these is refused without `current`, so they wait until that part is read.
_ABOUT_CURRENT = ("max_relocations", "relocation_cost")


def form_size(form: FormData) -> int:
    return sum(
        len(part) if isinstance(part, str) else part.size or 0 for _, part in form.multi_items()
    )


def form_problem(
    form: FormData, settings: Settings, notice: Callable[[str], None], report: Report
) -> Problem:
    """The problem that a form states, with its warnings.

    Args:
        form: The parts of an upload.
        settings: The limits to keep within.
        notice: Is told each assumption that is made.
        report: Is given the reading of each table.
    """
    _check_parts(form)
    extra = _json_part(form, "fields", settings)
    if kind := _text_part(form, "type", settings).decode(errors="replace"):
        extra["type"] = kind
    try:
        reading = TableSettings.model_validate(_json_part(form, "tables", settings))
    except ValidationError as error:
        raise from_validation(error, TableSettings.model_fields, "tables") from None
    warnings: list[str] = []
    reader = TableReader(reading, table_limits(settings), notice, warnings.append, report)
    rules = _rule_parts(form, settings)
    late = {name: extra.pop(name) for name in _ABOUT_CURRENT if rules and name in extra}
    if "file" in form:
        fields = _file_fields(_file_part(form, "file"), extra, settings, notice)
    else:
        tables = {
            name: _source(_file_part(form, name), name, settings) for name in TABLES if name in form
        }
        fields = join_tables(tables, reader, extra)
    problem = checked(fields, settings)
    if rules:
        fields = fields_with_rules(problem, rules, reader) | late
        problem = checked(fields, settings).with_warnings(problem.warnings)
    if "file" not in form:
        reader.finish()
    return problem.with_warnings(warnings)


def _rule_parts(form: FormData, settings: Settings) -> Given:
    """Each as a file or as typed text. A box that was left empty counts as not given."""
    given: dict[str, list[str | Source]] = {}
    for name, part in form.multi_items():
        if name in RULE_INPUTS and not (isinstance(part, str) and not part.strip()):
            value = part if isinstance(part, str) else _source(part, name, settings)
            given.setdefault(name, []).append(value)
    return given


def _source(upload: UploadFile, name: str, settings: Settings) -> Source:
    _check_text_size(upload, name, settings)
    upload.file.seek(0)
    return Source(upload.filename or name, upload.file.read())


def _check_parts(form: FormData) -> None:
    for name in form:
        if name not in PARTS:
            raise InputError(f"unknown part {excerpt(name)}; the parts are {listing(PARTS)}", name)
        if len(form.getlist(name)) > 1 and name not in REPEATABLE:
            raise InputError(f"the part {name} is given twice", name)
    if ("file" in form) == any(name in form for name in TABLES):
        message = "give either a problem as the part `file`, or tables such as flow and distance"
        raise InputError(message, "file")


def _file_fields(
    upload: UploadFile, extra: dict[str, Any], settings: Settings, notice: Callable[[str], None]
) -> dict[str, Any]:
    upload.file.seek(0)
    is_archive = upload.file.read(2) == b"PK"
    upload.file.seek(0)
    if not is_archive:
        _check_text_size(upload, "file", settings)
    kind = extra.pop("type", None)
    if not isinstance(kind, str | None):
        raise InputError(f"type must be text, not {excerpt(kind)}", "type")
    limits = archive_limits(settings) if is_archive else file_limits(settings)
    own = read_fields(upload.file, upload.filename or "", type=kind, limits=limits, notice=notice)
    for conditions in own.keys() & extra.keys() & LIST_FIELDS:  # add, as --fix does
        kept = own[conditions].tolist() if hasattr(own[conditions], "tolist") else own[conditions]
        if isinstance(kept, list) and isinstance(extra[conditions], list):
            extra[conditions] = [*kept, *extra[conditions]]
    return own | extra


def _file_part(form: FormData, name: str) -> UploadFile:
    part = form[name]
    if isinstance(part, str):
        raise InputError(f"{name} must be a file; with curl, write -F {name}=@PATH", name)
    return part


def _text_part(form: FormData, name: str, settings: Settings) -> bytes:
    part = form.get(name, "")
    if isinstance(part, str):
        return part.encode(errors="replace")
    return _source(part, name, settings).data


def _json_part(form: FormData, name: str, settings: Settings) -> dict[str, Any]:
    text = _text_part(form, name, settings)
    try:
        value = parse_json(text or b"{}", table_limits(settings))
    except InputError as error:
        raise error.within(name, name) from None
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a JSON object, not {excerpt(value)}", name)
    return value


def _check_text_size(upload: UploadFile, name: str, settings: Settings) -> None:
    if (upload.size or 0) > settings.max_text_bytes:
        limit = stated(settings, "max_text_bytes")
        raise TooLargeError(f"{name} has {upload.size:,} bytes; except for .npz, {limit}", name)
