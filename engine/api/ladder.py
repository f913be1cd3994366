"""Many strikes in one call: they share their points, and auto also interpolates between them."""

from dataclasses import replace
from time import perf_counter

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import ArrayLike

from engine.api.price import prices, review_prices
from engine.arrays import Floats
from engine.assembly.integrands import integrand_of
from engine.assembly.problems import problem_of
from engine.bounds.estimate import Estimate, concatenated
from engine.bounds.interpolation import NODE_TIGHTENING, can_interpolate, interpolated
from engine.bounds.request import Request
from engine.inputs.models import Model
from engine.inputs.options import Option, strike_of
from engine.integration.method import Method, as_method
from engine.integration.result import Result, result_of
from engine.smoothing.numerical import preintegrations
from engine.smoothing.problem import Problem
from engine.validation import numbers

_DEGREE = 10
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, _DEGREE))
_SHARED = 2 * len(_NODES)  # the most strikes that are integrated on one set of points


def _outline(problem: Problem) -> Floats:
    """The prices if only the factor of NS were random: cheap, and of the right shape."""
    if not (problem.paths.gaussian and problem.contract.smooth and len(problem.weights)):
        return np.ones(len(problem.contract.strikes))
    smoothed = next(preintegrations(problem))
    if smoothed.payoff.roots > 1:  # the price has a kink where two roots merge
        return np.ones(len(problem.contract.strikes))
    alone = replace(problem, weights=problem.forwards * np.exp(-0.5 * smoothed.loadings**2))
    function = integrand_of(alone, smoothed, False)
    return function.at(np.zeros((1, function.variables))).ravel()


def _at_nodes(problem: Problem, outline: Floats, method: Method, request: Request) -> Estimate:
    """Strikes far out of the money need many more points, which the others should not pay for."""
    near = int((outline >= outline[0] / 100).sum())
    groups = np.split(problem.contract.strikes, range(near, len(outline), 2))
    parts = [prices(problem.at(group), method, request) for group in groups]
    return concatenated(parts)


def _interpolated(problem: Problem, method: Method, request: Request) -> Estimate | None:
    """Interpolate log(price / outline) between Chebyshev strikes, if it is smooth enough for that.

    The error adds the nodes' own errors, carried through the interpolation, to a multiple of the
    last coefficients.
    """
    strikes = problem.contract.strikes
    logarithmic = (problem.weights * strikes[0] > 0).all()
    x = np.log(np.abs(strikes)) if logarithmic else strikes
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    nodes = middle + half * _NODES
    nodes = np.sign(strikes[0]) * np.exp(nodes) if logarithmic else nodes
    outline = _outline(problem.at(np.append(nodes, strikes)))
    if not half or not (outline > 0).all():
        return None
    tighter = replace(
        request, rtol=request.rtol / NODE_TIGHTENING, atol=request.atol / NODE_TIGHTENING
    )
    known = _at_nodes(problem.at(nodes), outline[: len(nodes)], method, tighter)
    if not known.points or not can_interpolate(known):
        return None
    basis = chebvander((x - middle) / half, _DEGREE)
    coefficients = _TO_COEFFICIENTS @ np.log(known.values / outline[: len(nodes)])
    values = np.exp(basis @ coefficients) * outline[len(nodes) :]
    return interpolated(known, values, basis @ _TO_COEFFICIENTS, coefficients, request)


def _pieces(problem: Problem, method: Method, request: Request) -> list[Estimate]:
    """Estimates that cover the sorted strikes in order."""
    strikes = problem.contract.strikes
    # These accelerators are fitted to one strike, and where the sign changes so do the roots.
    apart = method.accelerator is not None or np.sign(strikes[0]) != np.sign(strikes[-1])
    if len(strikes) == 1 or (len(strikes) <= _SHARED and not apart):
        return [prices(problem, method, request)]
    smooth = method.integrator == "auto" and not (
        apart or request.points or problem.contract.prone_to_rare_events
    )
    if smooth and (estimate := _interpolated(problem, method, request)):
        return [estimate]
    cut = int((np.sign(strikes) == np.sign(strikes[0])).sum()) % len(strikes) or len(strikes) // 2
    halves = (problem.at(part) for part in np.split(strikes, [cut]))
    return [estimate for half in halves for estimate in _pieces(half, method, request)]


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
    """The result of `price` for the option at each of `strikes`, in place of its own strike.

    Results that were computed together repeat their shared `points` and `evaluations`, and the
    budget holds for each such group. `seconds` is that of the whole call.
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
    pieces = _pieces(problem.at(distinct), chosen, request)
    for piece in pieces:
        review_prices(problem, piece)
    seconds = perf_counter() - start
    results = [result_of(one, k, seconds) for one in pieces for k in range(len(one.values))]
    return [results[place] for place in places]
