"""Seeded baskets, spreads, digitals and Asians on flat markets."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.coverage.case import Case, Kind, Reference, any_side, between
from benchmarks.coverage.paths import discount
from benchmarks.coverage.sums_references import reference
from benchmarks.coverage.trials import trusted
from engine import Asian, Basket, BlackScholes, VarianceGamma, doust_correlation
from engine.arrays import Floats

Model = BlackScholes | VarianceGamma


def _case(option: Basket | Asian, model: Model) -> Case:
    def exact() -> Reference:
        """A digital that is nearly certain needs a digit of what it lacks."""
        value, doubt = reference(option, model)
        lack = discount(model, option.maturity) - value if option.digital else np.inf
        return trusted((value, doubt)) if doubt < max(0.1 * lack, 1e-11) else (0.0, np.inf)

    return Case(option, model, exact)


def _assets(random: Generator, least: int, most: int) -> int:
    return round(between(random, least - 0.49, most + 0.49))


def _gram(loadings: Floats) -> Floats:
    unit = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    correlation: Floats = np.clip(unit @ unit.T, -1, 1)
    return correlation


def _one_factor(loadings: Floats) -> Floats:
    return np.outer(loadings, loadings) + np.diag(1 - loadings**2)


def _positive(random: Generator, d: int) -> Floats:
    style = random.integers(3)
    if style == 0 and d > 1:
        return doust_correlation(random.uniform(0.8, 1, d - 1))
    equal = np.full(d, np.sqrt(random.uniform(0.1, 0.9)))
    return _one_factor(equal if style == 1 else random.uniform(0.3, 0.9, d))


def _mixed(random: Generator, d: int) -> Floats:
    return _gram(random.normal(size=(d, d + 2)))


def any_correlation(random: Generator, d: int) -> Floats:
    return (_positive if random.random() < 0.6 else _mixed)(random, d)


def _singular(random: Generator, d: int) -> Floats:
    rank = int(random.integers(1, min(d, 4)))
    return _gram(random.normal(size=(d, rank)) + random.choice([0, 1.5]))


def _nearly_singular(random: Generator, d: int) -> Floats:
    """A few factors, and a little noise of each asset's own."""
    common = random.normal(size=(d, random.integers(1, 4))) + random.choice([0, 2])
    return _gram(np.hstack([common, between(random, 0.01, 0.3) * np.eye(d)]))


def _tight(random: Generator, d: int) -> Floats:
    return _one_factor(np.sqrt(1 - between(random, 0.002, 0.15) * random.uniform(0.5, 1.5, d)))


def _blocks(random: Generator, d: int) -> Floats:
    """Close sectors, with any sign between them."""
    sectors = random.normal(size=(3, 3))[random.integers(0, 3, d)]
    return _gram(np.hstack([sectors, between(random, 0.15, 1) * np.eye(d)]))


def _opposed(random: Generator, d: int) -> Floats:
    """Every pair near the lowest correlation that all can have."""
    rho = -random.uniform(0.5, 0.99) / (d - 1)
    return np.where(np.eye(d), 1.0, rho)


def flat_model(
    random: Generator,
    correlation: Floats,
    vols: tuple[float, float] = (0.1, 0.55),
    nu: float = 0.0,
) -> Model:
    d = len(correlation)
    spots, dividends = random.uniform(50, 150, d), random.uniform(0, 0.04, d)
    market = spots, random.uniform(*vols, d), correlation, random.uniform(-0.01, 0.06), dividends
    if nu:
        return VarianceGamma(*market, nu=nu, theta=random.uniform(-0.3, 0.05, d))
    return BlackScholes(*market)


def strike_at(model: Any, weights: Floats, maturity: float, distance: float) -> float:
    """About this many standard deviations above today's value."""
    held = weights * model.spots
    moves = held * model.vols
    deviation = np.sqrt(maturity * (moves @ model.correlation @ moves + 0.01 * moves @ moves))
    if weights.min() > 0:
        return float(held.sum() * np.exp(distance * deviation / held.sum()))
    return float(held.sum() + distance * deviation)


def _basket(
    random: Generator,
    model: Model,
    spreads: float = 0.0,
    digitals: float = 0.0,
    maturities: tuple[float, float] = (0.08, 3.0),
    far: int = 0,
) -> Case:
    """`spreads` and `digitals` are the chances of mixed signs and of a digital payoff.

    `far` is 1 for a strike 3 to 7 deviations out of the money, and -1 for one as deep in it.
    """
    weights, side = random.uniform(0.1, 1, len(model.spots)), any_side(random)
    if random.random() < spreads:
        weights[: random.integers(1, len(weights))] *= -1
    maturity, distance = between(random, *maturities), random.uniform(-1.5, 1.5)
    if far:
        distance = random.uniform(3, 7) * far * (1 if side == "call" else -1)
    strike = strike_at(model, weights, maturity, distance)
    return _case(Basket(strike, maturity, weights, side, random.random() < digitals), model)


def _asian(random: Generator, assets: int, dates: int, nu: float = 0.0) -> Case:
    model, maturity = flat_model(random, _positive(random, assets), nu=nu), between(random, 0.25, 3)
    weights, fixings = np.full(assets, 1 / assets), np.arange(1, dates + 1) / dates * maturity
    if random.random() < 0.3:
        fixings = np.sort(random.uniform(0, maturity, dates))
    past = model.spots.mean() * random.uniform(0.9, 1.1, random.choice([0, 0, 2]))
    strike = strike_at(model, weights, maturity / 3, random.uniform(-1.5, 1.5))
    return _case(Asian(strike, fixings, maturity, weights, any_side(random), past=past), model)


def _few(
    random: Generator, correlation: Callable[[Generator, int], Floats] = any_correlation
) -> Model:
    return flat_model(random, correlation(random, _assets(random, 2, 6)))


def _clocked(random: Generator, low: float, high: float) -> Model:
    return flat_model(
        random, any_correlation(random, _assets(random, 2, 4)), nu=between(random, low, high)
    )


def _wild(random: Generator) -> Case:
    model = flat_model(random, _positive(random, _assets(random, 2, 5)), (0.5, 1.1))
    return _basket(random, model, 0.2, 0.1, (3, 10))


def _many(random: Generator, least: int, most: int) -> Case:
    return _basket(random, flat_model(random, _positive(random, _assets(random, least, most))))


def _hedged(random: Generator, correlation: Callable[[Generator, int], Floats]) -> Case:
    """Long and short legs whose risks nearly cancel, as in a crack spread."""
    model = flat_model(random, correlation(random, _assets(random, 3, 10)), (0.15, 0.6))
    weights, short = random.uniform(0.1, 1, len(model.spots)), random.random(len(model.spots)) < 0.5
    short[:2] = True, False
    risks = weights * model.spots * np.asarray(model.vols) ** random.integers(2)
    weights[short] *= -risks[~short].sum() / risks[short].sum() * random.uniform(0.9, 1.1)
    maturity = between(random, 0.1, 4)
    strike = strike_at(model, weights, maturity, random.uniform(-2, 2))
    return _case(Basket(strike, maturity, weights, any_side(random), random.random() < 0.3), model)


def _awkward(random: Generator, correlation: Callable[[Generator, int], Floats]) -> Case:
    model = flat_model(random, correlation(random, _assets(random, 3, 12)), (0.1, 0.7))
    return _basket(random, model, 0.5, 0.3, (0.1, 5))


_LOOSE = (3e-2, 1e-2, 1e-3, 1e-4)
AWKWARD = {
    "hedged, highly correlated": Kind(lambda r: _hedged(r, _tight), _LOOSE),
    "hedged, in sectors": Kind(lambda r: _hedged(r, _blocks), _LOOSE),
    "nearly singular": Kind(lambda r: _awkward(r, _nearly_singular), _LOOSE),
    "block correlations": Kind(lambda r: _awkward(r, _blocks), _LOOSE),
    "all pairs negative": Kind(lambda r: _awkward(r, _opposed), _LOOSE),
    "any signs and correlations": Kind(lambda r: _awkward(r, any_correlation), _LOOSE),
}
KINDS = {
    "basket, 2 to 6 assets": Kind(lambda r: _basket(r, _few(r, _positive))),
    "basket, 5 to 12 assets": Kind(lambda r: _many(r, 5, 12), (1e-3, 1e-5, 1e-6), 0.4),
    "basket, 7 to 20 assets": Kind(lambda r: _many(r, 7, 20), (1e-2, 1e-3, 1e-5), 0.4),
    "basket, 21 to 100 assets": Kind(lambda r: _many(r, 21, 100), (1e-2, 1e-3, 1e-4), 0.25),
    "spread": Kind(lambda r: _basket(r, _few(r), spreads=1)),
    "mixed signs, 5 to 10 assets": Kind(
        lambda r: _basket(r, flat_model(r, any_correlation(r, _assets(r, 5, 10))), 0.5, 0.3),
        (1e-2, 1e-4),
        0.4,
    ),
    "mixed signs, 7 to 60 assets": Kind(
        lambda r: _basket(r, flat_model(r, any_correlation(r, _assets(r, 7, 60))), 0.6, 0.2),
        (1e-2, 1e-3),
        0.4,
    ),
    "digital": Kind(lambda r: _basket(r, _few(r), 0.4, digitals=1)),
    "negative correlation": Kind(lambda r: _basket(r, _few(r, _mixed))),
    "singular correlation": Kind(lambda r: _basket(r, _few(r, _singular), 0.3, 0.15)),
    "far out of the money": Kind(lambda r: _basket(r, _few(r), 0.2, 0.15, far=1)),
    "far out, 7 to 30 assets": Kind(
        lambda r: _basket(r, flat_model(r, _positive(r, _assets(r, 7, 30))), 0, 0.15, far=1),
        (1e-2, 1e-3),
        0.25,
    ),
    "far out, Variance-Gamma": Kind(
        lambda r: _basket(r, _clocked(r, 0.05, 0.5), 0.2, 0.15, far=1), (1e-2, 1e-4), 0.4
    ),
    "deep in the money": Kind(lambda r: _basket(r, _few(r), 0.2, 0.15, far=-1)),
    "deep in the money, digitals on many": Kind(
        lambda r: _basket(r, flat_model(r, any_correlation(r, _assets(r, 7, 30))), 0.3, 1, far=-1),
        (1e-3, 1e-5),
        0.25,
    ),
    "volatile and long": Kind(_wild),
    "Asian": Kind(
        lambda r: _asian(r, d := _assets(r, 1, 3), _assets(r, 2, 100 // d**2)),
        (1e-2, 1e-4, 1e-5),
        0.4,
    ),
    "Variance-Gamma": Kind(lambda r: _basket(r, _clocked(r, 0.05, 0.5), 0.4, 0.2, (0.5, 3))),
    "Variance-Gamma, short": Kind(
        lambda r: _basket(r, _clocked(r, 0.2, 0.9), 0.4, 0.2, (0.02, 0.3))
    ),
    "Variance-Gamma Asian": Kind(
        lambda r: _asian(r, _assets(r, 1, 2), _assets(r, 2, 12), between(r, 0.1, 0.5)),
        (1e-2, 1e-3),
        0.25,
    ),
}
