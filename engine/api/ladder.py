"""One option at many strikes.

The paths do not depend on the strike, so a few strikes share every point. `routes.table.ladder`
splits a longer list, or interpolates in it.
"""

from __future__ import annotations

from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from engine.api.price import review_prices
from engine.arrays import Floats
from engine.assembly.problems import problem_of
from engine.bounds.request import Request
from engine.inputs.models import Model
from engine.inputs.options import Option, strike_of
from engine.integration.method import Method, as_method
from engine.integration.result import Result, result_of
from engine.routes import table
from engine.routes.route import Query
from engine.validation import numbers


def ladder(
    option: Option,
    model: Model,
    strikes: ArrayLike,
    method: str | Method = "auto",
    *,
    rtol: float = 1e-6,
    atol: float = 0.0,
    points: int | None = None,
    max_points: int | None = None,
    seed: int | None = None,
    threads: int = 1,
) -> list[Result]:
    """The prices of one option at many strikes, for less than separate calls would cost.

    Parameters
    ----------
    option, model
        As in `price`. The option's own strike is not used.
    strikes : array_like, shape (n,)
        In any order.
    method, rtol, atol, points, max_points, seed, threads
        As in `price`. The budget holds for each group of strikes that share their points.

    Returns
    -------
    list of Result
        One for each strike, with its own bound. Those of a group repeat their shared `points` and
        `evaluations`, and `seconds` is that of the whole call.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, ladder
    >>> results = ladder(Basket(100, 1), BlackScholes(100, 0.2, 1), strikes=[90, 100, 110])
    >>> [round(result.value, 3) for result in results]
    [13.589, 7.966, 4.292]
    """
    start, chosen = perf_counter(), as_method(method)
    request = Request(rtol, atol, points, max_points, seed, threads)
    given: Floats = np.atleast_1d(numbers("strikes", strikes))
    if not len(given):
        raise ValueError("strikes is empty: give at least one")
    problem = problem_of(option, model, chosen.steps, given)
    if strike_of(option) is None:
        raise ValueError(f"{type(option).__name__} has no strike to vary: use price")
    distinct, places = np.unique(problem.contract.strikes, return_inverse=True)
    pieces = table.ladder(Query(problem.at(distinct), chosen, request))
    for piece in pieces:
        review_prices(problem, piece, request)
    seconds = perf_counter() - start
    results = [result_of(one, k, seconds) for one in pieces for k in range(len(one.values))]
    return [results[place] for place in places]
