"""A European on one Heston asset, and its Greeks, from the asset's moment function."""

import math
from functools import partial

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate, closed_form
from engine.bounds.request import Request
from engine.bounds.rounding import ROUNDING
from engine.integration.fourier import Transform, invert
from engine.models.heston.moments import Returns, log_moments, turning_point
from engine.models.heston.paths import HestonPaths
from engine.models.sensitivities import Sensitivities
from engine.payoffs.extremes.contract import Extreme
from engine.payoffs.sums.contract import Sum
from engine.smoothing.problem import Problem

# The powers of z and z - 1 in the transform of V, t dV/dt and t^2 d2V/dt2, where t is the forward
_VANILLA, _DIGITAL = ((-1, -1), (0, -1), (0, 0)), ((-1, 0), (0, 0), (0, 1))


def european(
    law: Returns, forward: float, strike: float, digital: bool = False, order: int = 0
) -> tuple[float, float]:
    """The mean of (forward exp(X) - strike)^+, or a derivative as in `Partials`, and its error.

    A put has a negative forward and strike.
    """
    if strike / forward <= 0:  # the signs settle the exercise
        linear = (1.0, 0.0, 0.0) if digital else (forward - strike, forward, 0.0)
        value = linear[order] * (forward > 0)
        return value, ROUNDING * abs(value)
    level = math.log(strike / forward)
    transform = Transform(
        partial(log_moments, law), level, (_DIGITAL if digital else _VANILLA)[order]
    )
    value, error = invert(transform, forward > 0, level > turning_point(law))
    unit = math.copysign(1, forward) if digital else abs(strike)
    return (max(unit * value, 0.0) if not order else unit * value), abs(unit) * error


def _rows(problem: Problem, orders: int) -> Floats | None:
    """Discounted values and errors, by order and strike, if the problem is such a European."""
    paths, contract = problem.paths, problem.contract
    if not isinstance(paths, HestonPaths) or paths.steps or len(problem.forwards) != 1:
        return None
    if type(contract) not in (Sum, Extreme) or (orders > 1 and contract.today.any()):
        return None
    law, forward = paths.returns(0, paths.times, np.ones(1)), problem.forwards.item()
    found = [
        [european(law, forward, strike, contract.digital, order) for strike in contract.strikes]
        for order in range(orders)
    ]
    rows: Floats = problem.discount * np.array(found)
    return rows.transpose(2, 0, 1)


def fourier_prices(problem: Problem, request: Request) -> Estimate | None:
    if (rows := _rows(problem, 1)) is None:
        return None
    values, errors = rows[:, 0]
    return closed_form(values, errors, request, method="Fourier")


def fourier_greeks(
    problem: Problem, sensitivities: Sensitivities, request: Request
) -> Estimate | None:
    if (rows := _rows(problem, 3)) is None:
        return None
    values, errors = (
        sensitivities.apply(value, np.array([0.0, first]), np.array([[second]]), bounds)
        for (value, first, second), bounds in zip(rows[..., 0], (False, True), strict=True)
    )
    return closed_form(values, errors, request, method="Fourier")
