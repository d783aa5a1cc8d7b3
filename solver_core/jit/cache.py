"""Keeps compiled kernels on disk.

Numba's own cache misses a change in a function imported from another file, and two processes
that save different signatures at once can swap them. Here each signature has a file of its own,
named by a digest of all the source that went into it, so any number of workers can share a folder.
A file begins with a digest of its contents, since damaged machine code would crash the process.
Processes that need the same missing file take turns, so that only the first compiles it.
"""

import ast
import contextlib
import hashlib
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize, types
from numba.core.runtime import rtsys

# Seconds. Several times the longest compilation: a process that takes longer may be suspended.
_LONGEST_WAIT = 60.0
# Seconds between tries of a lock; little beside a compilation.
_PAUSE = 0.05

# For a named tuple, the modules that implement operations on it. No import leads to them.
_implementers: dict[type, set[str]] = {}


def note_implementer(owner: type, module: str) -> None:
    """Makes every kernel that takes an `owner` depend on the source of `module` too."""
    _source_digest(module)
    _implementers.setdefault(owner, set()).add(module)


def cache_folder() -> Path:
    if chosen := os.environ.get("QUASSIGN_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "quassign"


class KernelCache(caching.NullCache):
    """The cache of one kernel. A damaged file or a read-only folder only costs a compilation."""

    def __init__(self, dispatcher: Any) -> None:
        self._function = dispatcher.py_func
        self._context = dispatcher.targetctx
        self._compile = dispatcher._compiler.compile
        # Read the source now: after an upgrade, the files are no longer the code in this process.
        _source_digest(self._function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            payload = _read_checked(self._file(signature, context.codegen()))
        except Exception:
            return None
        if payload is None:
            return None
        # Numba would also import all that it needs to compile, which takes longer than loading.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *payload)

    def compile_once(self, signature: Any, return_type: Any) -> Any:
        """Compiles and saves a signature, unless another process does so meanwhile."""
        with contextlib.ExitStack() as turn:
            # Without a folder to write in or locks to take, each process compiles for itself.
            with contextlib.suppress(ImportError, OSError, RuntimeError):
                turn.enter_context(_locked(self._file(signature, self._context.codegen())))
            if loaded := self.load_overload(signature, self._context):
                self._context.insert_user_function(
                    loaded.entry_point, loaded.fndesc, [loaded.library]
                )
                return loaded
            compiled = self._compile(signature, return_type)
            self._save(signature, compiled)
            return compiled

    def _save(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        with contextlib.suppress(OSError, RuntimeError):
            cache_folder().mkdir(parents=True, exist_ok=True)
            _write_checked(self._file(signature, compiled.codegen), compiled._reduce())

    def _file(self, signature: Any, codegen: Any) -> Path:
        modules = {self._function.__module__, *_defining_modules(signature)}
        key = (
            [(name, _source_digest(name)) for name in sorted(modules)],
            str(signature),
            codegen.magic_tuple(),
            (numba.__version__, np.__version__, sys.version_info[:2]),
        )
        name = f"{self._function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
        return cache_folder() / f"{name}.kernel"


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Waits a while for the sole right to write a file. A process that dies gives it up."""
    import fcntl  # Windows has none

    path.parent.mkdir(parents=True, exist_ok=True)
    lock = path.with_suffix(".lock")
    with lock.open("ab") as file:
        deadline = time.monotonic() + _LONGEST_WAIT
        while time.monotonic() < deadline:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(_PAUSE)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                lock.unlink()


def _read_checked(path: Path) -> Any:
    """What `_write_checked` wrote, or None if the file has changed since."""
    digest, _, contents = path.read_bytes().partition(b"\n")
    is_whole = digest == hashlib.sha256(contents).hexdigest().encode()
    return pickle.loads(contents) if is_whole else None


def _write_checked(path: Path, payload: Any) -> None:
    """The file gets its name only once all of it is on disk."""
    contents = serialize.dumps(payload)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(hashlib.sha256(contents).hexdigest().encode() + b"\n" + contents)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _defining_modules(argument_types: Any) -> Iterator[str]:
    """Where the named tuples in a signature are defined, and their operations."""
    for argument in argument_types:
        if isinstance(argument, types.BaseNamedTuple):
            yield argument.instance_class.__module__
            yield from _implementers.get(argument.instance_class, ())
        if isinstance(argument, types.BaseTuple):
            yield from _defining_modules(argument.types)


@cache
def _source_digest(module: str) -> str:
    """A digest of a module and of all that it imports from its own package, directly or not."""
    package = module.partition(".")[0]
    home = sys.modules[package]
    root = Path(next(iter(getattr(home, "__path__", [home.__file__])))).parent
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources and name.partition(".")[0] == package:
            sources[name], imported = _read(root, name)
            pending += imported
    found = sorted((name, source) for name, source in sources.items() if source)
    return hashlib.sha256(repr(found).encode()).hexdigest()


@cache
def _read(root: Path, module: str) -> tuple[str, list[str]]:
    """A module's source and what it imports; nothing if `module` is only a name within one."""
    stem = root.joinpath(*module.split("."))
    is_package = stem.is_dir()
    path = stem / "__init__.py" if is_package else stem.with_suffix(".py")
    if not path.is_file():
        return "", []
    source = path.read_text(encoding="utf-8")
    package = module if is_package else module.rpartition(".")[0]
    return source, list(_imports(ast.parse(_head(source)), package))


def _head(source: str) -> str:
    """The source up to the first definition after its last import. Parsing all would be slow."""
    definition = re.compile(r"\n\n\n(?=def |class |@)").search(source, source.rfind("import "))
    return source[: definition.start()] if definition else source


def _imports(node: ast.AST, package: str) -> Iterator[str]:
    """The full name of everything that is imported within `node`, in any form and at any depth."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        origin = resolve_name("." * node.level + (node.module or ""), package)
        yield origin
        yield from (f"{origin}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child, package)
