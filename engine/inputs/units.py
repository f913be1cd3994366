"""The usual slips of unit. Python, study files and sheets all get their queries from here."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.validation import warn

# Beyond these a number more likely means per cent: markets hardly ever quote more.
_FRACTIONS = {
    "vols": 3.0,
    "fx_vol": 3.0,
    "rate": 0.5,
    "foreign_rate": 0.5,
    "dividends": 0.3,
    "theta": 3.0,
    "variances": 3.0,
    "xi": 10.0,
    "nu": 10.0,
    "moneyness": 20.0,
    "trigger": 3.0,
    "coupon_barrier": 3.0,
    "protection": 3.0,
    "coupon": 0.4,
}
_SCHEDULES = ("fixings", "dates", "barrier_dates")
_YEARS = dict.fromkeys(("maturity", *_SCHEDULES), 30.0)  # few contracts run for longer
_YEARS["times"] = 100.0  # of a curve, which may be quoted beyond any contract
LIMITS = _FRACTIONS | _YEARS


class InputWarning(UserWarning):
    """An input is valid, and was used as given, but looks like a slip.

    Examples
    --------
    >>> import warnings
    >>> from engine import BlackScholes, InputWarning
    >>> with warnings.catch_warnings(action="error", category=InputWarning):
    ...     BlackScholes(100, vols=20, correlation=1)
    Traceback (most recent call last):
    engine.inputs.units.InputWarning: vols is 20, which is 2000%: write 0.2 for 20%
    """


def _query(name: str, values: list[float], single: bool) -> str | None:
    """As `query_units`. `single` says that the value was one number and no list."""
    if name == "weights":
        if len(values) > 1 and abs(sum(values) - 100) < 0.1:  # as rounded shares of 100 do
            return "add up to 100, and count units held: if they are per cent, divide them by 100"
        return None
    if name not in LIMITS or not values:
        return None
    value = max(values) if min(values) >= 0 else max(values, key=abs)
    if name in _SCHEDULES and single and value > 1 and not value % 1:
        return (
            f"is the one time {value:g}, in years: for {value:g} dates list their times, and for "
            f"one write [{value:g}]"
        )
    if abs(value) <= LIMITS[name]:
        return None
    if name in _YEARS:
        return f"is {value:g}, in years: if that is days, write {value / 365:.6g}"
    return f"is {value:g}, which is {100 * value:g}%: write {value / 100:g} for {value:g}%"


def query_units(name: str, value: ArrayLike) -> str | None:
    """Whether a value looks like a slip of unit, such as per cent for a fraction.

    Parameters
    ----------
    name : str
        An argument of a model or an option, such as "vols", "rate" or "maturity".
    value : array_like
        Its value.

    Returns
    -------
    str or None
        The query, as words that follow the name, or None if the value is usual.

    Examples
    --------
    >>> from engine import query_units
    >>> query_units("rate", 5)
    'is 5, which is 500%: write 0.05 for 5%'
    >>> query_units("rate", 0.05) is None
    True
    """
    values = np.asarray(value, float)
    return _query(name, values.ravel().tolist(), not values.ndim)


def warn_of_units(name: str, value: np.ndarray | float) -> None:
    values: Any = value if isinstance(value, float) else value.tolist()
    single = type(values) is not list
    if query := _query(name, [values] if single else values, single):
        warn(f"{name} {query}", InputWarning)
