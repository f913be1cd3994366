"""Convergence studies over the pricing engine."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeline.base.errors import Decline, InputError, RunError

if TYPE_CHECKING:
    from pipeline.commands.runner import run
    from pipeline.storage.netcdf import load

__all__ = ["Decline", "InputError", "RunError", "load", "run"]

# Imported on first use, so that `--help` and the workers do not wait for xarray and matplotlib.
_LAZY = {"run": "pipeline.commands.runner", "load": "pipeline.storage.netcdf"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
