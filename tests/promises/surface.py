"""The public surface as a list of facts. A compatible change adds facts, and takes none away."""

import contextlib
import inspect
import io
import re
from importlib import import_module
from importlib.metadata import entry_points

import httpx
from pydantic import BaseModel

from service.settings import Settings

MODULES = {
    "solver_core": (
        "Evaluation InfeasibleError InputError Options Problem Result "
        "evaluate generate parse_problem read_problem solve"
    ),
    "solver_core.plots": "plot_convergence plot_layout save_plot",
    "service.client": "Client Job JobError ServiceError",
}


def python_facts():
    for module, names in MODULES.items():
        for name in names.split():
            yield from _object_facts(f"{module}.{name}", getattr(import_module(module), name))


def _object_facts(name, value):
    if not inspect.isclass(value):
        yield from _signature_facts(name, value)
    elif issubclass(value, BaseModel):
        for field, details in value.model_fields.items():
            yield f"{name} has {field}"
            if not details.is_required():
                yield f"{name}.{field} defaults to {details.get_default()!r}"
    else:
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__)
        for method, function in inspect.getmembers(value, inspect.isfunction):
            if method.endswith("__") or not method.startswith("_"):
                yield from _signature_facts(f"{name}.{method}", function)


def _signature_facts(name, function):
    required = []
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield f"{name} takes any {argument.kind.description} arguments"
            continue
        if argument.kind != argument.KEYWORD_ONLY:
            yield f"{name} takes {argument.name} at position {position}"
        if argument.kind != argument.POSITIONAL_ONLY:
            yield f"{name} takes {argument.name} by name"
        if argument.default is argument.empty:
            required.append(argument.name)
        else:
            yield f"{name}'s {argument.name} defaults to {argument.default!r}"
    yield f"{name} requires only ({', '.join(required)})"


def command_facts(*words):
    """Each command and flag that `--help` lists."""
    main = entry_points(group="console_scripts")["quassign"].load()
    with contextlib.redirect_stdout(io.StringIO()) as output:
        main([*words, "--help"])
    command = " ".join(["quassign", *words])
    text, _, subcommands = output.getvalue().partition("\nCommands:\n")
    yield command
    for spellings in re.findall(r"^  (-\S.*?)(?:  |$)", text, re.MULTILINE):
        for flag in re.findall(r"(?<!\S)-[\w-]+", spellings):
            yield f"{command} takes {flag}"
    for subcommand in re.findall(r"^  (\w+)", subcommands.partition("\n\n")[0], re.MULTILINE):
        yield from command_facts(*words, subcommand)


def setting_facts():
    for name in Settings.model_fields:
        yield f"the service reads {Settings.model_config['env_prefix']}{name.upper()}"


def http_facts(url):
    with httpx.Client(base_url=url, trust_env=False, timeout=120) as http:
        description = http.get("/openapi.json").json()
        algorithms = http.get("/v1/algorithms").json()["algorithms"]
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            yield from _route_facts(f"{method.upper()} {path}", operation, description)
    for algorithm in algorithms:
        name = f"{algorithm['name']} on {algorithm['type']}"
        yield f"there is {name}"
        for param, schema in algorithm["params"]["properties"].items():
            yield f"{name}: {param} defaults to {schema.get('default')!r}"
            yield from (f"{name}: {param} may be {value}" for value in schema.get("enum", ()))


def _route_facts(route, operation, description):
    for parameter in operation.get("parameters", ()):
        yield f"{route} takes {parameter['name']} in the {parameter['in']}"
    bodies = {"takes": operation.get("requestBody", {})}
    for status, reply in operation["responses"].items():
        if status.startswith("2"):
            yield f"{route} answers {status}"
            bodies.setdefault("gives", reply)
    for verb, body in bodies.items():
        for media_type, content in body.get("content", {}).items():
            yield f"{route} {verb} {media_type}"
            for field in _fields(content.get("schema", {}), description):
                yield f"{route} {verb} {field}"


def _fields(schema, description):
    """A body's own fields. The models and the released client hold those nested in them."""
    if "$ref" in schema:
        schema = description["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    yield from schema.get("properties", ())
    for choice in schema.get("anyOf", []) + schema.get("oneOf", []):
        yield from _fields(choice, description)
