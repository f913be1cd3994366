"""The default method: a formula if one applies, and otherwise a race between integrands."""

from collections.abc import Callable

from engine.assembly.candidates import candidates, price_integrand, price_smoothings
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.integration.automatic import run_auto
from engine.integration.method import Method
from engine.routes import closed_forms
from engine.routes.fourier_inversion import fourier_prices
from engine.routes.johnson.prices import extreme_prices
from engine.routes.multilevel import on_levels
from engine.routes.recursive_quadrature import barrier_on_one_asset
from engine.smoothing.problem import Problem

# Each gives an estimate, or None to leave the problem to the next.
FORMULAS: list[Callable[[Problem, Request], Estimate | None]] = [
    closed_forms.settled,
    barrier_on_one_asset,
    fourier_prices,
]


def auto_prices(problem: Problem, method: Method, request: Request) -> Estimate:
    problem = closed_forms.without_numeraire(problem)
    for formula in FORMULAS:
        if estimate := formula(problem, request):
            return estimate
    if estimate := on_levels(
        problem, lambda p, parity: candidates(p, price_smoothings, price_integrand, parity), request
    ):
        return estimate
    if estimate := extreme_prices(
        problem, request, lambda p: candidates(p, price_smoothings, price_integrand)
    ):
        return estimate
    estimate = run_auto(
        candidates(problem, price_smoothings, price_integrand), request, method.grid
    )
    return closed_forms.cap_error(problem, estimate)
