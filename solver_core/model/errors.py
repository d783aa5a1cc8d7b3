"""The errors that a user can cause, and their wording."""

from collections.abc import Iterable

from pydantic import ValidationError


class InputError(ValueError):
    """Input that cannot be used. The message names the cause; `field` names where it is."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class TooLargeError(InputError):
    """Input that is past a limit set by the caller."""


class InfeasibleError(InputError):
    """A problem that has no feasible assignment, or for which the search found none."""


def excerpt(value: object, length: int = 40) -> str:
    """A short, printable form of a user's value, safe to put in a message."""
    if isinstance(value, list | tuple | dict):
        return "an object" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number of over 38 digits"
    text = repr(value[: length + 1] if isinstance(value, str) else value)
    return text if len(text) <= length else text[: length - 1] + "…"


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names as a phrase: "Saw, Drill and Paint"."""
    items = list(names)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def from_validation(error: ValidationError, known: Iterable[str], prefix: str = "") -> InputError:
    """The first fault that pydantic found. `known` lists the names that are allowed."""
    fault = error.errors(include_url=False)[0]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    field = (prefix + path).lstrip(".")[:60].encode("utf-8", "backslashreplace").decode()
    if fault["type"] == "extra_forbidden":
        names = listing(known, most=20) or "none"
        return InputError(f"unknown name {excerpt(field)}; the names here are: {names}", field)
    if fault["type"] == "missing":
        return InputError(f"{field} is missing", field)
    reason = str(cause) if cause else fault["msg"][0].lower() + fault["msg"][1:]
    if not field:
        return InputError(reason)
    return InputError(f"{field}: {reason} (got {excerpt(fault['input'])})", field)
