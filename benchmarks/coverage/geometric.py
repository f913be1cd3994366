"""Payoffs in Python whose prices are known exactly, so that their Greeks are too.

Each pays calls and digitals on products of powers of the prices. The log of such a product is
normal under Black-Scholes, whatever the curves and dividends, and normal given the clock under
Variance-Gamma. Under Heston it has a known moment function, if the assets are independent.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from benchmarks.coverage.barrier_references import panels
from benchmarks.coverage.heston_references import Asset
from benchmarks.coverage.paths import discount, increments
from benchmarks.coverage.sums_references import clock_rule
from engine import Heston, Payoff, VarianceGamma
from engine.arrays import Floats


class Geometric(NamedTuple):
    """On each of the last dates it pays cash, and at each level some calls and some digitals.

    They are on that payment's product, which is 100 if all prices are. Under Variance-Gamma and
    Heston a product has the prices of only one date, and today's.
    """

    powers: Floats  # by payment, date and asset
    levels: Floats
    calls: Floats
    digitals: Floats
    cash: float = 0.0

    def gaps(self, prices: Floats) -> Floats:
        """By path, payment and level."""
        logs = np.einsum("pka,jka->pj", np.log(np.maximum(prices, 1e-100) / 100), self.powers)
        return np.asarray(100 * np.exp(logs.clip(max=100))[..., None] - self.levels)

    def __call__(self, prices: Floats) -> Floats:
        gaps = self.gaps(prices)
        flows = self.cash + gaps.clip(0) @ self.calls + (gaps > 0) @ self.digitals
        return np.pad(flows, ((0, 0), (prices.shape[1] - len(self.powers), 0)))

    def kink(self, prices: Floats) -> Floats:
        return self.gaps(prices).reshape(len(prices), -1)


def _normal(paid: Geometric, means: Any, variances: Any) -> Floats:
    """The mean payment for each of these normal laws of the log."""
    means, deviations = np.atleast_1d(means)[:, None], np.sqrt(variances + 1e-300)[..., None]
    d = (means - np.log(paid.levels / 100)) / deviations
    calls = 100 * np.exp(means + deviations**2 / 2) * ndtr(d + deviations) - paid.levels * ndtr(d)
    return np.asarray(calls @ paid.calls + ndtr(d) @ paid.digitals)


def _gaussian(paid: Geometric, powers: Floats, dates: Floats, model: Any) -> float:
    later = powers[::-1].cumsum(axis=0)[::-1]  # each step's return counts for all later dates
    growth, covariances = increments(model, dates[dates > 0])
    steps, drifts = later[dates > 0], growth - np.einsum("kaa->ka", covariances) / 2
    mean = later[0] @ np.log(model.spots / 100) + (steps * drifts).sum()
    return _normal(paid, mean, np.einsum("ka,kab,kb->", steps, covariances, steps)).item()


def _on_one_date(paid: Geometric, powers: Floats, dates: Floats, model: Any, fine: float) -> float:
    (k,) = np.flatnonzero(powers.any(axis=1) & (dates > 0))
    time, own = dates[k], powers[k]
    mean = (
        powers.sum(axis=0) @ np.log(model.spots / 100) + own @ (model.rate - model.dividends) * time
    )
    if isinstance(model, VarianceGamma):
        clock, weights = clock_rule(model, time, int(600 * fine))
        omega = np.log1p(-model.nu * (model.theta + model.vols**2 / 2)) / model.nu
        rate = own * model.vols @ model.correlation @ (own * model.vols)
        means = mean + own @ omega * time + own @ model.theta * clock
        return float(weights @ _normal(paid, means, rate * clock))
    # Lewis's formula, on the line Re z = 1/2
    parts = panels(0, 4, 0.25, fine), panels(4, 1500, 4, fine)
    u, weights = map(np.concatenate, zip(*parts, strict=True))
    z, logs = 0.5 + 1j * u, mean - np.log(paid.levels / 100)
    assets = [Asset(*x) for x in zip(*(getattr(model, x) for x in Asset._fields), strict=True)]

    def moments(z: Any) -> Any:
        return np.prod([x.moments(c * z, time) for x, c in zip(assets, own, strict=True)], axis=0)

    transform = moments(z) * np.exp(np.outer(logs, z)) * weights / np.pi
    capped = paid.levels * (transform / (z * (1 - z))).real.sum(axis=1)
    calls = 100 * np.exp(mean) * moments(1 + 0j).real - capped
    return float(calls @ paid.calls + (transform / z).real.sum(axis=1) @ paid.digitals)


def geometric_price(option: Payoff, model: Any, fineness: float) -> float:
    """Of a `Payoff` whose function is a `Geometric`."""
    paid: Any = option.function
    value = 0.0
    for time, powers in zip(option.dates[-len(paid.powers) :], paid.powers, strict=True):
        if isinstance(model, Heston | VarianceGamma):
            mean = _on_one_date(paid, powers, option.dates, model, fineness)
        else:
            mean = _gaussian(paid, powers, option.dates, model)
        value += discount(model, time) * (paid.cash + mean)
    return value
