"""Keeps compiled kernels on disk.

Numba's own cache misses a change in a function imported from another file, and two processes
that save different signatures at once can swap them. Here each signature has a file of its own,
named by a digest of all the source that went into it, so any number of workers can share a folder.
"""

import contextlib
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, types
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(
    r"^from (solver_core\.(?:kernels|algorithms)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE
)


def cache_folder() -> Path:
    if chosen := os.environ.get("QUASSIGN_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "quassign"


class KernelCache(caching.NullCache):
    """The cache of one kernel. A damaged file or a read-only folder only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read the source now: after an upgrade, the files are no longer the code in this process.
        _source_digest(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            payload = self._file(signature, context.codegen()).load(None)
        except Exception:
            return None
        if payload is None:
            return None
        # Numba would also import all that it needs to compile, which takes longer than loading.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *payload)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        with contextlib.suppress(OSError, RuntimeError):
            cache_folder().mkdir(parents=True, exist_ok=True)
            file = self._file(signature, compiled.codegen)
            file.flush()
            file.save(None, compiled._reduce())

    def _file(self, signature: Any, codegen: Any) -> Any:
        modules = {self._function.__module__, *_defining_modules(signature)}
        key = (
            [(name, _source_digest(name)) for name in sorted(modules)],
            str(signature),
            codegen.magic_tuple(),
            (numba.__version__, np.__version__, sys.version_info[:2]),
        )
        name = f"{self._function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
        return caching.IndexDataCacheFile(str(cache_folder()), name, source_stamp=None)


def _defining_modules(argument_types: Any) -> Iterator[str]:
    """Where the named tuples in a signature are defined, and with them their operations."""
    for argument in argument_types:
        if isinstance(argument, types.BaseNamedTuple):
            yield argument.instance_class.__module__
        if isinstance(argument, types.BaseTuple):
            yield from _defining_modules(argument.types)


@cache
def _source_digest(module: str) -> str:
    """A digest of a module and of the kernels and algorithms that it imports, directly or not."""
    sources: dict[Path, str] = {}
    pending = [Path(sys.modules[module].__file__ or "")]
    while pending:
        if (path := pending.pop()) not in sources:
            sources[path], imported = _read(path)
            pending += imported
    return hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()


@cache
def _read(path: Path) -> tuple[str, list[Path]]:
    """A file's source, and the files from which it imports code that may be compiled."""
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    imported = []
    for package, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*package.split(".")[1:])
        if base.is_dir():
            imported += [base / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names)]]
        else:
            imported.append(base.with_suffix(".py"))
    return source, imported
