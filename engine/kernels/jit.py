"""How kernels are compiled by numba, and cached on disk. There are five decorators:

    kernel           Python calls it, and it may allocate arrays
    non_allocating   Python calls it, and it counts no references, which suits a hot loop
    part             only kernels call it, and it may allocate
    inner            only kernels call it, it cannot allocate, and it is inlined
    formula          plain Python on a few numbers, which kernels may call too

The cache is keyed on the text of a kernel's module and of all that this imports from the engine, so
after an edit those kernels compile again.
"""

import gc
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from engine.kernels.compiler import INNER, OUTERMOST

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A hash of a module's name and text, and every name in it that may be a module it imports."""
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    text = path.read_text("utf-8") if path.is_file() else ""
    imported = []
    for package, names in re.findall(r"^from (engine[\w.]*) import (\([^)]*|.*)", text, re.M):
        imported += [package, *(f"{package}.{name}" for name in re.findall(r"\b[a-z]\w*", names))]
    return hashlib.sha256((module + text).encode()).digest() if text else b"", imported


def source_digest(module: str) -> str:
    """Numba notices an edit to a kernel's own file only, so the key covers all that it imports."""
    found, waiting = {module}, [module]
    while waiting:
        new = set(_source(waiting.pop())[1]) - found
        found |= new
        waiting += new
    return hashlib.sha256(b"".join(_source(name)[0] for name in sorted(found))).hexdigest()[:16]


@cache
def _cache_home() -> Path | None:
    """The first folder for the cache that can be written to."""
    homes = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME"),
        os.path.expanduser("~/.cache"),
    )
    for home in filter(None, homes):
        folder = Path(home, "basketlab")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _cache_folder(module: str) -> str:
    home = _cache_home()
    return str(home / source_digest(module)) if home else ""


class _Announcer(event.Listener):
    """Explains the pause when a process first has to compile, and spares it garbage collections."""

    spoken = False
    holder: Any = None  # the kernel whose end lets the collector go on

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if not dispatcher.py_func.__module__.startswith("engine."):
            return
        if gc.isenabled():
            self.holder = dispatcher
            gc.disable()
        if not self.spoken:
            self.spoken = True
            folder = _cache_home()
            fate = f"once, into {folder}" if folder else "set NUMBA_CACHE_DIR to keep them"
            print(f"basketlab: compiling kernels for this processor ({fate})", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self.holder:
            self.holder = None
            gc.enable()


event.register("numba:compile", _Announcer())
_njit: Any = numba.njit


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and may allocate."""
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _cache_folder(function.__module__)
    try:
        compiled = _njit(
            nogil=True,
            error_model="numpy",
            cache=bool(_cache_home()),
            no_cfunc_wrapper=True,
            no_rewrites=True,
            pipeline_class=OUTERMOST,
        )(function)
    finally:
        config.CACHE_DIR = previous
    return cast(Function, compiled)


def is_cached(module: str) -> bool | None:
    """Whether any of a module's kernels is on disk, or None if there is nowhere to keep them."""
    folder = _cache_folder(module)
    return any(Path(folder).glob("*/*.nbi")) if folder else None


def formula(function: Function) -> Function:
    """A formula of a few numbers, which stays plain Python and which kernels may call too."""
    return cast(Function, register_jitable(function))


def non_allocating(function: Function) -> Function:
    """A kernel that cannot allocate. It counts no references, so `inner` ones may give it views."""
    compiled: Any = kernel(function)
    compiled.targetoptions["_nrt"] = False
    return cast(Function, compiled)


def part(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call, and that may allocate. It takes a `kernel` too."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "no_rewrites": True}
    decorator = _njit(error_model="numpy", pipeline_class=INNER, **options)
    return cast(Function, decorator(getattr(function, "py_func", function)))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It cannot allocate, so it counts no references."""
    return part(function, forceinline=True, _nrt=False)
