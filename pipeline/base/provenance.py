"""What code and which machine produced a result."""

import hashlib
import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from pathlib import Path

_PACKAGES = "basketlab numpy scipy numba dask distributed xarray netCDF4 matplotlib"
# The modules of the pipeline that no other one imports
PIPELINE_ROOTS = "pipeline.__main__", "pipeline.commands.frames", "pipeline.plan.own_package"
_ARM_CORES = {  # those of servers, by implementer and part; others are told apart by the numbers
    ("0x41", "0xd08"): "ARM Cortex-A72",
    ("0x41", "0xd0c"): "ARM Neoverse N1",
    ("0x41", "0xd40"): "ARM Neoverse V1",
    ("0x41", "0xd49"): "ARM Neoverse N2",
    ("0x41", "0xd4f"): "ARM Neoverse V2",
    ("0x43", "0x0af"): "Cavium ThunderX2",
    ("0x46", "0x001"): "Fujitsu A64FX",
    ("0x48", "0xd01"): "HiSilicon Kunpeng 920",
    ("0xc0", "0xac3"): "AmpereOne",
}


def digest(*parts: object) -> str:
    """A hash of JSON values that is the same in every process and release."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def sources(package: str, *roots: str) -> dict[str, str]:
    """The text of these modules and of all that they import from the package, by path.

    An editor's backup or a script that lies in the package's folder is thus no part of it.
    """
    spec = util.find_spec(package)
    assert spec and spec.origin
    top, found = Path(spec.origin).parents[1], dict[str, str]()
    seen, waiting = set[str](), [package, *roots]
    while waiting:
        if (module := waiting.pop()) in seen:
            continue
        seen.add(module)
        stem = module.replace(".", "/")
        for place in (f"{stem}/__init__.py", f"{stem}.py"):
            if os.path.isfile(top / place):
                found[place] = text = (top / place).read_text("utf-8")
                for origin, names in re.findall(
                    rf"from ({package}[\w.]*) import (\([^)]*|.*)", text
                ):
                    waiting.append(origin)
                    if os.path.isdir(top / origin.replace(".", "/")):
                        waiting += [f"{origin}.{name}" for name in re.findall(r"\w+", names)]
                waiting.append(module.rpartition(".")[0] or package)
                break
    return found


@cache
def engine_code() -> str:
    return digest(sources("engine"))


@cache
def worker_code() -> dict[str, str]:
    """What a worker must share with its client: the engine, and what seeds and calls it."""
    return {"engine": engine_code(), "pipeline": digest(sources("pipeline", *PIPELINE_ROOTS))}


def processor(cpuinfo: str) -> tuple[str, list[str]]:
    """The name in Linux's list of processors, or "", and the numbers that tell its kind."""
    facts: dict[str, list[str]] = {}
    for line in cpuinfo.splitlines():
        name, _, value = line.partition(":")
        facts.setdefault(name.strip(), []).append(value.strip())
    if "CPU part" not in facts:
        model = [f"{key} {facts[key][0]}" for key in ("cpu family", "model") if key in facts]
        return facts.get("model name", facts.get("cpu", [""]))[0], model
    # ARM processors give numbers and no name, and one may have several kinds of core.
    cores = sorted(set(zip(facts.get("CPU implementer", []), facts["CPU part"], strict=False)))
    names = [_ARM_CORES.get(core, "ARM") for core in cores]
    numbers = [f"implementer {maker} part {part}" for maker, part in cores]
    return " + ".join(dict.fromkeys(names)), numbers


@cache
def machine() -> str:
    """The kind of processor. Times are comparable only where it is the same."""
    name, model = "", list[str]()
    with suppress(OSError):
        name, model = processor(Path("/proc/cpuinfo").read_text())
    if platform.system() == "Darwin" and platform.machine() == "arm64":
        with suppress(OSError):
            ask = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            name = subprocess.run(ask, capture_output=True, text=True).stdout.strip()
    name = name or platform.processor() or "unknown processor"
    return f"{name} ({', '.join([*model, platform.machine(), platform.system()])})"


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
