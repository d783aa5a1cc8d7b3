"""What there is to choose from: algorithms and generators. It is loaded only when shown."""

import json
import shutil
import textwrap
from typing import Annotated, Any

import typer

from service.cli.flags import AsJson, Command, flag_name
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.registry import PROBLEM_TYPES


def algorithms(
    type: Annotated[str | None, typer.Option(metavar="TYPE", help="Only for this type")] = None,
    as_json: AsJson = False,
) -> None:
    """List each type's algorithms and their parameters."""
    from solver_core.registry import catalogue

    if type not in (None, *PROBLEM_TYPES):
        raise InputError(f"unknown type {excerpt(type)}; the types are {listing(PROBLEM_TYPES)}")
    entries = [entry for entry in catalogue() if type in (None, entry.type)]
    if as_json:
        print(json.dumps([entry.model_dump() for entry in entries]))
        return
    for kind in [type] if type else PROBLEM_TYPES:
        print(kind)
        for entry in (entry for entry in entries if entry.type == kind):
            starts = f"{entry.starts} start{'s' * (entry.starts > 1)}"
            print(_wrapped(f"{entry.name} ({starts}): {entry.summary}", 2))
            for name, schema in entry.params.get("properties", {}).items():
                about = f"{_with_default(name, schema)}  {schema.get('description', '')}"
                choices = " | ".join(map(str, _choices(schema, entry.params)))
                print(_wrapped(f"{about} [{choices}]" if choices else about, 6))


class WithAlgorithms(Command):
    """A command whose help ends with the algorithms of each type."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from solver_core.registry import catalogue

        lines: dict[str, list[str]] = {kind: [] for kind in PROBLEM_TYPES}
        for entry in catalogue():
            params = [_with_default(*item) for item in entry.params.get("properties", {}).items()]
            lines[entry.type].append(f"{entry.name}({', '.join(params)})" if params else entry.name)
        with formatter.section("Algorithms and their parameters (see `quassign algorithms`)"):
            for kind, names in lines.items():
                formatter.write(_wrapped(f"{kind:6} {', '.join(sorted(names))}", 2, 7) + "\n")


class WithGenerators(Command):
    """A command whose help ends with the kinds of instance."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from solver_core.registry import GENERATORS

        records = []
        for kind, maker in GENERATORS.items():
            takes = f"; takes {listing(map(flag_name, maker.settings))}" if maker.settings else ""
            records.append((kind, f"A {maker.type}. {maker.summary}{takes}"))
        with formatter.section("Kinds"):
            formatter.write_dl(records)


def _with_default(name: str, schema: dict[str, Any]) -> str:
    default = schema.get("default")
    if default is None:
        return name
    return f"{name}={default if isinstance(default, str) else json.dumps(default)}"


def _choices(schema: dict[str, Any], root: dict[str, Any]) -> list[Any]:
    if "$ref" in schema:
        schema = root["$defs"][schema["$ref"].rpartition("/")[2]]
    nested = [choice for part in schema.get("anyOf", []) for choice in _choices(part, root)]
    return [*schema.get("enum", []), *nested]


def _wrapped(text: str, indent: int, hanging: int = 2) -> str:
    return textwrap.fill(
        text,
        max(shutil.get_terminal_size().columns - 1, 40),
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + hanging),
        break_on_hyphens=False,
    )
