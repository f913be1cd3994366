"""Which Gaussian factor NS integrates exactly, and how it lays out the others.

A direction is a combination g'X of the logs, standardised. The terms' loadings on it are b = Sigma
g / sqrt(g' Sigma g). Any g gives the right price; a good one leaves little to do.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.factors.factorisation import principal_components, weighted_components
from engine.kernels.jit import inner, kernel

SLIGHT_TILT, FIRM_TILT = 0.1, 0.3  # margins for `tilted`: a term's least correlation with x


@inner
def _apply(covariance: Floats, g: Floats, product: Floats) -> float:
    """Put Sigma g in `product`, and return g' Sigma g."""
    variance = 0.0
    for i in range(len(g)):
        product[i] = 0.0
    for j in range(len(g)):
        for i in range(len(g)):
            product[i] += covariance[j, i] * g[j]
    for i in range(len(g)):
        variance += product[i] * g[i]
    return variance


@kernel
def design_point(weights: Floats, covariance: Floats, strike: float, sizes: Floats) -> None:
    """Put in `sizes` the terms w exp(X) at the likeliest X for which their sum is the strike.

    The gradient there is the direction across the kink where it matters most. This is the
    Hasofer-Lind iteration, damped. It need not converge, as there may be no such X.
    """
    terms = len(weights)
    work, damping = np.empty((4, terms)), 0.6
    x, gradient, pull, before = work[0], work[1], work[2], work[3]
    for i in range(terms):
        x[i], before[i], sizes[i] = 0.0, 0.0, weights[i]
    for _ in range(60):
        up, down = max(-strike, 0.0), max(strike, 0.0)
        for i in range(terms):
            up, down = up + max(sizes[i], 0.0), down - min(sizes[i], 0.0)
        if up == 0 or down == 0:
            return
        gap = -math.log(up / down)
        for i in range(terms):
            gradient[i] = sizes[i] / (up if sizes[i] > 0 else down)
            gap += gradient[i] * x[i]
        variance = _apply(covariance, gradient, pull)
        if not variance > 0:
            return
        longest = 40 / math.sqrt(variance)
        length, largest, agreement = max(-longest, min(gap / variance, longest)), 0.0, 0.0
        for i in range(terms):
            pull[i] = pull[i] * length - x[i]
            largest, agreement = max(largest, abs(pull[i])), agreement + pull[i] * before[i]
        if agreement < 0:  # it overshot
            damping /= 2
        for i in range(terms):
            before[i] = pull[i]
            x[i] += pull[i] * damping / max(1.0, largest)
            sizes[i] = weights[i] * math.exp(x[i])
        if largest < 0.01 or damping < 0.01:
            return


@kernel
def regress(covariance: Floats, g: Floats, loadings: Floats) -> bool:
    """Put the loadings of g'X in `loadings`, unless its variance is lost to cancellation."""
    terms, largest, gross = len(g), 0.0, 0.0
    for i in range(terms):
        largest = max(largest, abs(g[i]))
    scaled = np.empty(terms)
    for i in range(terms):
        scaled[i] = g[i] / largest
        gross += covariance[i, i] * scaled[i] ** 2
    variance = _apply(covariance, scaled, loadings)
    if not variance > 0.1 * gross:
        return False
    for i in range(terms):
        loadings[i] /= math.sqrt(variance)
    return True


def loadings_along(covariance: Floats, g: Floats) -> Floats:
    """The loadings of g'X, or of the first principal component if g'X does not vary."""
    loadings = np.empty(len(g))
    if regress(covariance, g, loadings):
        return loadings
    # Any unit vector in the factors gives valid loadings, however much rounding has turned it.
    factors = principal_components(covariance)
    if not factors.shape[1]:
        return np.zeros(len(g))
    vector = g / np.abs(g).max() @ factors
    length = math.sqrt(vector @ vector)
    return factors @ vector / length if length > 1e-100 else factors[:, 0].copy()


def tilted(covariance: Floats, g: Floats, margin: float) -> Floats | None:
    """The loadings nearest those of g along which every term moves the payoff the same way.

    Each term's correlation with the factor reaches `margin` before the factor is normalised. The
    payoff then has one root at every point. A singular covariance may allow no such loadings.
    """
    deviations = np.sqrt(covariance.diagonal())
    signed = np.sign(g) / np.where(deviations > 0, deviations, np.inf)
    correlations = covariance * signed * signed[:, None]
    variance = g @ covariance @ g
    # `held` is the combination, in units of the standardised terms.
    held = np.abs(g) * deviations / math.sqrt(variance) if variance > 0 else np.zeros(len(g))
    _push(correlations, held, margin)
    loadings = loadings_along(covariance, held * signed) if held.any() else None
    return loadings if loadings is not None and (loadings * g >= 0).all() else None


@kernel
def _push(correlations: Floats, held: Floats, margin: float) -> None:
    """Hildreth's method: add the least to `held` that makes correlations @ held >= margin."""
    terms = len(held)
    work = np.zeros((2, terms))
    added, reached = work[0], work[1]
    _apply(correlations, held, reached)
    for _ in range(max(20, min(2000, 10**8 // terms**2))):
        largest = 0.0
        for i in range(terms):
            change = max(margin - reached[i], -added[i]) if correlations[i, i] else 0.0
            if change:
                added[i] += change
                held[i] += change
                largest = max(largest, abs(change))
                for j in range(terms):
                    reached[j] += change * correlations[i, j]
        if largest < 1e-3 * margin:
            return


@kernel
def roughness(covariance: Floats, loadings: Floats, sizes: Floats) -> float:
    """How far the other variables move a sum with terms of these sizes, over how far x does.

    The smoothed kink is one such unit wide, so from about 1 on the integrand is hardly smooth. To
    second order in the rest Y, the sum moves by sizes . (Y + Y^2 / 2).
    """
    along = variance = mean = 0.0
    for i in range(len(sizes)):
        along += sizes[i] * loadings[i]
        mean += 0.5 * sizes[i] * (covariance[i, i] - loadings[i] * loadings[i])
        for j in range(len(sizes)):
            rest = covariance[i, j] - loadings[i] * loadings[j]
            variance += sizes[i] * sizes[j] * rest * (1 + 0.5 * rest)
    return math.sqrt(abs(variance) + mean * mean) / (abs(along) + 1e-300)


@kernel
def weigh_residual(covariance: Floats, loadings: Floats, sizes: Floats, out: Floats) -> float:
    """Put the terms' scales in the last row, and above it the scaled covariance that is left."""
    terms, largest, total = len(loadings), 0.0, 0.0
    for i in range(terms):
        largest = max(largest, abs(sizes[i]))
    scales = out[terms]
    for i in range(terms):
        scales[i] = math.sqrt(max(abs(sizes[i]) / largest, 1e-3))
        total += covariance[i, i] * scales[i] ** 2
    for i in range(terms):
        for j in range(terms):
            out[i, j] = (covariance[i, j] - loadings[i] * loadings[j]) * (scales[i] * scales[j])
    return total


@inner
def aligned_factors(
    covariance: Floats, loadings: Floats, duals: Floats, rest: Floats, out: Floats
) -> bool:
    """Factors of what the loadings leave, as like those of a similar problem as can be.

    Factor k is what the combination duals[k] of the terms adds to those before it. The duals add a
    variance of 1 in that problem, and this fails if one adds far less here. `rest` is scratch.
    """
    terms = len(loadings)
    for i in range(terms):
        for j in range(terms):
            rest[i, j] = covariance[i, j] - loadings[i] * loadings[j]
    column = rest[terms]
    for k in range(terms - 1):
        variance = _apply(rest, duals[k, :terms], column)
        if not variance > 0.1:
            return False
        for i in range(terms):
            out[i, k] = column[i] / math.sqrt(variance)
            for j in range(terms):
                rest[i, j] -= column[i] * column[j] / variance
    return True


def remaining_factors(covariance: Floats, loadings: Floats, sizes: Floats) -> Floats:
    """Principal components of what the loadings leave, with each term weighed by its size.

    To second order, the sum of the terms then has no interaction between these variables.
    """
    rows = np.empty((len(loadings) + 1, len(loadings)))
    total = weigh_residual(covariance, loadings, sizes, rows)
    return weighted_components(rows[:-1], rows[-1], total, len(loadings) - 1)


def stepwise(covariances: Floats, held: Floats, shares: Floats, margin: float) -> Floats | None:
    """Loadings by date whose every increment has the signs of the portfolio `held`, if any exist.

    A clock or a random variance scales the increments, and so keeps those signs. `covariances` are
    those of the steps, `shares` says how much each should count, and `margin` is as in `tilted`.
    """
    sizes, increments = np.einsum("kaa->k", covariances), np.zeros(covariances.shape[:2])
    before = None
    for k in np.flatnonzero((sizes > 0) & (shares != 0)):
        shape = covariances[k] / sizes[k]
        if before is None or np.abs(shape - before).max() > 1e-9:  # as only curves make it
            before, across = shape, tilted(shape, held, margin)
        if across is None:
            return None
        increments[k] = across * sizes[k] * shares[k]
    loadings: Floats = increments.cumsum(axis=0).ravel() / (math.sqrt(sizes @ shares**2) or 1)
    return loadings
