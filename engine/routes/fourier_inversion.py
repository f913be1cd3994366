"""A European on one Heston asset, and its Greeks, by Fourier inversion of its moment function.

The contour is that of Lord and Kahl (2007), and the rule that of Andersen and Lake (2018); see
`integration.fourier`. It reaches nearly all digits at once, so there is no budget to spend.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate, closed_form
from engine.models.heston.european import european, european_vega
from engine.models.heston.moments import Returns
from engine.models.heston.paths import HestonPaths
from engine.models.sensitivities import Sensitivities
from engine.payoffs.sums.contract import Sum
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem


def applies(query: Query) -> bool:
    paths, contract = query.problem.paths, query.problem.contract
    in_continuous_time = type(paths) is HestonPaths and not paths.steps
    return in_continuous_time and type(contract) is Sum and len(paths.forwards) == 1


def _law(problem: Problem) -> Returns:
    return cast(HestonPaths, problem.paths).returns(0, problem.paths.times, np.ones(1))


def _derivatives(problem: Problem, orders: int) -> Floats:
    """Discounted values, and then their errors, by order of derivative and by strike."""
    contract, law, forward = problem.contract, _law(problem), problem.forwards.item()
    found = [
        [european(law, forward, strike, contract.digital, order) for strike in contract.strikes]
        for order in range(orders)
    ]
    rows: Floats = problem.discount * np.array(found)
    return rows.transpose(2, 0, 1)


def prices(query: Query) -> Estimate:
    values, errors = _derivatives(query.problem, 1)[:, 0]
    return closed_form(values, errors, query.request, method="Fourier")


def _vega(problem: Problem) -> Floats:
    """Discounted, and then its error."""
    contract, forward = problem.contract, problem.forwards.item()
    found = european_vega(_law(problem), forward, contract.strikes.item(), contract.digital)
    return np.asarray(problem.discount * np.array(found))


def greeks(query: Query, sensitivities: Sensitivities) -> Estimate | None:
    problem, which = query.problem, sensitivities.which
    found = np.empty((2, 0))
    if others := tuple(name for name in which if name != "vega"):
        if problem.contract.today.any():  # a fixing today moves the strike with the spot
            return None
        apply, rows = replace(sensitivities, which=others).apply, _derivatives(problem, 3)[..., 0]
        found = np.array([
            apply(value, np.array([0.0, first]), np.array([[second]]), are_errors)
            for (value, first, second), are_errors in zip(rows, (False, True), strict=True)
        ])  # fmt: skip
    if "vega" in which:  # each Greek of one asset is one output
        found = np.insert(found, which.index("vega"), _vega(problem), axis=1)
    return closed_form(found[0], found[1], query.request, method="Fourier")


ROUTE = Route(applies, prices=prices, greeks=greeks)
