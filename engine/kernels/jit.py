"""How kernels are compiled by numba. There are five decorators:

    kernel           Python calls it, and it may allocate arrays
    non_allocating   Python calls it, and it counts no references, which suits a hot loop
    part             only kernels call it, and it may allocate
    inner            only kernels call it, it cannot allocate, and it is inlined
    formula          plain Python on a few numbers, which kernels may call too

The first two are kept on disk by `cache`.
"""

import gc
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from engine.kernels.cache import KernelCache, writable_home
from engine.kernels.compiler import INNER, OUTERMOST

Function = TypeVar("Function", bound=Callable[..., Any])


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
            folder = writable_home()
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
    compiled = _njit(
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        no_rewrites=True,
        pipeline_class=OUTERMOST,
    )(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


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
