"""Call a user's function, and say what is wrong with its answer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine.arrays import Floats

CALL_NUMBERS = 2**21  # the most in the points of one call of a search, which take 16 MB


class NotFinite(ValueError):
    """A function returned NaN or infinity."""


def checked_call(
    role: str, function: Callable[[Floats], Any], argument: Floats, columns: int | None = 0
) -> Floats:
    """A number for each row of the argument, or else `columns` of them; None allows any count."""
    name = f"the {role} {getattr(function, '__name__', None) or repr(function):.60}"
    try:
        answer = function(argument)
    except Exception as error:
        raise ValueError(
            f"{name} raised {type(error).__name__} on an array of shape {argument.shape}: {error}"
        ) from error
    try:
        values = np.asarray(answer)
        if values.dtype.kind not in "fiub":
            raise TypeError
    except (TypeError, ValueError):
        raise ValueError(f"{name} returned {answer!r:.60}: return real numbers") from None
    values = values.astype(float, copy=False)
    if isinstance(answer, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(answer), np.nan, values)
    count = len(argument)
    wide = values.ndim == 2 and len(values) == count and values.shape[1] > 0
    if values.shape != (count,) and not (wide and columns in (None, values.shape[1])):
        other = "" if columns == 0 else f" or ({count}, {columns or 'any'})"
        raise ValueError(
            f"{name} returned shape {values.shape} for an array of shape {argument.shape}: "
            f"return ({count},){other}"
        )
    if not np.isfinite(values).all():
        place = tuple(np.argwhere(~np.isfinite(values))[0])
        at = np.array2string(argument[place[0]], precision=6, threshold=12, separator=", ")
        raise NotFinite(
            f"{name} returned {values[place]} at {' '.join(at.split())}: return finite numbers"
        )
    return values
