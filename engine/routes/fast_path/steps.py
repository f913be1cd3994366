"""What both of `auto`'s compiled methods do with a basket, before they integrate it and after."""

import math

import numpy as np

from engine.arrays import Floats
from engine.bounds.judge import is_possible, sum_limits
from engine.bounds.rare_events import rarity, time_value
from engine.bounds.request import tolerance_of
from engine.bounds.rounding import add_rounding
from engine.factors import directions as direction
from engine.factors.factorisation import RANK, strongest
from engine.kernels.binding import call, refer
from engine.kernels.jit import inner, part
from engine.kernels.small_matrices import JACOBI_UP_TO, Eigenproblem, jacobi
from engine.payoffs.roots import root_chain
from engine.payoffs.sums.directions import is_rising
from engine.payoffs.sums.single_root import Roots
from engine.routes.fast_path import trades as of
from engine.routes.fast_path.trades import BasketTerms, TradeArrays

# Within a kernel these need no wrapper for Python, and no machine code of their own.
_design_point, _regress = part(direction.design_point), part(direction.regress)
_roughness, _weigh_residual = inner(direction.roughness), inner(direction.weigh_residual)
_root_chain, _strongest = part(root_chain), part(strongest)
_jacobi, _add_rounding, _is_rising = inner(jacobi), inner(add_rounding), inner(is_rising)


@part
def steepest(terms: BasketTerms, loadings: Floats, sizes: Floats) -> tuple[Roots, float]:
    """Fill in the steepest direction and the design point. Give the payoff's data and roughness.

    That is infinite if there are several roots, or the general way may prefer a tilted direction.
    """
    _design_point(terms.weights, terms.covariance, terms.strikes[0], sizes)
    if not (_regress(terms.covariance, sizes, loadings) and _is_rising(loadings, sizes)):
        return Roots(terms.strikes, terms.digital, terms.covariance), math.inf
    roots = Roots(terms.strikes, terms.digital, _root_chain(terms.weights, loadings, terms.strikes))
    if len(roots.chain) > 1:
        return roots, math.inf
    return roots, _roughness(terms.covariance, loadings, sizes)


@part
def residual_factors(
    batch: TradeArrays, terms: BasketTerms, loadings: Floats, sizes: Floats, duals: Floats
) -> Floats:
    """The residual loadings, as `remaining_factors` gives them.

    If `duals` has rows, they are filled, so that other trades can align their factors with these.
    """
    n = len(loadings)
    rows = np.empty((2 * n + 2, n))
    scales, values, vectors = rows[n], rows[n + 1], rows[n + 2 :]
    total = _weigh_residual(terms.covariance, loadings, sizes, rows)
    if n > JACOBI_UP_TO:
        call(batch.codes[of.LAPACK], refer(Eigenproblem(rows[:n], values, vectors)), 0, 0)
    else:
        _jacobi(rows[:n], values, vectors)
    for k in range(min(n - 1, len(duals))):
        strength = math.sqrt(values[n - 1 - k])
        for i in range(n):
            duals[k, i] = vectors[i, n - 1 - k] * scales[i] / strength
    return _strongest(values, vectors, RANK * total, n - 1, scales)


@inner
def _is_rare(terms: BasketTerms, value: float) -> bool:
    """As `PriceGuard.rarity`. The general way would search for other ways to exercise."""
    forward, price = 0.0, value / terms.discount
    for term in terms.forwards:
        forward += term
    if not terms.digital:
        price = time_value(price, forward, terms.strikes[0])
    return rarity(price, price, terms.digital, terms.gross) != 0


@inner
def _is_possible(terms: BasketTerms, value: float, error: float) -> bool:
    """As `judged`, which would not let this answer stand otherwise."""
    total = 0.0
    for term in terms.forwards:
        total += term
    low, high = sum_limits(total, (terms.gross + total) / 2, terms.strikes[0], terms.digital)
    return is_possible(value, error, terms.discount * low, terms.discount * high)


@part
def judge(batch: TradeArrays, terms: BasketTerms, out: Floats) -> None:
    """Add rounding to an answer, and take its points away unless the general way would end so."""
    sums = terms.forwards, terms.covariance, terms.strikes, terms.discount, terms.digital
    exposure = np.empty(1)
    exposure[0] = 1.0
    _add_rounding(*sums, False, exposure, out[of.VALUE :][:1], out[of.ERROR :][:1])
    value, error = out[of.VALUE], out[of.ERROR]
    tolerance = tolerance_of(batch.settings[of.RTOL], batch.settings[of.ATOL], value)
    if not (error <= tolerance and _is_possible(terms, value, error)) or _is_rare(terms, value):
        out[of.POINTS] = 0
