"""Groups of flags that several commands share. A command gets each group as a dictionary."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

import typer
from typer.core import TyperCommand

from solver_core.formats.rules import RULE_INPUTS
from solver_core.formats.tables.settings import PROBLEM_SETTINGS, TABLES, TableSettings
from solver_core.registry import PROBLEM_TYPES


class Flag(NamedTuple):
    kind: Any
    metavar: str | None
    help: str
    names: tuple[str, ...] = ()  # by default, made from its key in the group


class Group(NamedTuple):
    title: str
    flags: dict[str, Flag]


class Command(TyperCommand):
    """A command whose help lists its flags under the titles of their groups."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            ungrouped = f"{parameter.param_type_name.title()}s"
            title = getattr(parameter, "rich_help_panel", None) or ungrouped
            if record := parameter.get_help_record(ctx):
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the flags of each group, and hands the command those that were given."""
    parameters: list[inspect.Parameter] = []
    grouped: dict[str, list[str]] = {}
    for own in inspect.signature(command).parameters.values():
        groups = [group for group in get_args(own.annotation) if isinstance(group, Group)]
        if groups:
            grouped[own.name] = [name for group in groups for name in group.flags]
            parameters += [_parameter(group, name) for group in groups for name in group.flags]
        else:
            parameters.append(own.replace(kind=own.KEYWORD_ONLY))

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for parameter, names in grouped.items():
            taken = {name: values.pop(name) for name in names}
            values[parameter] = {
                name: value
                for name, value in taken.items()
                if not (value is None or value is False)
            }
        command(**values)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parameter(group: Group, name: str) -> inspect.Parameter:
    kind, metavar, help, names = group.flags[name]
    option = typer.Option(
        *(names or [flag_name(name)]), metavar=metavar, help=help, rich_help_panel=group.title
    )
    annotation = Annotated[kind if kind is bool else kind | None, option]  # type: ignore[valid-type]
    default = False if kind is bool else None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _table_setting(name: str) -> Flag:
    field = TableSettings.model_fields[name]
    kind = get_args(field.annotation)[0]
    return Flag(kind, {str: "TEXT", bool: None}.get(kind, "N"), str(field.description))


_PROBLEM = {
    "type": Flag(str, "TYPE", f"{', '.join(PROBLEM_TYPES)}; by default what the input suggests"),
    "maximize": Flag(bool, None, "Seek the largest objective"),
}
_RULE_FORMS = {
    **dict.fromkeys(("fix", "forbid"), (list[str], "F=L")),
    **dict.fromkeys(("together", "apart"), (list[str], "A,B")),
    **dict.fromkeys(("min_distance", "max_distance"), (list[str], "A,B=D")),
    **dict.fromkeys(("rules", "extra_flow", "extra_distance"), (list[Path], "FILE")),
    **dict.fromkeys(("minimums", "relocation_cost"), (str, "N|FILE")),
    "current": (Path, "FILE"),
    "max_relocations": (int, "N"),
}
_RULES = {name: Flag(*_RULE_FORMS[name], help) for name, help in RULE_INPUTS.items()}
_TABLES = {
    **{name: Flag(Path, "FILE", help) for name, help in TABLES.items()},
    "grid": Flag(str, "RxC", "In place of distances: locations on a grid, such as 3x4 or 4x4x8"),
    "metric": Flag(
        str, "NAME", "manhattan, euclidean, squared, chebyshev, or haversine for degrees"
    ),
    **{name: _table_setting(name) for name in PROBLEM_SETTINGS},
}
_SETTINGS = {
    name: _table_setting(name) for name in TableSettings.model_fields if name not in _TABLES
}
_SEARCH = {
    "algorithm": Flag(
        str, "NAME", "auto (the default), exact for a proof, or another listed below"
    ),
    "param": Flag(list[str], "NAME=VALUE", "A setting of the algorithm; repeatable"),
    "time_limit": Flag(float, "S", "Seconds of search; 60 by default"),
    "target": Flag(str, "V", "Stop at this objective"),
    "max_cycles": Flag(int, "N", "Stop after this many cycles of each start"),
    "stall_time": Flag(float, "S", "Stop after this many seconds with no gain"),
    "starts": Flag(int, "P", "Independent starts; the default depends on the algorithm"),
    "agreement": Flag(
        str, "SHARE|off", "Stop when this share of the starts agrees; 0.5 by default"
    ),
    "seed": Flag(int, "K", "Drawn at random and reported, if not given"),
    "threads": Flag(int, "T", "By default the usable cores"),
    "initial": Flag(Path, "FILE", "A solution to start from; the answer is never worse"),
    "alternatives": Flag(int, "N", "How many distinct solutions to return"),
}
_OUTPUT = {
    "json": Flag(bool, None, "Print JSON in place of the summary"),
    "output": Flag(Path, "FILE", "Also write .json, .csv, .xlsx or .sln", ("--output", "-o")),
    "plot": Flag(Path, "FILE", "Draw the convergence and the layout as .png, .svg or .pdf"),
    "quiet": Flag(bool, None, "Show no progress", ("--quiet", "-q")),
}
_SERVICE = {
    "url": Flag(str, "URL", "Or QUASSIGN_URL; by default http://127.0.0.1:8000"),
    "api_key": Flag(str, "KEY", "Or QUASSIGN_API_KEY"),
}

ProblemFlags = Annotated[
    dict[str, Any],
    Group("Problem", _PROBLEM),
    Group("Rules, with FILE or with tables", _RULES),
    Group("Tables (text, workbooks or JSON), in place of FILE", _TABLES),
    Group("Reading tables (for one table alone: --labels flow=top)", _SETTINGS),
]
SearchFlags = Annotated[dict[str, Any], Group("Search", _SEARCH)]
OutputFlags = Annotated[dict[str, Any], Group("Output", _OUTPUT)]
ServiceFlags = Annotated[dict[str, Any], Group("Service", _SERVICE)]
ProblemFile = Annotated[
    Path | None, typer.Argument(metavar="FILE", help="JSON, .npz, QAPLIB or Cordeau's text")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON")]
