"""Call a user's function, and say what is wrong with its answer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine.arrays import Floats

CALL_NUMBERS = 2**21  # the most in the points of one call of a search, which take 16 MB


class UserFunctionError(ValueError):
    """A function raised an exception, or returned what cannot be used."""

    def __init__(self, found: str, cure: str = "") -> None:
        super().__init__(f"{found}: {cure}" if cure else found)
        self.found = found


def name_of(role: str, function: Callable[..., Any]) -> str:
    return f"the {role} {getattr(function, '__name__', None) or repr(function):.60}"


def real_answer(name: str, function: Callable[..., Any], *arguments: Floats) -> Floats:
    """What the function returns, as floats. Masked entries become NaN."""
    try:
        answer = function(*arguments)
    except Exception as error:
        shape = arguments[-1].shape
        found = f"{name} raised {type(error).__name__} on an array of shape {shape}: {error}"
        raise UserFunctionError(found) from error
    try:
        values = np.asarray(answer)
        if values.dtype.kind not in "fiub":
            raise TypeError
    except (TypeError, ValueError):
        raise UserFunctionError(f"{name} returned {answer!r:.60}", "return real numbers") from None
    values = values.astype(float, copy=False)
    if isinstance(answer, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(answer), np.nan, values)
    return values


def require_finite(name: str, values: Floats, argument: Floats, label: str = "") -> None:
    """Both arrays have a row for each point."""
    if not np.isfinite(values).all():
        place = tuple(np.argwhere(~np.isfinite(values))[0])
        at = np.array2string(argument[place[0]], precision=6, threshold=12, separator=", ")
        found = f"{name} returned {values[place]} at {label}{' '.join(at.split())}"
        raise UserFunctionError(found, "return finite numbers")


def checked_call(
    role: str, function: Callable[[Floats], Any], argument: Floats, columns: int | None = 0
) -> Floats:
    """A number for each row of the argument, or else `columns` of them; None allows any count."""
    name, count = name_of(role, function), len(argument)
    values = real_answer(name, function, argument)
    wide = values.ndim == 2 and len(values) == count and values.shape[1] > 0
    if values.shape != (count,) and not (wide and columns in (None, values.shape[1])):
        other = "" if columns == 0 else f" or ({count}, {columns or 'any'})"
        raise UserFunctionError(
            f"{name} returned shape {values.shape} for an array of shape {argument.shape}",
            f"return ({count},){other}",
        )
    require_finite(name, values, argument)
    return values
