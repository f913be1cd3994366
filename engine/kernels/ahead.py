"""Numba compiles on one core. On a new machine a second process takes half of the first price's."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from engine.kernels.cache import is_cached, writable_home


def _has_second_core() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # An embedded or frozen interpreter's executable is some other program.
    return (cores or 1) > 1 and Path(sys.executable or "").name.lower().startswith("python")


@contextmanager
def compiling_ahead(job: Callable[[], object], module: str) -> Iterator[None]:
    """Meanwhile another process calls `job`, which leaves a module's kernels in the disk cache.

    Should it fail, they are compiled here when they are needed, as ever.
    """
    child = None
    if writable_home() and not is_cached(module) and _has_second_core():
        code = f"import sys; sys.path[0] = sys.argv[1]; import {job.__module__} as m\n"
        code += f"m.{job.__name__}()"
        command = [sys.executable, "-c", code, str(Path(__file__).parents[2])]
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
    try:
        yield
        if child:
            child.wait()
    finally:
        if child and child.poll() is None:
            child.kill()
            child.wait()
