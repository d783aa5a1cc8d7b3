"""From flags to a problem and its options."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from service.cli.flags import flag_name
from service.readings import summaries_to
from solver_core import formats
from solver_core.formats.pairs import read_pairs
from solver_core.formats.tables.reading import Report
from solver_core.formats.text import reading
from solver_core.model.errors import InputError, Setting, excerpt, listing, worded
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.options import Options
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem

Notice = Callable[[str], None]

_CONDITIONS = {"fix": "fixed", "forbid": "forbidden"}
_WITH_A_FILE = ("type", "maximize", *_CONDITIONS)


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
    extra = {"maximize": True} if flags.get("maximize") else {}
    if file is None:
        problem = _table_problem(flags, extra, notice, report)
    elif stray := [flag_name(name) for name in flags if name not in _WITH_A_FILE]:
        raise InputError(
            f"{listing(stray)} cannot go with {file}, which is read as a whole problem; "
            f"if it is a table of flows, give it as --flow"
        )
    else:
        with reading(file) as data:
            fields = formats.read_fields(data, file.name, type=flags.get("type"), notice=notice)
        problem = parse_problem(fields | extra)
    return _with_conditions(problem, flags) if flags.keys() & _CONDITIONS else problem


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
    return [path for path in (file, *flags.values()) if isinstance(path, Path)]


def _table_problem(
    flags: dict[str, Any], extra: dict[str, Any], notice: Notice, report: Report
) -> Problem:
    if "flow" not in flags:
        raise InputError("give a problem FILE, or tables with --flow and --distance")
    tables = {}
    for name in flags.keys() & formats.TABLES:
        with reading(flags[name]) as file:
            tables[name] = formats.Source(flags[name].name, file.read())
    names = flags.keys() & formats.TableSettings.model_fields
    settings = formats.TableSettings.parse({name: flags[name] for name in names})
    extra = extra | {name: flags[name] for name in flags.keys() & {"type", "grid", "metric"}}
    warnings: list[str] = []
    fields = formats.fields_from_tables(
        tables, settings, extra=extra, notice=notice, warn=warnings.append, report=report
    )
    return parse_problem(fields).with_warnings(warnings)


def _with_conditions(problem: Problem, flags: dict[str, Any]) -> Problem:
    """Conditions come after reading, since only the labels tell what a bare number means."""
    if not isinstance(problem, FlowProblem):
        raise InputError(f"a {problem.type} takes neither --fix nor --forbid")
    fields = problem.fields()
    for flag, field in _CONDITIONS.items():
        fields[field] = list(getattr(problem, field))
        for text in flags.get(flag, []):
            where = f"--{flag} {excerpt(text)}"
            fields[field] += read_pairs(text, problem, where, several=flag == "forbid")
    return parse_problem(fields).with_warnings(problem.warnings)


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
