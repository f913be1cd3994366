"""What code and which machine produced a result."""

import hashlib
import json
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from pathlib import Path

_PACKAGES = "basketlab numpy scipy numba dask distributed xarray netCDF4 matplotlib"


def digest(*parts: object) -> str:
    """A hash of JSON values that is the same in every process and release."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def _code(package: str) -> str:
    """A hash of every source file, so that none can drop out by being moved."""
    spec = util.find_spec(package)
    assert spec and spec.origin
    root = Path(spec.origin).parent
    paths = (path for path in root.rglob("*.py") if path.parent != root / "studies")
    return digest({path.relative_to(root).as_posix(): path.read_text("utf-8") for path in paths})


@cache
def engine_code() -> str:
    return _code("engine")


@cache
def worker_code() -> dict[str, str]:
    """What a worker must share with its client: the engine, and what seeds and calls it."""
    return {"engine": engine_code(), "pipeline": _code("pipeline")}


@cache
def machine() -> str:
    """The kind of processor. Times are comparable only where it is the same."""
    facts: dict[str, str] = {}
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            name, _, value = line.partition(":")
            facts.setdefault(name.strip(), value.strip())
    name = facts.get("model name") or platform.processor() or "unknown processor"
    model = [f"{key} {facts[key]}" for key in ("cpu family", "model") if key in facts]
    return f"{name} ({', '.join([*model, platform.machine(), platform.system()])})"


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
