"""Turn users' numbers into checked, read-only arrays, or say what is wrong with them."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.arrays import Floats

MAX_TERMS = 2520  # ten assets fixed daily for a year; set-up grows with the cube of this
_SLACK = 1e-10  # rounding forgiven in a correlation matrix


def number(name: str, value: object, least: float = -math.inf) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, (float, Real)) or isinstance(value, bool):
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


def require(name: str, values: Floats, holds: NDArray[np.bool_], cure: str) -> None:
    """Name the first entry at which `holds` is false."""
    if np.count_nonzero(holds) != holds.size:
        position = tuple(np.argwhere(~holds)[0])
        entry = f"[{', '.join(map(str, position))}]" if position else ""
        raise ValueError(f"{name}{entry} is {values[position]}: {cure}")


def numbers(name: str, value: ArrayLike, dimensions: int = 1) -> Floats:
    """A finite, read-only copy: a scalar, or an array with this many dimensions."""
    if type(value) is not np.ndarray and hasattr(value, "filled"):
        value = np.ma.filled(np.ma.asarray(value, float), np.nan)  # np.array drops the mask
    try:
        given = np.array(value)
        if given.dtype.kind not in "fiuO" or given.ndim not in (0, dimensions):
            raise TypeError
        values = given.astype(np.float64, order="C", copy=False)
    except (TypeError, ValueError, OverflowError):
        form = "a list of numbers" if dimensions == 1 else "a square matrix of numbers"
        raise ValueError(f"{name} is {value!r:.60}: give a number or {form}") from None
    # Summing a short list in Python is several times quicker than any call to NumPy.
    if values.size > 64 or not math.isfinite(sum(values.ravel().tolist())):
        require(name, values, np.isfinite(values), "give a finite number")
    values.setflags(write=False)
    return values


def common_length(arrays: dict[str, Floats]) -> int:
    """The length that all arrays share, scalars aside."""
    lengths = {name: len(values) for name, values in arrays.items() if values.ndim}
    if len(set(lengths.values())) > 1:
        listing = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"lengths differ ({listing}): give one entry for each asset")
    for name, length in lengths.items():
        if not 0 < length <= MAX_TERMS:
            raise ValueError(f"{name} has {length} entries: give 1 to {MAX_TERMS:,} assets")
        return length
    return 1


def broadcast(values: Floats, length: int) -> Floats:
    if values.ndim:
        return values
    filled = np.full(length, values)
    filled.setflags(write=False)
    return filled


def _plainly_valid(given: Floats, assets: int) -> bool:
    """The usual case, at a third of the cost of the checks that can name a fault."""
    if given.shape != (assets, assets) or given.tobytes() != given.T.tobytes():
        return False
    try:
        np.linalg.cholesky(given)
    except np.linalg.LinAlgError:
        return False
    return bool(given.diagonal().tolist() == [1.0] * assets)


def correlation_matrix(given: Floats, assets: int) -> Floats:
    """A scalar stands for every pair. A singular matrix is valid."""
    if _plainly_valid(given, assets):
        return given
    require("correlation", given, np.abs(given) <= 1 + _SLACK, "it must lie in [-1, 1]")
    if given.ndim == 0:
        matrix = np.full((assets, assets), given)
    elif given.shape != (assets, assets):
        raise ValueError(f"correlation has shape {given.shape}: give a square matrix")
    else:
        symmetric = np.abs(given - given.T) <= _SLACK
        require("correlation", given, symmetric, "it is not symmetric; match its mirror entry")
        if given.trace() < assets - _SLACK:
            unit = np.diag(1 - given.diagonal()) <= _SLACK
            require("correlation", given, unit, "the diagonal must be 1")
        matrix = (given + given.T) * 0.5
    matrix.flat[:: assets + 1] = 1.0
    least = np.linalg.eigvalsh(matrix)[0]
    if least < -_SLACK:
        raise ValueError(
            f"correlation is not positive semi-definite: its smallest eigenvalue is {least:.3g}. "
            "Check the entries; if they were rounded, engine.nearest_correlation repairs them"
        )
    matrix.setflags(write=False)
    return matrix
