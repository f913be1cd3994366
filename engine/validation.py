"""Turn users' numbers into checked, read-only arrays, or say what is wrong with them."""

import math
import sys
import warnings
from collections.abc import Hashable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.arrays import Floats

MAX_TERMS = 2520  # ten assets fixed daily for a year; set-up grows with the cube of this
MAX_VARIABLES = 21_200  # the Sobol sequence has no more dimensions
SAME_TIME = 1e-12  # relative; times that were worked out in different ways differ by less
_PLAIN = {float, int, list, tuple, np.ndarray, type(None)}
_FLOAT = np.dtype(np.float64)


def _years(span: np.timedelta64) -> float:
    unit = np.datetime_data(span.dtype)[0]
    year = np.timedelta64(12, "M") if unit in ("Y", "M") else np.timedelta64(365, "D")
    return float(span.astype(int) if unit == "generic" else span / year)


def number(name: str, value: object, least: float = -math.inf) -> float:
    """A finite float of at least `least`. A NumPy span of time counts as years."""
    if isinstance(value, float) and math.isfinite(value) and value >= least:
        return float(value)
    if type(value) is int and max(least, -1e300) <= value < 1e300:
        return float(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, np.timedelta64):  # it would pass for a count of its own unit
        value = _years(value)
    if not isinstance(value, (float, Real)) or isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name} is {value!r}: give one number")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError(f"{name} is {result}: give a finite number")
    if result < least:
        raise ValueError(f"{name} is {result}: it must be at least {least:g}")
    return result


def whole(name: str, value: object, least: int) -> int:
    """An integer. A whole float such as 1e6 counts as one."""
    if type(value) is int and value >= least:
        return value
    if isinstance(value, (int, Integral)) and not isinstance(value, bool):
        result = int(value)
    else:
        real = number(name, value)
        if not real.is_integer():
            raise ValueError(f"{name} is {real}: give a whole number")
        result = int(real)
    if result < least:
        raise ValueError(f"{name} is {result}: it must be at least {least}")
    return result


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (int, np.bool_)) or value not in (True, False):
        raise ValueError(f"{name} is {value!r}: give True or False")
    return bool(value)


def require(name: str, values: Floats, holds: NDArray[np.bool_], cure: str) -> None:
    """Name the first entry at which `holds` is false."""
    if np.count_nonzero(holds) != holds.size:
        position = tuple(np.argwhere(~holds)[0])
        entry = f"[{', '.join(map(str, position))}]" if position else ""
        raise ValueError(f"{name}{entry} is {values[position]}: {cure}")


def _converted(name: str, value: ArrayLike, dimensions: int) -> Floats:
    """A float copy. Masked entries become NaN, so that they are refused and not dropped."""
    try:
        if type(value) not in _PLAIN and hasattr(value, "filled"):
            value = np.ma.filled(np.ma.asarray(value, float), np.nan)  # np.array drops the mask
        given = np.array(value, order="C")
        if given.ndim in (0, dimensions):
            if given.dtype is _FLOAT:
                return given
            if given.dtype.kind in "fiuO":
                return given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    form = "a list of numbers" if dimensions == 1 else "a square matrix of numbers"
    raise ValueError(f"{name} is {value!r:.60}: give a number or {form}")


def numbers(name: str, value: ArrayLike, dimensions: int = 1, infinite: bool = False) -> Floats:
    """A read-only copy: a scalar, or an array with this many dimensions. It has no NaN."""
    values = _converted(name, value, dimensions)
    if infinite:
        require(name, values, ~np.isnan(values), "give a number, or infinity")
    # Summing a short list in Python is several times quicker than any call to NumPy.
    elif values.size > 64 or not math.isfinite(sum(values.ravel().tolist())):
        require(name, values, np.isfinite(values), "give a finite number")
    values.setflags(write=False)
    return values


def common_length(arrays: dict[str, Floats]) -> int:
    """The length that all arrays share, scalars aside."""
    common = 0
    for name, values in arrays.items():
        if not values.ndim or len(values) == common > 0:
            continue
        if common:
            listing = ", ".join(f"{key} has {len(x)}" for key, x in arrays.items() if x.ndim)
            raise ValueError(f"lengths differ ({listing}): give one entry for each asset")
        if not 0 < (common := len(values)) <= MAX_TERMS:
            raise ValueError(f"{name} has {common} entries: give 1 to {MAX_TERMS:,} assets")
    return common or 1


def broadcast(values: Floats, length: int) -> Floats:
    if values.ndim:
        return values
    filled = values.repeat(length)
    filled.setflags(write=False)
    return filled


Labels = tuple[Hashable, ...]


def axes_of(value: object) -> list[Labels]:
    """The labels along each axis of a pandas or xarray object. Other values have none."""
    if type(value) in _PLAIN:
        return []
    if hasattr(value, "indexes") and hasattr(value, "dims"):
        return [tuple(value.get_index(name).tolist()) for name in value.dims]  # type: ignore[attr-defined]
    return [tuple(axis.tolist()) for axis in getattr(value, "axes", ())]


def warn(message: str, category: type[Warning]) -> None:
    """The warning points at the line that called the engine."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("engine."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
