"""What a caller is told about an estimate, beyond its numbers.

A missed tolerance gets a warning that names the cure. So does an error that is no bound where that
is likely to mislead, and a price that no option can have.
"""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from engine.bounds.estimate import Estimate, Stop
from engine.bounds.request import Request
from engine.bounds.rivals import shortfalls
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
    """A result may be further off than its `error`, or its number of points, suggests.

    It comes with an error that is no bound on an integrand that may have a kink, with an impossible
    price, with scrambled Sobol points whose number is no power of two, and when `auto` samples
    because a function has no value at a grid's node.

    Examples
    --------
    >>> import warnings
    >>> from engine import Basket, BlackScholes, price
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = price(Basket(100, 1), BlackScholes([100, 100], 0.2, 0.5), "aSG", points=200)
    >>> caught[0].category.__name__, result.bounded
    ('AccuracyWarning', False)
    """


def _cures(estimate: Estimate, request: Request, worst: int) -> list[str]:
    """The changes to this very request that would help the output `worst`."""
    value, error = abs(estimate.values.item(worst)), estimate.errors.item(worst)
    cures = []
    if estimate.stop is Stop.BUDGET and (value or error == math.inf):
        cures.append(
            f"raise max_points beyond {request.max_points:,}"
            if request.max_points
            else f"give max_points beyond the {estimate.points:,} used"
        )
    if error < value and request.rtol * value >= request.atol:
        cures.append("raise rtol")
    elif error < math.inf:
        cures.append("raise atol" if request.atol else "give an atol")
    if estimate.stop in (Stop.BIAS, Stop.UNSETTLED):
        cures.append("compare prices at given `steps`")
    if estimate.stop is Stop.EXHAUSTED and not estimate.bounded:
        cures.append("use auto")
    return cures


def _cause(estimate: Estimate, worst: int) -> str:
    if estimate.stop is not Stop.BUDGET and estimate.stop is not Stop.EXHAUSTED:
        return str(estimate.stop.value)
    if not estimate.values[worst] and estimate.points:
        return "the payoff was zero at every point"
    if estimate.errors[worst] == math.inf:
        return "too few points carry the mean to bound it"
    return str(estimate.stop.value)


def _missed(estimate: Estimate, request: Request, names: Sequence[str], source: str) -> str:
    """Which outputs missed their tolerance, why, and what would help."""
    errors, tolerances = estimate.errors, estimate.tolerances
    worst = int(np.argmax(shortfalls(estimate)))
    cures, which, others = _cures(estimate, request, worst), "", ""
    if len(names):
        missed = dict.fromkeys(compress(names, ~(errors <= tolerances)))
        which = f" in {names[worst]}"
        if rest := [name for name in missed if name != names[worst]]:
            others = f", and missed it in {', '.join(rest)} too"
        if len(missed) < len(set(names)):
            cures.append(f"leave {' and '.join(missed)} out of {source}")
    advice = f", so {', or '.join(cures)}" if cures else ""
    return (
        f"{estimate.method} stopped with error {errors[worst]:.2g}{which}, above the tolerance "
        f"{tolerances[worst]:.2g}{others}: {_cause(estimate, worst)}{advice}"
    )


def review(
    estimate: Estimate, request: Request, names: Sequence[str] = (), source: str = "`which`"
) -> None:
    """Refuse a value that is not a number, and warn of one that cannot be taken as it stands.

    `names` says which Greek or column each output belongs to, and `source` what asked for those.
    """
    if not math.isfinite(sum(estimate.values.tolist())):
        raise ValueError(f"{estimate.method} overflowed: check the scale of the inputs")
    if estimate.status not in ("converged", "fixed"):
        warn(_missed(estimate, request, names, source), ConvergenceWarning)
    if estimate.remark:
        warn(estimate.remark, AccuracyWarning)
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


def review_sobol_size(points: int) -> None:
    """Sobol points fill the cube evenly only at a power of two."""
    if points.bit_count() > 1:
        warn(
            f"scrambled Sobol points (RQMC) do best at powers of two: {points:,} points may give a "
            f"larger error than {2 ** (points.bit_length() - 1):,}",
            AccuracyWarning,
        )
