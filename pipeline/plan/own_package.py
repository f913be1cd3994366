"""The `__init__.py` of the package in which a user's file runs, with those that it imports.

Each version of those files is a package of its own, so that two of them never meet in one worker.
Within it, `import helper` is redirected to that package's `helper`. This file imports nothing of
the project, since a process that a user's method starts reads it too.
"""

import builtins
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

_PREFIX = f"{__name__}."
_BESIDE = {name.partition(".")[0] for name in os.listdir(os.path.dirname(__file__))}


def _import(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> ModuleType:
    top, importer = name.partition(".")[0], globals or {}
    itself = importer.get("__name__") == _PREFIX + top and "__path__" not in importer
    if level or itself or top not in _BESIDE:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(_PREFIX + name, globals, locals, fromlist)
    return module if fromlist else sys.modules[_PREFIX + top]


class _Loader(SourceFileLoader):
    def source_to_code(self, data: Any, path: Any, **_: Any) -> CodeType:  # type: ignore[override]
        """The text was saved as UTF-8, whatever its first line may say."""
        return compile(data.decode(), path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PREFIX) else None
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.origin)
        return spec


sys.meta_path.insert(0, _Finder())
