"""A stopwatch that knows how much of its time numba spent compiling or loading code."""

import threading
from time import perf_counter

from numba.core import event


class _Compiler(event.Listener):
    """Numba holds this lock to compile, and to read its disk cache. Each thread has its account."""

    def __init__(self) -> None:
        self.accounts: dict[int, tuple[int, float, float]] = {}  # depth, since, earlier seconds

    def on_start(self, _: object) -> None:
        depth, since, total = self.accounts.get(threading.get_ident(), (0, 0.0, 0.0))
        self.accounts[threading.get_ident()] = depth + 1, since if depth else perf_counter(), total

    def on_end(self, _: object) -> None:
        depth, since, total = self.accounts.get(threading.get_ident(), (1, perf_counter(), 0.0))
        more = perf_counter() - since if depth == 1 else 0.0
        self.accounts[threading.get_ident()] = depth - 1, since, total + more

    def seconds(self, thread: int) -> float:
        depth, since, total = self.accounts.get(thread, (0, 0.0, 0.0))
        return total + (perf_counter() - since if depth else 0.0)


_compiler = _Compiler()
event.register("numba:compiler_lock", _compiler)


class Stopwatch:
    """Times the thread that last started it. Any thread may read it."""

    def __init__(self) -> None:
        self.start()

    def start(self) -> None:
        thread = threading.get_ident()
        self._began = thread, _compiler.seconds(thread), perf_counter()

    def read(self) -> tuple[float, float]:
        """Seconds since the start: those of work, and those of compilation."""
        thread, before, began = self._began
        elapsed, compiling = perf_counter() - began, _compiler.seconds(thread) - before
        return elapsed - compiling, compiling
