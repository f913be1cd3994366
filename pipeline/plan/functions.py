"""Users' functions. They travel as their files' text, which runs where they are first called.

There they are written to a folder, since numba's cache and a new process both need real files.
"""

import atexit
import importlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

from pipeline.base.provenance import digest
from pipeline.spec.schema import OwnFile

PACKAGE = "basketlab_files_"  # how the name of each package of users' files begins
_UNUSED_DAYS = 30  # after which such a package is removed from the cache folder
_writing = Lock()


def _prune(home: Path) -> None:
    for folder in home.glob(f"{PACKAGE}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > 86400 * _UNUSED_DAYS:
                shutil.rmtree(folder)


def _placed(home: Path, name: str, files: dict[str, bytes]) -> bool:
    """Whether the folder `name` in `home` now holds these files. It appears whole or not at all."""
    with suppress(OSError):
        if not (home / name).exists():
            home.mkdir(parents=True, exist_ok=True)
            _prune(home)
            with tempfile.TemporaryDirectory(dir=home) as drafts:
                for place, content in files.items():
                    (path := Path(drafts, name, place)).parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
                with suppress(OSError):  # another worker was quicker
                    Path(drafts, name).rename(home / name)
        with suppress(OSError):
            os.utime(home / name)
        return all((home / name / place).read_bytes() == x for place, x in files.items())
    return False


@cache
def _module(source: str, file: str, modules: tuple[tuple[str, str], ...]) -> str:
    """The name under which it can be imported. The cache folder lets later runs reuse numba's."""
    stem = re.sub(r"\.|^__init__$", "_", file.removesuffix(".py"))
    files = {place: text.encode("latin-1") for place, text in modules}
    files[f"{stem}.py"] = source.encode()
    files["__init__.py"] = Path(__file__).with_name("own_package.py").read_bytes()
    name = PACKAGE + digest({place: content.decode("latin-1") for place, content in files.items()})
    cached = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if not _placed(home := Path(cached, "basketlab-files").absolute(), name, files):
        atexit.register(shutil.rmtree, home := Path(tempfile.mkdtemp()), ignore_errors=True)
        if not _placed(home, name, files):
            raise OSError(f"{file} cannot be written to {home}; free some space, or set TMPDIR")
    if str(home) not in sys.path:
        sys.path.append(str(home))
    importlib.invalidate_caches()
    return f"{name}.{stem}"


def load(source: str, file: str, modules: Mapping[str, str], name: str) -> Callable[..., Any]:
    """`modules` are the files that it imports, as `imported_files` gives them."""
    with _writing:
        module = _module(source, file, tuple(modules.items()))
    function: Callable[..., Any] = getattr(importlib.import_module(module), name)
    return function


@dataclass(frozen=True, eq=False)
class OwnFunction:
    """A function of a user's problem, with all its arguments but those that go by position."""

    name: str
    code: str
    arguments: dict[str, Any]
    _file: OwnFile

    @property
    def __name__(self) -> str:
        """What the engine calls it in an error."""
        return f"{self.name} of {self._file.file}"

    def __call__(self, *first: Any) -> Any:
        own = self._file
        return load(own.source, own.file, own.modules, self.name)(*first, **self.arguments)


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
