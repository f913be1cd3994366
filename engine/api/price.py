"""One price: from an option and a model to a `Result`.

A plain basket takes the fast path. Anything else becomes a `Problem`, for the table of routes.
"""

from __future__ import annotations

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


def review_prices(problem: Problem, estimate: Estimate, request: Request) -> None:
    """Warn of a missed tolerance, and of a price that no option can have."""
    review(estimate, request)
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
    """The price of an option, with an error bound.

    It stops once error <= max(atol, rtol * abs(value)), or when its budget is spent.

    Parameters
    ----------
    option : Basket, Asian, AverageStrike, BestOf, WorstOf, Barrier or Payoff
        What is priced.
    model : BlackScholes, VarianceGamma, Heston or Process
        The market.
    method : str or Method, default "auto"
        "auto" chooses for itself. A name such as "aSG+CS" or "RQMC+NS" is run as it stands.
    rtol, atol : float, default 1e-6 and 0
        The relative and the absolute tolerance.
    points : int, optional
        A fixed size, whatever the tolerance. A sampler takes exactly so many, and a grid or levels
        of time steps at most so many.
    max_points : int, optional
        Replaces the default budget, which is counted in work and lasts about ten seconds.
    seed : int, optional
        Without one, MC and RQMC draw fresh entropy, while auto repeats its answer.
    threads : int, default 1
        How many may share the work. They change no bit of the result.

    Returns
    -------
    Result
        With `value`, `error`, `converged` and the cost.

    Raises
    ------
    ValueError
        If an input is bad, or the method cannot price the option. It names the cause.

    Warns
    -----
    ConvergenceWarning
        If the tolerance is missed.
    AccuracyWarning
        If the result may be further off than its error says.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, price
    >>> model = BlackScholes([95, 100, 110], [0.2, 0.25, 0.3], correlation=0.4, rate=0.03)
    >>> result = price(Basket(strike=100, maturity=1), model)
    >>> round(result.value, 3), result.converged
    (10.331, True)
    """
    start, chosen = perf_counter(), as_method(method)
    request = Request(rtol, atol, points, max_points, seed, threads)
    plain = table.fast_path_filter(chosen.name)(option, model)
    name = plain and calls.compiled_name(chosen, request)
    if name and (result := calls.first_attempt(name, option, model, request, start)):
        return cast(Result, result)
    problem = problem_of(option, model, chosen.steps)
    estimate = table.prices(Query(problem, chosen, request))
    review_prices(problem, estimate, request)
    return result_of(estimate, 0, perf_counter() - start)
