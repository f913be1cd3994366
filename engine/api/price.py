"""One price: from an option and a model to a `Result`.

A plain basket takes the fast path. Anything else becomes a `Problem`, for the table of routes.
"""

import math
from time import perf_counter
from typing import cast

from engine.assembly.problems import problem_of
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.bounds.review import review, review_range
from engine.inputs.models import Model
from engine.inputs.options import Option
from engine.integration.method import Method, as_method
from engine.integration.result import Result, result_of
from engine.routes import table
from engine.routes.fast_path import calls
from engine.routes.route import Query
from engine.smoothing.problem import Problem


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
    estimate = table.prices(Query(problem, chosen, request))
    review_prices(problem, estimate)
    return result_of(estimate, 0, perf_counter() - start)
