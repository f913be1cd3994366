"""Compiled kernels on disk, in place of numba's own cache.

That one numbers its entries through an index, so two processes can cross them, and it raises at a
file that it cannot read or write. Here an entry is one file, which is named by a hash of all that
its machine code depends on, opens with a checksum, and appears whole or not at all. Any trouble
with it is a miss, and the kernel is compiled again.

A module's kernels share a folder. Its name covers the module's text and that of all it imports from
the engine, so after an edit those kernels compile again.
"""

import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
import numpy as np

UNUSED_DAYS = 30  # after which a folder goes; the worst that follows is one more compilation
_COMPILER = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
_CHECKSUM = hashlib.sha256().digest_size
_needed: set[str] = set()  # the folders of this process's kernels


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A hash of a module's name and text, and every name in it that may be a module it imports."""
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    text = path.read_text("utf-8") if path.is_file() else ""
    imported = []
    for package, names in re.findall(r"^from (engine[\w.]*) import (\([^)]*|.*)", text, re.M):
        imported += [package, *(f"{package}.{name}" for name in re.findall(r"\b[a-z]\w*", names))]
    return hashlib.sha256((module + text).encode()).digest() if text else b"", imported


@cache
def folder_of(module: str) -> str:
    """The name of the folder that holds a module's kernels."""
    found, waiting = {module}, [module]
    while waiting:
        new = set(_source(waiting.pop())[1]) - found
        found |= new
        waiting += new
    sources = b"".join(_source(name)[0] for name in sorted(found))
    return hashlib.sha256(sources + repr(_COMPILER).encode()).hexdigest()[:16]


@cache
def _homes() -> list[Path]:
    """Where entries are looked for, in this order."""
    homes = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME"),
        os.path.expanduser("~/.cache"),
    )
    found = [Path(os.path.abspath(home), "basketlab") for home in homes if home]
    # None is read beyond the first that can be written to, so that an empty one is a new start.
    return next((found[: k + 1] for k, home in enumerate(found) if _is_writable(home)), found)


@cache
def _is_writable(home: Path) -> bool:
    with suppress(OSError):
        home.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
        return True
    return False


def writable_home() -> Path | None:
    """Where new entries go."""
    return next(filter(_is_writable, _homes()), None)


def is_cached(module: str) -> bool:
    """Whether any of a module's kernels is on disk."""
    return any(os.path.isdir(home / folder_of(module)) for home in _homes())


@cache
def _prune(home: Path) -> None:
    """Remove the folders that no process has needed for long. Each process marks those it reads."""
    for folder in home.glob("[0-9a-f]" * 16):
        with suppress(OSError):
            days = (time.time() - folder.stat().st_mtime) / 86400
            if days > UNUSED_DAYS and folder.name not in _needed:
                shutil.rmtree(folder)


@cache
def _say_once(message: str) -> None:
    print(f"basketlab: {message}", file=sys.stderr)


def _read(path: Path) -> bytes:
    content = path.read_bytes()
    body = content[_CHECKSUM:]
    if content[:_CHECKSUM] != hashlib.sha256(path.name.encode() + body).digest():
        raise ValueError(f"{path} is damaged")
    with suppress(OSError):
        os.utime(path.parent)
    return body


def _write(path: Path, body: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid4().hex}")
    try:
        draft.write_bytes(hashlib.sha256(path.name.encode() + body).digest() + body)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


class KernelCache:
    """One function's entries, with the methods that numba's dispatcher calls on its cache.

    Numba's private names are used inside the guards, so that without them nothing is cached.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.cache_path = function, folder_of(function.__module__)
        _needed.add(self.cache_path)

    def _entry(self, signature: Any, codegen: Any) -> Path:
        code = self.function.__code__
        held = [cell.cell_contents for cell in self.function.__closure__ or ()]
        # The last names the processor and its features.
        key = (
            self.function.__qualname__,
            code.co_firstlineno,
            held,
            signature,
            codegen.magic_tuple(),
        )
        return Path(self.cache_path, hashlib.sha256(repr(key).encode()).hexdigest()[:32])

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None."""
        context.refresh()
        for home in _homes():
            with suppress(Exception):
                from numba.core.compiler import CompileResult

                stored, parts = pickle.loads(
                    _read(home / self._entry(signature, context.codegen()))
                )
                if stored == signature:  # two types may print alike
                    return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not (home := writable_home()):
            return
        try:
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
                return
            _prune(home)
            entry = self._entry(signature, compiled.codegen)
            _write(home / entry, dumps((signature, compiled._reduce())))
        except Exception as error:
            cause = getattr(error, "strerror", None) or type(error).__name__
            _say_once(f"kernels cannot be kept in {home} ({cause}), so each process compiles them")

    def flush(self) -> None:
        """Nothing is ever out of date, since other code has another key."""
