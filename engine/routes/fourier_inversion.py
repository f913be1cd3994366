"""A European on one Heston asset, and its Greeks, by Fourier inversion of its moment function.

The contour is that of Lord and Kahl (2007), and the rule that of Andersen and Lake (2018); see
`integration.fourier`. It reaches nearly all digits at once, so there is no budget to spend.
"""

from typing import cast

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate, closed_form
from engine.models.heston.european import european
from engine.models.heston.paths import HestonPaths
from engine.models.sensitivities import Sensitivities
from engine.payoffs.sums.contract import Sum
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem


def applies(query: Query) -> bool:
    paths, contract = query.problem.paths, query.problem.contract
    in_continuous_time = type(paths) is HestonPaths and not paths.steps
    return in_continuous_time and type(contract) is Sum and len(paths.forwards) == 1


def _derivatives(problem: Problem, orders: int) -> Floats:
    """Discounted values, and then their errors, by order of derivative and by strike."""
    paths, contract = cast(HestonPaths, problem.paths), problem.contract
    law, forward = paths.returns(0, paths.times, np.ones(1)), problem.forwards.item()
    found = [
        [european(law, forward, strike, contract.digital, order) for strike in contract.strikes]
        for order in range(orders)
    ]
    rows: Floats = problem.discount * np.array(found)
    return rows.transpose(2, 0, 1)


def prices(query: Query) -> Estimate:
    values, errors = _derivatives(query.problem, 1)[:, 0]
    return closed_form(values, errors, query.request, method="Fourier")


def greeks(query: Query, sensitivities: Sensitivities) -> Estimate | None:
    if query.problem.contract.today.any():  # a fixing today moves the strike with the spot
        return None
    rows = _derivatives(query.problem, 3)[..., 0]
    values, errors = (
        sensitivities.apply(value, np.array([0.0, first]), np.array([[second]]), are_errors)
        for (value, first, second), are_errors in zip(rows, (False, True), strict=True)
    )
    return closed_form(values, errors, query.request, method="Fourier")


ROUTE = Route(applies, prices=prices, greeks=greeks)
