"""How kernels are compiled, cached on disk, and handed to one another."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event, types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def _source_digest() -> str:
    """Numba notices an edit to a kernel's own file only, so the cache is keyed on all of them."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        text = path.read_bytes()
        if path.parent.name == "kernels" or b"engine.kernels.jit" in text:
            digest.update(text)
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> str | None:
    homes = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME"),
        os.path.expanduser("~/.cache"),
    )
    for home in filter(None, homes):
        folder = Path(home, "basketlab", _source_digest())
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


class _Announcer(event.Listener):
    """Explains the pause when a process first has to compile."""

    spoken = False

    def on_start(self, started: Any) -> None:
        if not self.spoken and started.data["dispatcher"].py_func.__module__.startswith("engine."):
            self.spoken = True
            folder = _cache_folder()
            fate = f"once, into {folder}" if folder else "set NUMBA_CACHE_DIR to keep them"
            print(f"basketlab: compiling kernels for this processor ({fate})", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
_njit: Any = numba.njit


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and may allocate."""
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _cache_folder() or ""
    try:
        compiled = _njit(nogil=True, error_model="numpy", cache=bool(_cache_folder()))(function)
    finally:
        config.CACHE_DIR = previous
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It cannot allocate, so it counts no references."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, _njit(error_model="numpy", forceinline=True, **options)(function))


def callback(function: Function) -> Function:
    """Compile a function that kernels reach through its address. It cannot allocate."""
    compiled: Any = kernel(function)
    compiled.targetoptions["_nrt"] = False
    return cast(Function, compiled)


def address_of(function: Any, arguments: tuple[Any, ...]) -> int:
    """Where `call` finds a callback that takes arguments of these numba types."""
    function.compile(arguments)
    return int(types.CompileResultWAP(function.overloads[arguments]).address)


@intrinsic
def _call(typing_context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        kind = ir.FunctionType(context.get_value_type(types.none), [x.type for x in passed])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), passed)

    return types.none(address, arguments), generate


# Calling by address lets one compiled integrator serve every payoff, each in a file of its own.
call = cast(Callable[[int, tuple[Any, ...]], None], _call)
