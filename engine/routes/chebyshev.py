"""A long ladder by Chebyshev interpolation in the strike.

The price is a smooth function of the strike, but falls through many magnitudes. So it is divided by
an *outline* of the same shape, the price if only the preintegrated factor were random, and the log
of that ratio is interpolated between 11 strikes. `bounds.interpolation` gives the error.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from engine.arrays import Floats
from engine.assembly.integrands import integrand_of
from engine.bounds.estimate import Estimate, concatenated
from engine.bounds.interpolation import NODE_TIGHTENING, can_interpolate, interpolated
from engine.routes.route import Pricer, Query, Route
from engine.smoothing.numerical import preintegrations
from engine.smoothing.problem import Problem

_DEGREE = 10

_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)

_TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, _DEGREE))
_FAR_OUT = 100  # a strike whose outline is this many times below the first one's is priced apart


def _outline(problem: Problem) -> Floats | None:
    """The prices if only the factor of NS were random: cheap, and of the right shape.

    There is one only where the price is known to be smooth in the strike.
    """
    if not (problem.paths.gaussian and problem.contract.smooths_fully and len(problem.weights)):
        return None
    smoothed = next(preintegrations(problem))
    if smoothed.payoff.roots > 1:  # the price has a kink where two roots merge
        return None
    alone = replace(problem, weights=problem.forwards * np.exp(-0.5 * smoothed.loadings**2))
    function = integrand_of(alone, smoothed, False)
    return function.at(np.zeros((1, function.variables))).ravel()


def _at_nodes(query: Query, outline: Floats, prices: Pricer) -> Estimate:
    """Strikes far out of the money need many more points, which the others should not pay for."""
    near, problem = int((outline >= outline[0] / _FAR_OUT).sum()), query.problem
    groups = np.split(problem.contract.strikes, range(near, len(outline), 2))
    return concatenated([prices(query._replace(problem=problem.at(group))) for group in groups])


def applies(query: Query) -> bool:
    return not (query.request.points or query.problem.contract.prone_to_rare_events)


def long_ladder(query: Query, prices: Pricer) -> Estimate | None:
    """The estimate, if the prices are smooth enough over these sorted strikes of one sign."""
    problem, method, request = query
    strikes = problem.contract.strikes
    logarithmic = (problem.weights * strikes[0] > 0).all()
    x = np.log(np.abs(strikes)) if logarithmic else strikes
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    nodes = middle + half * _NODES
    nodes = np.sign(strikes[0]) * np.exp(nodes) if logarithmic else nodes
    shape = _outline(problem.at(np.append(nodes, strikes)))
    outline = np.ones(len(nodes) + len(strikes)) if shape is None else shape
    if not half or not (outline > 0).all():
        return None
    rtol, atol = request.rtol / NODE_TIGHTENING, request.atol / NODE_TIGHTENING
    at_nodes = Query(problem.at(nodes), method, replace(request, rtol=rtol, atol=atol))
    known = _at_nodes(at_nodes, outline[: len(nodes)], prices)
    if not known.points or not can_interpolate(known):  # a closed form is quicker at every strike
        return None
    basis = chebvander((x - middle) / half, _DEGREE)
    coefficients = _TO_COEFFICIENTS @ np.log(known.values / outline[: len(nodes)])
    values = np.exp(basis @ coefficients) * outline[len(nodes) :]
    cardinals = basis @ _TO_COEFFICIENTS
    return interpolated(known, values, cardinals, coefficients, shape is not None, request)


ROUTE = Route(applies, long_ladder=long_ladder)
