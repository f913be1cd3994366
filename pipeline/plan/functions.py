"""Users' functions. They travel as their file's text, which runs where they are first called."""

import linecache
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType
from typing import Any

from pipeline.base.provenance import digest
from pipeline.spec.schema import OwnFile


@lru_cache(maxsize=32)
def _module(source: str, file: str) -> ModuleType:
    module = ModuleType(f"basketlab_file_{digest(source)}")
    sys.modules[module.__name__] = module  # dataclasses and numba look their module up
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    exec(compile(source, file, "exec"), vars(module))
    return module


def load(source: str, file: str, name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = getattr(_module(source, file), name)
    return function


@dataclass(frozen=True, eq=False)
class OwnFunction:
    """A function of a payoff's or integrand's file, with all its arguments but the first."""

    name: str
    code: str
    arguments: dict[str, Any]
    _file: OwnFile

    @property
    def __name__(self) -> str:
        """What the engine calls it in an error."""
        return f"{self.name} of {self._file.file}"

    def __call__(self, *first: Any) -> Any:
        return load(self._file.source, self._file.file, self.name)(*first, **self.arguments)


def bound(
    own: OwnFile, name: str, chosen: Mapping[str, Any], facts: Mapping[str, Any]
) -> OwnFunction | None:
    """The file's function of this name, if it has one.

    It gets all that the user has `chosen`, but only the `facts` that it cannot do without: an
    argument `rate=0.05` may well be a coupon, and no rate of the model.
    """
    if name not in own.takes:
        return None
    arguments = {key: chosen[key] for key in own.takes[name] if key in chosen}
    arguments |= {key: facts[key] for key in own.needs[name] if key not in chosen}
    return OwnFunction(name, own.code, arguments, own)
