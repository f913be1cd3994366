"""The entry point: problem -> smoothing -> integrand -> accelerator -> integrator -> Result."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any, cast

from engine.api.integrate import user_integrand
from engine.assembly.integrands import Outputs, integrand_of
from engine.assembly.problems import problem_of
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.bounds.review import review, review_range
from engine.inputs.models import Model
from engine.inputs.options import Option
from engine.integration.integrand import Integrand
from engine.integration.method import GRIDS, SMOOTHINGS, Method, as_method
from engine.integration.named import run_named
from engine.integration.result import Result, result_of
from engine.integration.sparse.driver import MOST_OTHER_LAWS
from engine.routes.closed_forms import settled
from engine.routes.fast_path import calls
from engine.routes.table import auto_prices
from engine.smoothing.kinds import smooth
from engine.smoothing.numerical import preintegrations
from engine.smoothing.problem import Problem, Smoothed


def run_on(
    problem: Problem,
    smoothed: Smoothed,
    method: Method,
    request: Request,
    outputs: Outputs | None = None,
) -> Estimate:
    """By a named method."""
    gridded = method.integrator in GRIDS
    if gridded and len(smoothed.construction.laws) > MOST_OTHER_LAWS:
        raise ValueError(
            "sparse grids cannot price a Variance-Gamma Asian, or any option on several dates of a "
            "gamma clock, since that clock has to be sampled: use auto or RQMC+NS"
        )
    bounded = not gridded or method.grid is not None
    return run_named(integrand_of(problem, smoothed, bounded, outputs), method, request)


def prices(problem: Problem, method: Method, request: Request) -> Estimate:
    if method.integrator == "auto":
        return auto_prices(problem, method, request)
    if not len(problem.weights) and not problem.contract.smooth:  # it has expired
        estimate = settled(problem, request)
        assert estimate
        return estimate
    return run_on(problem, smooth(problem, method), method, request)


def review_prices(problem: Problem, estimate: Estimate) -> None:
    """Warn of a missed tolerance, and of a price that no option can have."""
    review(estimate)
    if problem.contract.digital:
        review_range(estimate, problem.discount, problem.discount)
    elif not problem.contract.black_box:
        review_range(estimate, math.inf, problem.gross)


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
    repeatable. `threads` never changes the value.
    """
    start, chosen = perf_counter(), as_method(method)
    request = Request(rtol, atol, points, max_points, seed, threads)
    name = calls.is_plain(option, model) and calls.compiled_name(chosen, request)
    if name and (result := calls.first_attempt(name, option, model, request, start)):
        return cast(Result, result)
    problem = problem_of(option, model, chosen.steps)
    estimate = prices(problem, chosen, request)
    review_prices(problem, estimate)
    return result_of(estimate, 0, perf_counter() - start)


def integrand(
    option: Option | Callable[..., Any], model: Model | int, smoothing: str | Method | None = "auto"
) -> Integrand:
    """The function f of `f.variables` standard normal variables whose mean is the price.

    `smoothing` is None, "CS", "CS2" or "NS", or a `Method` whose smoothing and settings to use.
    "auto" is NS where that applies, and otherwise none. In place of an option and a model it takes
    the f and `variables` of `integrate`, so that one method of a study serves every problem.
    """
    if callable(option):
        if smoothing not in (None, "auto"):
            raise ValueError(
                f"smoothing is {smoothing!r}, but a plain function has none: give None"
            )
        return user_integrand(option, model)
    model = cast(Model, model)
    if not isinstance(smoothing, Method):
        if smoothing not in (None, "auto", *SMOOTHINGS):
            raise ValueError(f"smoothing is {smoothing!r}: give None, 'auto', 'CS', 'CS2' or 'NS'")
        names = {None: "MC", "auto": "auto"}
        smoothing = Method(names.get(smoothing, f"MC+{smoothing}"))
    problem = problem_of(option, model, smoothing.steps)
    automatic = smoothing.integrator == "auto" and len(problem.weights)
    smoothed = next(preintegrations(problem), None) if automatic else None
    return integrand_of(problem, smoothed or smooth(problem, smoothing), False)
