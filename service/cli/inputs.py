"""From flags to a problem and its options."""

import json
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

from service.cli.flags import flag_name
from service.readings import summaries_to
from solver_core import formats
from solver_core.formats.qaplib import number
from solver_core.formats.rules import RULE_INPUTS, fields_with_rules
from solver_core.formats.tables.assembly import join_tables
from solver_core.formats.tables.reader import TableReader
from solver_core.formats.tables.reading import Report
from solver_core.formats.tables.settings import PROBLEM_SETTINGS, RULE_TABLES
from solver_core.formats.text import reading
from solver_core.model.errors import InputError, Setting, excerpt, listing, worded
from solver_core.model.options import Options
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem

Notice = Callable[[str], None]

_WITH_A_FILE = ("type", "maximize", *RULE_INPUTS)
# With a whole problem, the settings for tables serve those of its rules.
_READING = formats.TableSettings.model_fields.keys() - set(PROBLEM_SETTINGS)


def load_problem(
    file: Path | None, flags: dict[str, Any], notice: Notice, report: Report | None = None
) -> Problem:
    """The problem that the command line states. Its messages name settings by their flags.

    Args:
        file: A whole problem, or None if the flags give tables.
        flags: The flags that were given, by name.
        notice: Is told each assumption that is made.
        report: Is given the reading of each table. Without it, `notice` is told each in a line.
    """

    def say(note: str) -> None:
        notice(worded(note, _as_flag))

    try:
        return _problem(file, flags, say, report or summaries_to(say)).reworded(_as_flag)
    except InputError as error:
        raise type(error)(worded(error.message, _as_flag), error.field) from None


def _as_flag(setting: Setting) -> str:
    flag = flag_name(setting.name)
    return flag if setting.value is None else f"{flag} {setting.value}"


def _problem(file: Path | None, flags: dict[str, Any], notice: Notice, report: Report) -> Problem:
    names = flags.keys() & formats.TableSettings.model_fields
    settings = formats.TableSettings.parse({name: flags[name] for name in names})
    warnings: list[str] = []
    reader = TableReader(settings, notice=notice, warn=warnings.append, report=report)
    fields = _table_fields(flags, reader) if file is None else _file_fields(file, flags, notice)
    problem = parse_problem(fields)
    rules = {
        name: [_source(value) if isinstance(value, Path) else str(value) for value in values]
        for name, values in _values(flags).items()
        if name in RULE_INPUTS
    }
    if rules:
        fields = fields_with_rules(problem, rules, reader, flag_name)
        problem = parse_problem(fields).with_warnings(problem.warnings)
    reader.finish()
    return problem.with_warnings(warnings)


def _file_fields(file: Path, flags: dict[str, Any], notice: Notice) -> dict[str, Any]:
    allowed = {*_WITH_A_FILE, *(_READING if flags.keys() & RULE_TABLES else ())}
    if stray := [flag_name(name) for name in flags if name not in allowed]:
        raise InputError(
            f"{listing(stray)} cannot go with {file}, which is read as a whole problem; "
            f"if it is a table of flows, give it as --flow"
        )
    with reading(file) as data:
        fields = formats.read_fields(data, file.name, type=flags.get("type"), notice=notice)
    return fields | ({"maximize": True} if flags.get("maximize") else {})


def _table_fields(flags: dict[str, Any], reader: TableReader) -> dict[str, Any]:
    if "flow" not in flags:
        raise InputError("give a problem FILE, or tables with --flow and --distance")
    tables = {name: _source(flags[name]) for name in flags.keys() & formats.TABLES}
    extra = {name: flags[name] for name in flags.keys() & {"type", "maximize", "grid", "metric"}}
    return join_tables(tables, reader, extra)


def _source(path: Path) -> formats.Source:
    with reading(path) as file:
        return formats.Source(path.name, file.read())


def _values(flags: dict[str, Any]) -> dict[str, list[Any]]:
    """The values of each flag. Where a number or a file may stand, what is no number is a path."""
    values = {name: value if isinstance(value, list) else [value] for name, value in flags.items()}
    for name in flags.keys() & RULE_TABLES:
        if isinstance(text := flags[name], str) and number(text) is None:
            values[name] = [Path(text)]
    return values


def load_options(flags: dict[str, Any], problem: Problem, notice: Notice) -> dict[str, Any]:
    """The keyword arguments of `solve` or `submit`, checked."""
    options = {name: value for name, value in flags.items() if name != "param"}
    if "param" in flags:
        options["params"] = dict(map(_param, flags["param"]))
    if "target" in flags:
        options["target"] = _number(flags["target"], "--target", "a number")
    if (share := flags.get("agreement")) is not None:
        is_off = share.lower() in ("off", "none", "null")
        expected = "a share such as 0.5, or off"
        options["agreement"] = None if is_off else _number(share, "--agreement", expected)
    if "initial" in flags:
        options["initial"] = _initial(flags["initial"], problem, notice)
    Options.parse(options)
    return options


def input_files(file: Path | None, flags: dict[str, Any]) -> list[Path]:
    given = chain([file], *_values(flags).values())
    return [path for path in given if isinstance(path, Path)]


def _param(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--param {excerpt(text)}: write it as NAME=VALUE")
    try:
        return name, json.loads(value.lower() if value in ("True", "False") else value)
    except (ValueError, RecursionError):
        return name, value


def _number(text: str, flag: str, expected: str) -> int | float:
    """Whole numbers stay exact, which a float would not keep past 2⁵³."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise InputError(f"{flag} is {excerpt(text)} but must be {expected}")


def _initial(path: Path, problem: Problem, notice: Notice) -> dict[str, Any]:
    from solver_core.model.evaluation import evaluate

    assignment, second, stated = formats.read_solution(path, problem, notice)
    if stated is not None:
        for note in evaluate(problem, assignment, second, stated_objective=stated).notes:
            notice(f"{path.name}: {note}")
    return {"assignment": assignment, "second_assignment": second}
