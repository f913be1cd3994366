"""What a process is set to while it computes cells: one BLAS thread, and warnings by thread.

Both are settings of the whole process, and a worker may compute several batches at once. So they
begin with the first batch and end with the last.
"""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

import engine

_thread = threading.local()


class WhileAnyThread:
    """A context that is entered when the first thread comes, and left when the last one goes."""

    def __init__(self, context: Callable[[], AbstractContextManager[Any]]) -> None:
        self._context, self._stack = context, ExitStack()
        self._lock, self._threads = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._threads:
                self._stack.enter_context(self._context())
            self._threads += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._threads -= 1
            if not self._threads:
                self._stack.close()


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search is slow, so it is repeated only after an import, which may bring a library."""
    return ThreadpoolController()


@contextmanager
def _settings() -> Iterator[None]:
    usual, shown = warnings.showwarning, set[tuple[str, int]]()

    def show(message: Any, category: type[Warning], file: str, line: int, *more: Any) -> None:
        if (heard := getattr(_thread, "warnings", None)) is not None:
            heard.append(str(message))
        # In a study a cell's status records the first of these, and its error shows the second.
        elif category not in (engine.ConvergenceWarning, engine.AccuracyWarning):
            if (file, line) not in shown:
                usual(message, category, file, line, *more)
            shown.add((file, line))

    # One BLAS thread keeps times true, and values the same on every cluster.
    with _thread_pools(len(sys.modules)).limit(limits=1), warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


computing = WhileAnyThread(_settings)


@contextmanager
def warnings_into(heard: list[str]) -> Iterator[None]:
    """Within `computing`, collect what this thread is warned of, and nothing of another's."""
    _thread.warnings = heard
    try:
        yield
    finally:
        _thread.warnings = None
