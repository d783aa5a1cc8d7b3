"""The errors that a user can cause, and their wording."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

from pydantic import ValidationError


@dataclass(frozen=True)
class Setting:
    """A setting or a table that a message points to, perhaps with the value to give it."""

    name: str
    value: str | None = None

    def __str__(self) -> str:
        return f"`{self.name}`" if self.value is None else f'`{self.name}="{self.value}"`'


class Message(str):
    """An error's or a note's text, in which the command, API and dashboard each word the settings.

    Write `Message(f"read the sheet {name}; for another, give ", Setting("sheet"))`. The result is
    a string worded for Python callers, which also keeps its parts. Nothing is searched for in the
    text, so a user's words are never taken for a setting. To add to a message, make it a part of
    another: an f-string would keep only the wording for Python.
    """

    parts: tuple[str | Setting, ...]

    def __new__(cls, *parts: str | Setting) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        nested = (part.parts if isinstance(part, Message) else (part,) for part in parts)
        message.parts = tuple(part for group in nested for part in group)
        return message


def worded(text: str, wording: Callable[[Setting], str]) -> str:
    """A message in the words of one interface.

    Args:
        text: A `Message`, or a plain string, which is returned as it is.
        wording: Gives that interface's name for a setting.
    """
    parts = Message(text).parts
    return "".join(wording(part) if isinstance(part, Setting) else part for part in parts)


class InputError(ValueError):
    """Input that cannot be used.

    Args:
        message: The cause. It is a `Message` if it names a setting.
        field: The field or cell at fault.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.field = field

    def within(self, place: str, field: str | None) -> Self:
        """The same error, with its message opened by `place` and with `field` at fault."""
        return type(self)(Message(f"{place}: ", self.message), field)


class TooLargeError(InputError):
    """Input that is past a limit set by the caller."""


class InfeasibleError(InputError):
    """A problem that has no feasible assignment, or for which the search found none."""


def excerpt(value: object, length: int = 40) -> str:
    """A user's `value` in at most `length` printable characters, safe to put in a message."""
    if isinstance(value, list | tuple | dict):
        return "an object" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number of over 38 digits"
    text = repr(value[: length + 1] if isinstance(value, str) else value)
    return text if len(text) <= length else text[: length - 1] + "…"


def listing(names: Iterable[str], most: int = 12) -> str:
    """The `names` as a phrase, "Saw, Drill and Paint". Those past `most` are only counted."""
    items = list(names)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def from_validation(error: ValidationError, known: Iterable[str], prefix: str = "") -> InputError:
    """The first fault that pydantic found.

    Args:
        error: What pydantic raised.
        known: The names that are allowed, to list if an unknown one was given.
        prefix: The field that holds the object that was checked.
    """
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
