"""What a caller is told about an estimate, beyond its numbers.

A missed tolerance gets a warning that names the cure. So does an error that is no bound where that
is likely to mislead, and a price that no option can have.
"""

import math

import numpy as np

from engine.bounds.estimate import Estimate, Stop
from engine.validation import warn

_RANGE_SLACK = 1e-13  # of a price's scale: how far rounding may take it out of its range


class ConvergenceWarning(UserWarning):
    """A result missed its tolerance. Its `error` says by how much, and the message what would help.

    Examples
    --------
    >>> import warnings
    >>> from engine import Basket, BlackScholes, ConvergenceWarning, price
    >>> model = BlackScholes([100] * 5, 0.2, 0.5)
    >>> with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
    ...     price(Basket(100, 1), model, max_points=100).status
    'out_of_budget'
    """


class AccuracyWarning(UserWarning):
    """A result may be further off than its `error` says.

    It comes with an error that is no bound on an integrand that has a kink, and with an impossible
    price.

    Examples
    --------
    >>> import warnings
    >>> from engine import Basket, BlackScholes, price
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = price(Basket(100, 1), BlackScholes([100, 100], 0.2, 0.5), "aSG", points=200)
    >>> caught[0].category.__name__, result.bounded
    ('AccuracyWarning', False)
    """


def _cure(estimate: Estimate, worst: int) -> str:
    """Why the output `worst` missed its tolerance, and which setting would help."""
    if estimate.stop is Stop.ROUNDING:
        return f"{estimate.stop.value}, so raise rtol or atol"
    if estimate.stop is Stop.REFUTED:
        return f"{estimate.stop.value}, so use another method"
    if estimate.stop is Stop.BIAS:
        return f"{estimate.stop.value}, so raise rtol, or compare prices at given `steps`"
    if not estimate.values[worst] and estimate.points:
        return "the payoff was zero at every point, so give an atol or raise max_points"
    if estimate.stop is Stop.EXHAUSTED:
        return f"{estimate.stop.value}, so raise rtol or use another method"
    return f"raise max_points beyond the {estimate.points:,} used, or raise rtol"


def review(estimate: Estimate) -> None:
    """Refuse a value that is not a number, and warn of one that cannot be taken as it stands."""
    if not math.isfinite(sum(estimate.values.tolist())):
        raise ValueError(f"{estimate.method} overflowed: check the scale of the inputs")
    if estimate.status not in ("converged", "fixed"):
        worst = int(np.argmax(estimate.errors - estimate.tolerances))
        warn(
            f"{estimate.method} stopped with error {estimate.errors[worst]:.2g}, above the "
            f"tolerance {estimate.tolerances[worst]:.2g}: {_cure(estimate, worst)}",
            ConvergenceWarning,
        )
    if not (estimate.bounded or estimate.smooth):
        warn(
            f"the error of {estimate.method} is an indicator and no bound, and where a kink or "
            "jump is left it can be too small by orders of magnitude: use auto for a bound",
            AccuracyWarning,
        )


def review_range(estimate: Estimate, ceiling: float, scale: float) -> None:
    """Warn of a price below 0 or above a digital's `ceiling`, as negative weights can give."""
    slack = _RANGE_SLACK * scale
    for value in estimate.values.tolist():
        if not -slack <= value <= ceiling + slack:
            side = "below 0" if value < 0 else f"above the discount factor, {ceiling:.6g}"
            warn(
                f"{estimate.method} gave {value:.6g}, which is impossible, as it is {side}: "
                "use more points, or auto",
                AccuracyWarning,
            )
            return
