"""Write a run's datasets, and open them again.

Files are read through memory. The netCDF library locks a file that it opens, which some file
systems refuse. Its second opening of one that the process holds open can crash the interpreter.
"""

import json
import os
import threading
from collections.abc import Callable
from pathlib import Path

import netCDF4
import xarray as xr

from pipeline.base.errors import InputError, RunError
from pipeline.base.files import replacing
from pipeline.plan.cells import Status, expand
from pipeline.spec.study import file_name
from pipeline.storage.datasets import dataset
from pipeline.storage.folder import (
    DEFINITION,
    UNFINISHED,
    check_format,
    set_aside,
    stored_definition,
)
from pipeline.storage.lock import has_locks
from pipeline.storage.records import RECORDS, Results

Datasets = dict[str, xr.Dataset]
_MOST_BYTES = 2**32  # several times the largest study's file, so a larger one is someone else's
_library = threading.Lock()  # two threads in the netCDF library at once crash the interpreter


def _in_memory(path: Path) -> netCDF4.Dataset:
    return netCDF4.Dataset("in-memory.nc", memory=path.read_bytes())


def _read(path: Path) -> xr.Dataset:
    try:
        with _library:
            return xr.load_dataset(xr.backends.NetCDF4DataStore(_in_memory(path)))
    except (OSError, RuntimeError):
        raise _unreadable(path) from None


def _unreadable(path: Path) -> InputError:
    return InputError(f"{path}: is not a readable netCDF file; run the study to rewrite it")


def _experiment_in(path: Path) -> str | None:
    """The name of the experiment, or None for a file that is not ours or cannot be read."""
    try:
        if not 0 < path.stat().st_size < _MOST_BYTES:
            return None
        with _library, _in_memory(path) as file:
            attributes = file.__dict__
    except (OSError, RuntimeError):
        return None
    if "engine_code" not in attributes:
        return None
    check_format(int(attributes["format_version"]), path)
    return str(attributes["experiment"])


def assemble(results: Results) -> Datasets:
    """The datasets of the experiments that have begun."""
    return {
        name: dataset(cells, results)
        for name, cells in results.plan.items()
        if sum((tally := results.tally(cells)).values()) > tally[Status.pending]
    }


def _fill(file: netCDF4.Dataset, groups: Datasets) -> None:
    for group, data in groups.items():
        packed = {
            name: {"zlib": True, "complevel": 1}
            for name in data
            if data[name].size > 4096 and data[name].dtype.kind in "fi"
        }
        store = xr.backends.NetCDF4DataStore(file.createGroup(group) if group else file)
        data.dump_to_store(store, encoding=packed)


def write_groups(groups: Datasets, path: Path) -> None:
    """The group named "" is the file's top."""
    with _library:
        if has_locks(path.parent):
            with netCDF4.Dataset(path, "w") as file:
                _fill(file, groups)
        else:  # only then, since the library cannot append to a file that was made so
            _fill(file := netCDF4.Dataset("in-memory.nc", "w", memory=0), groups)
            path.write_bytes(file.close())


def save(datasets: Datasets, folder: Path, say: Callable[[str], None]) -> None:
    paths = {folder / f"{file_name(name)}.nc": data for name, data in datasets.items()}
    for path, data in paths.items():
        try:
            with replacing(path) as draft:
                write_groups({"": data}, draft)
        except (OSError, RuntimeError) as error:
            raise RunError(f"{path}: cannot be written ({error}); free some space") from None
    for path in set(folder.glob("*.nc")) - set(paths):
        if (name := _experiment_in(path)) and file_name(name) == path.stem:
            say(f"{path.name} is no result of this study; it is kept as {set_aside(path)}")


def stored_results(folder: Path) -> Results:
    if (definition := stored_definition(folder)) is None:
        raise InputError(f"{folder}: holds no run; give the folder that `run` wrote to")
    return Results.read(expand(definition), folder)


def is_behind(folder: Path) -> bool:
    """Whether a run has stored something since the datasets were last written."""
    return (
        (folder / UNFINISHED).exists()
        and (folder / DEFINITION).exists()
        and (folder / RECORDS).exists()
    )


def load(folder: str | os.PathLike[str]) -> Datasets:
    """The datasets of a run. An unfinished run's are assembled from its task records.

    Parameters
    ----------
    folder : path
        The `output` of the run.

    Returns
    -------
    dict of xarray.Dataset
        By experiment, held in memory.

    Examples
    --------
    >>> import pipeline
    >>> experiment = {"methods": ["QMC"], "dimensions": [2], "points": [64], "figures": []}
    >>> _ = pipeline.run({"experiments": {"a": experiment}}, "out", workers=1)
    6 tasks to compute...
    Report: out/report.html
    >>> int(pipeline.load("out")["a"].points.max())
    64
    """
    folder = Path(os.path.expanduser(folder))
    if is_behind(folder):
        return assemble(stored_results(folder))
    names = {path: name for path in sorted(folder.glob("*.nc")) if (name := _experiment_in(path))}
    # A user's copy of a dataset, saved beside it under another name, is not the run's own.
    own = {name: path for path, name in names.items() if file_name(name) == path.stem}
    paths = own or {name: path for path, name in names.items()}
    if not own and (not paths or (folder / RECORDS).exists()):
        return assemble(stored_results(folder))
    found = {name: _read(path) for name, path in paths.items()}
    order = json.loads(next(iter(found.values())).attrs["experiments"])
    for name in order:
        if name not in found and (path := folder / f"{file_name(name)}.nc").exists():
            raise _unreadable(path)
    return {name: found[name] for name in [*order, *found] if name in found}
