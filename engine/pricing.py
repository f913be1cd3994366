"""The entry point: problem -> smoothing -> accelerator -> integrator -> Result."""

import math
import warnings
from time import perf_counter

import numpy as np

from engine import auto
from engine.accelerators.importance import change_measure
from engine.gaussian_sum import GaussianSum, gaussian_sum
from engine.integrators import INTEGRATORS
from engine.method import SAMPLERS, Method, as_method
from engine.models import Model
from engine.options import Option
from engine.result import ConvergenceWarning, Estimate, Request, Result
from engine.smoothed import Integrand
from engine.smoothing import smooth


def integrate(function: Integrand, method: Method, request: Request) -> Estimate:
    """Run a named method's accelerator and integrator."""
    spent = 0
    if method.accelerator == "IS":
        function, spent = change_measure(function, sampled=method.integrator in SAMPLERS)
    run = INTEGRATORS[method.integrator](function, method, request)
    estimate = run.advance(request.work, request.points or request.max_points or np.inf)
    estimate.evaluations += spent
    estimate.method = method.name
    return estimate


def prices(problem: GaussianSum, method: Method, request: Request) -> Estimate:
    if method.integrator == "auto":
        return auto.prices(problem, method, request)
    return integrate(Integrand.of_prices(problem, smooth(problem, method)), method, request)


def review(estimate: Estimate) -> None:
    """Refuse a value that is not a number, and warn of one that missed its tolerance."""
    if not math.isfinite(sum(estimate.values.tolist())):
        raise ValueError(
            f"{estimate.method} overflowed on this option: check the scale of spots, vols, rate "
            "and maturity"
        )
    if estimate.status in ("converged", "fixed"):
        return
    worst = np.argmax(estimate.errors - estimate.tolerances)
    if estimate.status == "rounding":
        cure = "rounding allows no less, so raise rtol or atol"
    elif not estimate.values[worst]:
        cure = "the payoff was zero at every point, so give an atol or raise max_points"
    else:
        cure = f"raise max_points beyond the {estimate.points:,} used, or raise rtol"
    warnings.warn(
        f"{estimate.method} stopped with error {estimate.errors[worst]:.2g}, above the tolerance "
        f"{estimate.tolerances[worst]:.2g}: {cure}",
        ConvergenceWarning,
        stacklevel=3,
    )


def result_of(estimate: Estimate, output: int, seconds: float) -> Result:
    error = float(estimate.errors[output])
    converged = error <= float(estimate.tolerances[output])
    status = "converged" if converged and estimate.status != "fixed" else estimate.status
    return Result(
        float(estimate.values[output]) + 0.0,
        error,
        converged,
        estimate.method,
        estimate.points,
        estimate.evaluations,
        seconds,
        status,
        estimate.grid,
    )


def price(
    option: Option,
    model: Model,
    method: str | Method = "auto",
    *,
    rtol: float = 1e-6,
    atol: float = 0.0,
    points: int | None = None,
    max_points: int | None = None,
    seed: int | None = None,
    threads: int = 1,
) -> Result:
    """Price an option, until error <= max(atol, rtol * |value|) or with exactly `points` samples.

    A sparse grid takes `points` as a size not to exceed. `max_points` replaces the default budget,
    which is counted in work and lasts about ten seconds; a result that misses its tolerance comes
    with a `ConvergenceWarning`. `seed=None` draws fresh entropy for MC and RQMC, while auto is
    repeatable. `threads` speeds up sampling and never changes the value.
    """
    start = perf_counter()
    request = Request(rtol, atol, points, max_points, seed, threads)
    estimate = prices(gaussian_sum(option, model), as_method(method), request)
    review(estimate)
    return result_of(estimate, 0, perf_counter() - start)


def integrand(option: Option, model: Model, smoothing: str | Method | None = "NS") -> Integrand:
    """The function f of `f.variables` standard normal variables whose mean is the price.

    `smoothing` is None, "CS", "CS2" or "NS", or a `Method` whose smoothing and settings to use.
    """
    if not isinstance(smoothing, Method):
        if smoothing not in (None, "CS", "CS2", "NS"):
            raise ValueError(f"smoothing is {smoothing!r}: give None, 'CS', 'CS2' or 'NS'")
        smoothing = Method(f"MC+{smoothing}" if smoothing else "MC")
    elif smoothing.integrator == "auto":
        smoothing = Method("MC+NS")
    problem = gaussian_sum(option, model)
    return Integrand.of_prices(problem, smooth(problem, smoothing))
