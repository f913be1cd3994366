"""A European on one Heston asset, and its Greeks, from the asset's moment function."""

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate, closed_form
from engine.bounds.request import Request
from engine.models.heston.european import european
from engine.models.heston.paths import HestonPaths
from engine.models.sensitivities import Sensitivities
from engine.payoffs.extremes.contract import Extreme
from engine.payoffs.sums.contract import Sum
from engine.smoothing.problem import Problem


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
