"""The one table of routes, for prices, ladders and Greeks. The first that can answer does.

Each answer then passes `bounds.judge`, so a route has no way to the caller but through it.

Plain Black-Scholes baskets of a few assets take `fast_path` before a `Problem` is even built,
unless a route claims them. That is `preintegration`, or the named aSG+CS, compiled whole.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np

from engine.assembly.limits import narrower_limits, price_limits
from engine.bounds.estimate import Estimate, from_output
from engine.bounds.judge import judged
from engine.bounds.rare_events import spoiled_by_far_strikes
from engine.models.sensitivities import Sensitivities
from engine.routes import (
    chebyshev,
    fixed_steps,
    fourier_inversion,
    margrabe,
    multilevel,
    named_levels,
    named_method,
    own_process,
    preintegration,
    settled,
)
from engine.routes.fast_path.calls import is_plain
from engine.routes.johnson import route as johnson
from engine.routes.recursions import asian, asian_fft, autocallable, barrier
from engine.routes.route import Query
from engine.smoothing.problem import Problem

ROUTES = [
    margrabe.ROUTE,  # the exchange of two log-normal terms
    settled.ROUTE,  # the exercise is not in doubt
    named_levels.ROUTE,  # MLMC and MLQMC
    named_method.ROUTE,  # any other method but auto ends here
    own_process.ROUTE,  # and so does a user's model
    barrier.ROUTE,  # a barrier on one log-normal asset
    autocallable.ROUTE,  # a note on one
    asian.ROUTE,  # an Asian on one log-normal asset
    asian_fft.ROUTE,  # and on one Variance-Gamma asset
    chebyshev.ROUTE,  # a long ladder, from the prices at a few strikes
    fourier_inversion.ROUTE,  # a European on one Heston asset
    fixed_steps.ROUTE,  # a model on the time steps that the caller gave
    multilevel.ROUTE,  # the same in continuous time
    johnson.ROUTE,  # a best-of or a worst-of
    preintegration.ROUTE,  # all else
]
_SHARING = 22  # the most strikes that are integrated on one set of points: twice `chebyshev`'s


def fast_path_filter(method: str) -> Callable[[Any, Any], bool]:
    """The test of whether the fast path may try an option and a model by this method."""
    claims = [route.claims_plain_basket for route in ROUTES if route.claims_plain_basket]
    if not claims or method != "auto":
        return is_plain
    return lambda *pair: is_plain(*pair) and not any(claim(*pair) for claim in claims)


def _judged(query: Query, service: str, estimate: Estimate) -> Estimate:
    limits = None if service == "greeks" else price_limits(query.problem)
    paths = query.problem.paths
    if limits and not (query.names_method or estimate.met or paths.time_steps or paths.black_box):
        limits = narrower_limits(query.problem, limits)
    return judged(estimate, limits, query.request, narrow=not query.names_method)


def _first(query: Query, service: str, *arguments: object) -> Estimate | None:
    """The judged answer of the first route that has this function, applies, and answers."""
    named = query.names_method
    for route in ROUTES:
        answer: Callable[..., Estimate | None] | None = getattr(route, service)
        if not answer or (named and not route.for_named_methods) or not route.applies(query):
            continue
        if estimate := answer(query, *arguments):
            return _judged(query, service, estimate)
    return None


def prices(query: Query) -> Estimate:
    """The price at each of the problem's strikes."""
    estimate = _first(query, "prices")
    assert estimate, "`named_method` and `preintegration` decline nothing"
    return estimate


def greeks(query: Query, sensitivities: Sensitivities) -> Estimate:
    estimate = _first(query, "greeks", sensitivities)
    assert estimate, "`named_method` and `preintegration` decline nothing"
    return estimate


def _paying(problem: Problem) -> int:
    """How many of the sorted strikes come before those at which the option cannot pay."""
    strikes = problem.contract.strikes

    def worthless(k: int) -> bool:
        found = problem.at(strikes[k:]).contract.settled(problem.forwards, False)
        return found is not None and not found.values.any()

    if not len(problem.weights):  # it has expired, and every strike is as quick as any other
        return len(strikes)
    return bisect_left(range(len(strikes)), True, key=worthless)


def _sharing(query: Query) -> list[Estimate]:
    """On one set of points. A strike that is all but worthless must not spoil the others."""
    estimate = prices(query)
    if not (count := spoiled_by_far_strikes(estimate)):
        return [estimate]
    nearer = query.problem.at(query.problem.contract.strikes[:count])
    return [*_sharing(query._replace(problem=nearer)), from_output(estimate, count)]


def ladder(query: Query) -> list[Estimate]:
    """Estimates that cover the problem's sorted strikes in order.

    A few strikes share their points. More are split, until they are few or a route takes them all.
    """
    strikes = query.problem.contract.strikes
    # The roots change where the strike changes sign, and an accelerator is fitted to one strike.
    cut = int((np.sign(strikes) == np.sign(strikes[0])).sum()) % len(strikes)
    cut = cut or _paying(query.problem) % len(strikes)
    apart = cut or query.method.accelerator
    if len(strikes) == 1 or (len(strikes) <= _SHARING and not apart):
        return _sharing(query)
    if not (apart or query.problem.paths.black_box) and (
        estimate := _first(query, "long_ladder", prices)
    ):
        return [estimate]
    parts = np.split(strikes, [cut or len(strikes) // 2])
    return [one for x in parts for one in ladder(query._replace(problem=query.problem.at(x)))]
