"""The levels of time steps behind a multilevel price, from its record to a dataset.

A record holds them among what else a method returned, under keys such as `levels[2].mean`.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import engine

_KEY = re.compile(r"levels\[(\d+)\]\.(steps|points|work|mean|variance|kurtosis)")
_MEANINGS = {
    "steps": "time steps of the level's fine paths",
    "points": "points that the level has sampled",
    "work": "time steps that the level has simulated, over all its paths",
    "mean": "mean of the level's correction; on the first level, of the payoff",
    "variance": "variance of the level's correction at one point",
    "kurtosis": "kurtosis of the level's correction at one point",
}


def level_entries(result: engine.Result) -> dict[str, float]:
    levels = enumerate(result.levels)
    return {f"levels[{k}].{name}": getattr(one, name) for k, one in levels for name in _MEANINGS}


def is_level_entry(key: str, values: np.ndarray) -> bool:
    return bool(_KEY.fullmatch(key)) and values.dtype != object


def corrections(cell: xr.DataArray, more: dict[str, np.ndarray]) -> Iterator[tuple[str, Any]]:
    """A variable for each figure, with the dimensions of a `cell` and then `step_level`."""
    count = sum(f"levels[{k}].steps" in more for k in range(len(more)))
    for name, meaning in _MEANINGS.items() if count else ():
        levels = [
            more.get(f"levels[{k}].{name}", np.full(cell.shape, np.nan)) for k in range(count)
        ]
        stacked = np.stack([level.reshape(cell.shape) for level in levels], axis=-1)
        yield f"correction_{name}", ((*cell.dims, "step_level"), stacked, {"long_name": meaning})
