"""Reference prices in plain NumPy and SciPy. They share no numerical code with the engine.

Each function returns a price and its uncertainty.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from benchmarks.coverage.case import Reference
from benchmarks.coverage.paths import dates_of, discount, increments, simulated
from engine import Asian, AverageStrike, Basket, VarianceGamma
from engine.arrays import Floats

# Factors for the spots, each with the coefficient of its price in a difference formula
Stencil = list[tuple[Floats | float, float]]
_BUMP = 3e-5  # balances a second difference's rounding with its truncation on a hedged basket
SLOW_WIDENING = 5  # rules that differ in the fourth digit may converge slowly, and so be alike


def _drifts(model: Any) -> tuple[Floats, Floats]:
    """Of the log prices: in calendar time, and in the clock's."""
    carry, convexity = model.rate - model.dividends, model.vols**2 / 2
    if isinstance(model, VarianceGamma):
        return carry + np.log(1 - model.nu * (model.theta + convexity)) / model.nu, model.theta
    return carry - convexity, np.zeros(len(carry))


def _root(covariance: Floats) -> Floats:
    """Principal components, the largest first, without those that vanish."""
    variances, vectors = np.linalg.eigh(covariance)
    kept = variances > 1e-13 * max(variances[-1], 1e-2)
    root: Floats = (vectors[:, kept] * np.sqrt(variances[kept]))[:, ::-1]
    return root


def clock_rule(model: Any, maturity: float, size: int) -> tuple[Floats, Floats]:
    """The trapezoid rule for a normal variable, carried over to the gamma clock."""
    if not isinstance(model, VarianceGamma):
        return np.array([maturity]), np.ones(1)
    shape = maturity / model.nu
    z = np.linspace(-7.5, 12, int(size * (0.65 if shape > 1 else 1.9)))
    weights = np.exp(-z * z / 2)
    times = model.nu * special.gammainccinv(shape, special.ndtr(-z))
    return np.maximum(times, 1e-30), weights / weights.sum()


def _refined(rule: Callable[[float], float]) -> Reference:
    *coarse, fine = (rule(fineness) for fineness in (0.6, 0.8, 1.0))
    change = max(abs(fine - value) for value in coarse)
    widening = SLOW_WIDENING if change > 5e-4 * abs(fine) else 1
    return fine, 2 * widening * change + 1e-12 * abs(fine)


def _sampled(function: Callable[[Floats], Floats], variables: int, power: int) -> Reference:
    engines = (stats.qmc.Sobol(variables, bits=52, seed=seed) for seed in range(16))
    means = [function(one.random_base2(power) + 2.0**-53).mean() for one in engines]
    return float(np.mean(means)), float(6 * stats.sem(means)) or np.inf


def _monotone_slopes(covariance: Floats, sizes: Floats) -> Floats | None:
    """The loadings on a factor with which every term raises the sum, if one can be found."""
    scales = np.sign(sizes) * np.sqrt(covariance.diagonal())
    correlation, held = covariance / np.outer(scales, scales), sizes * scales
    held /= np.sqrt(held @ correlation @ held)
    for _ in range(5000):
        if (reached := correlation @ held).min() > 0.15:
            slopes: Floats = scales * reached / np.sqrt(held @ reached)
            return slopes if (slopes / scales).min() > 0.05 else None  # or it hardly smooths
        held[reached.argmin()] += 0.2 - reached.min()
    return None


def _conditional(terms: Floats, slopes: Floats, strike: float, digital: bool) -> Floats:
    """The mean payoff of sum_i terms[i] exp(slopes[i] x), which rises with the normal x."""
    signs = np.array([terms[:, 0] > 0, terms[:, 0] < 0], float)
    constants = np.maximum([[-strike], [strike]], 1e-250)
    x = np.zeros(terms.shape[1])
    low, high, open_ = x - 30, x + 30, np.arange(len(x))
    while len(open_):
        at = x[open_]
        sizes = np.abs(terms[:, open_]) * np.exp(slopes[:, None] * at)
        sums = signs @ sizes + constants
        gap, rates = np.log(sums[0]) - np.log(sums[1]), signs * slopes @ sizes / sums
        low[open_] = below = np.where(gap < 0, at, low[open_])
        high[open_] = above = np.where(gap < 0, high[open_], at)
        newton = at - gap / (rates[0] - rates[1])
        settled = np.abs(newton - at) < 1e-7
        x[open_] = np.where(
            settled | (below < newton) & (newton < above), newton, below / 2 + above / 2
        )
        open_ = open_[~settled & (above - below > 1e-7)]
    chance: Floats = special.ndtr(-x)
    if digital:
        return chance
    shares = np.exp(slopes**2 / 2) @ (terms * special.ndtr(slopes[:, None] - x))
    value: Floats = shares - strike * chance
    return value


def _hermite_product(factors: Floats, points: float, fineness: float) -> tuple[Floats, Floats]:
    """A tensor rule with more nodes for the larger factors."""
    shares = np.linalg.norm(factors, axis=0) ** 0.5
    shares *= (points / shares.prod()) ** (1 / max(len(shares), 1))
    rules = [special.roots_hermitenorm(int(min(share, 150) * fineness) + 2) for share in shares]
    weights: Floats = np.ones(1)
    for _, masses in rules:
        weights = np.kron(weights, masses / masses.sum())
    nodes = np.reshape(np.meshgrid(*(z for z, _ in rules), indexing="ij"), (-1, len(weights)))
    return nodes[:, weights > 1e-100], weights[weights > 1e-100]


def _sum(option: Basket | Asian, model: Any, stencil: Stencil) -> Reference:
    asian = isinstance(option, Asian)
    times = np.sort(option.fixings) if isinstance(option, Asian) else np.array([option.maturity])
    past = option.past if isinstance(option, Asian) else np.empty(0)
    sign, count = 1 if option.side == "call" else -1, len(times) + len(past)
    weights = 1 / len(model.spots) if option.weights is None else option.weights
    drift, theta = _drifts(model)
    sizes = sign * weights * model.spots * np.exp(np.outer(times, drift)) / count
    strike, clocked = sign * (option.strike - past.sum() / count), isinstance(model, VarianceGamma)
    yearly = model.correlation * np.outer(model.vols, model.vols)
    covariance = np.kron(np.minimum.outer(times, times), yearly)
    slopes = None if asian and clocked else _monotone_slopes(covariance, sizes.ravel())

    if slopes is None and len(stencil) > 1:
        return 0.0, np.inf
    if slopes is None:
        root, steps = _root(yearly), np.diff(times, prepend=0)

        def payoff(u: Floats) -> Floats:
            u = u.reshape(len(u), len(times), -1)
            clock = steps[:, None]
            if isinstance(model, VarianceGamma):
                clock = model.nu * special.gammaincinv(clock / model.nu, u[..., -1:])
            moves = np.sqrt(clock) * (special.ndtri(u[..., : root.shape[1]]) @ root.T)
            gain = (sizes * np.exp((moves + theta * clock).cumsum(1))).sum((1, 2)) - strike
            return np.array(gain > 0 if option.digital else np.maximum(gain, 0), float)

        return _sampled(payoff, len(times) * (root.shape[1] + clocked), 12 if clocked else 15)

    factors, along = _root(covariance - np.outer(slopes, slopes)), slopes

    def given(z: Floats, clock: float) -> Floats:
        scale = np.sqrt(clock / option.maturity)
        terms = (sizes * np.exp(theta * clock)).reshape(-1, 1) * np.exp(scale * factors @ z)
        moved = ((terms * np.reshape(factor, (-1, 1)), c) for factor, c in stencil)
        parts = [c * _conditional(x, scale * along, strike, option.digital) for x, c in moved]
        return np.asarray(sum(parts))

    def product(fineness: float) -> float:
        z, masses = _hermite_product(factors, 800 if clocked else 40_000, fineness)
        clocks = zip(*clock_rule(model, option.maturity, int(100 * fineness)), strict=True)
        return float(sum(mass * masses @ given(z, clock) for clock, mass in clocks))

    if clocked or factors.shape[1] <= 5:
        return _refined(product)
    return _sampled(lambda u: given(special.ndtri(u).T, option.maturity), factors.shape[1], 12)


def reference(option: Basket | Asian, model: Any, stencil: Stencil | None = None) -> Reference:
    with np.errstate(all="ignore"):
        value, doubt = _sum(option, model, stencil or [(1.0, 1.0)])
    factor = discount(model, option.maturity)
    return factor * value, factor * doubt


def gaussian_reference(option: Basket | Asian | AverageStrike, model: Any) -> Reference:
    """For equal weights on a Black-Scholes market with curves or a quanto."""
    dates, assets = dates_of(option), len(model.spots)
    shares, strike = 1.0 * (dates == option.maturity), getattr(option, "strike", 0.0)
    if not isinstance(option, Basket):
        count = len(option.fixings) + len(option.past)
        mean, known = np.isin(dates, option.fixings) / count, option.past.sum() / count
        shares, strike = (
            (mean, strike - known) if isinstance(option, Asian) else (shares - mean, known)
        )
    growth, steps = (x.cumsum(axis=0) for x in increments(model, dates))
    order, sign = np.arange(len(dates)), 1 if option.side == "call" else -1
    covariance = np.hstack(list(np.hstack(list(steps[np.minimum.outer(order, order)]))))
    sizes = (sign * shares[:, None] * model.spots / assets * np.exp(growth)).ravel()
    sizes *= np.exp(-covariance.diagonal() / 2)
    if (slopes := _monotone_slopes(covariance, sizes)) is None:
        return simulated(option, model)
    factors, along = _root(covariance - np.outer(slopes, slopes)), slopes

    def given(z: Floats) -> Floats:
        return _conditional(sizes[:, None] * np.exp(factors @ z), along, sign * strike, False)

    def product(fineness: float) -> float:
        z, masses = _hermite_product(factors, 40_000, fineness)
        return float(masses @ given(z))

    if factors.shape[1] <= 5:
        value, doubt = _refined(product)
    else:
        value, doubt = _sampled(lambda u: given(special.ndtri(u).T), factors.shape[1], 13)
    factor = discount(model, option.maturity)
    return factor * value, factor * doubt


def greek_references(option: Basket, model: Any, i: int, j: int) -> list[Reference]:
    """Delta i, gamma (i, j) and vega i under Black-Scholes, by differences on shared points.

    Vega is a second derivative in the spots too, by the pricing equation.
    """
    spots, units, signs = model.spots, np.eye(len(model.spots)), (1, -1)
    first, scale = (
        units[i] / spots,
        1.0 if option.digital else abs(np.asarray(option.weights)) @ spots,
    )

    def mixed(u: Floats, v: Floats) -> Stencil:
        a, b = (_BUMP / abs(x).max() for x in (u, v))
        return [(1 + s * a * u + t * b * v, s * t / (4 * a * b)) for s in signs for t in signs]

    found = []
    for stencil in (
        [(1 + s * _BUMP * units[i], s / (2 * _BUMP * spots[i])) for s in signs],
        mixed(first, units[j] / spots),
        mixed(units[i], option.maturity * model.correlation[i] * model.vols),
    ):
        value, doubt = reference(option, model, stencil)
        if doubt > 1e-3 * abs(value):  # its rules still converge slowly, and so are alike
            doubt *= 5
        rounding = 1e-15 * scale * sum(abs(c) for _, c in stencil)
        found.append((value, doubt + rounding + 1e-5 * abs(value)))
    return found
