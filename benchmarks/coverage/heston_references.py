"""Exact prices under Heston, which share no code with the engine.

A moment function comes from Heston's formula, and a density from it by a discrete Fourier
transform. They cover one asset, twins that are one asset but must be stepped, and two uncorrelated
assets by convolution. Assets with xi = 0 are log-normal, so two correlated ones need one integral.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from engine import Basket, Heston
from engine.arrays import Floats

_NODES = 2**17
RATE = 0.03


class Asset(NamedTuple):
    variances: float
    kappa: float
    theta: float
    xi: float
    rho: float

    def variance(self, time: float) -> float:
        """Its mean at this time."""
        return float(self.theta + (self.variances - self.theta) * np.exp(-self.kappa * time))

    def moments(self, z: Any, time: float) -> Any:
        """E (price / forward)^z."""
        if not self.xi:
            return np.exp(z * (z - 1) / 2 * quad(self.variance, 0, time, epsabs=0)[0])
        b = self.kappa - self.rho * self.xi * z
        d = np.sqrt(b * b - self.xi**2 * z * (z - 1))
        g, e = (b - d) / (b + d), np.exp(-d * time)
        level = self.kappa * self.theta * ((b - d) * time - 2 * np.log((1 - g * e) / (1 - g)))
        return np.exp((level + self.variances * (b - d) * (1 - e) / (1 - g * e)) / self.xi**2)


class Law:
    """Of price / forward, on a grid of logs. Half a power of damping suits both tails."""

    def __init__(self, asset: Asset, time: float, nodes: int) -> None:
        reach = 20 + 20 * nodes / _NODES  # a coarser law is also narrower, so both errors show
        self.logs, step = np.linspace(-reach, reach, nodes, endpoint=False, retstep=True)
        z = 0.5 + 2j * np.pi * np.fft.fftfreq(nodes, step)
        moments = asset.moments(z, time)

        def inverse(transform: Any) -> Floats:
            values: Floats = np.fft.fftshift(np.fft.fft(transform).real) / (2 * reach)
            return values

        self.masses = inverse(moments) * np.exp(-self.logs / 2) * step
        self._capped = CubicSpline(self.logs, inverse(moments / (z * (1 - z))))

    def put(self, strikes: Any, digital: bool) -> Any:
        """From E min(price, strike), whose derivative in the strike is the chance of more."""
        logs = np.log(np.clip(strikes, 1e-8, 1e8))
        if digital:
            value = 1 - (self._capped(logs, 1) + self._capped(logs) / 2) * np.exp(-logs / 2)
        else:
            value = strikes - self._capped(logs) * np.exp(logs / 2)
        return np.where(strikes > 0, value, 0.0)


def _fourier_put(option: Basket, assets: list[Asset], forwards: Floats, nodes: int) -> float:
    first, *others = (Law(asset, option.maturity, nodes) for asset in assets)
    strikes, masses = np.array([option.strike]), np.ones(1)
    for other in others:
        # The far left tail is put at a price of 0, where the rounding of its masses does no harm.
        seen = (other.logs > -14) & (other.logs < 14)
        strikes = option.strike - forwards[1] * np.append(np.exp(other.logs[seen]), 0)
        masses = np.append(other.masses[seen], 1 - other.masses[seen].sum())
    unit = 1.0 if option.digital else forwards[0]
    return float(unit * masses @ first.put(strikes / forwards[0], option.digital))


def _normal_put(
    option: Basket, assets: list[Asset], forwards: Floats, link: float, nodes: int
) -> float:
    def covariance(a: Asset, b: Asset) -> float:
        product = quad(
            lambda t: np.sqrt(a.variance(t) * b.variance(t)),
            0,
            option.maturity,
            epsabs=0,
            epsrel=1e-13,
        )
        return float(product[0])

    x, step = np.linspace(-12, 12, nodes, retstep=True)
    other = np.sqrt(covariance(assets[1], assets[1]))
    shared = link * covariance(*assets) / other
    own = np.sqrt(covariance(assets[0], assets[0]) - shared**2)
    strikes = np.maximum(option.strike - forwards[1] * np.exp(other * x - other**2 / 2), 1e-300)
    means = forwards[0] * np.exp(shared * x - shared**2 / 2)
    d = np.log(strikes / means) / own + own / 2
    values = ndtr(d) if option.digital else strikes * ndtr(d) - means * ndtr(d - own)
    return float(values @ np.exp(-x * x / 2) * step / np.sqrt(2 * np.pi))


class Solvable(NamedTuple):
    option: Basket
    assets: list[Asset]
    link: float  # the correlation

    @property
    def model(self) -> Heston:
        columns: Any = dict(zip(Asset._fields, zip(*self.assets, strict=True), strict=True))
        return Heston([100] * len(self.assets), correlation=self.link, rate=RATE, **columns)

    def reference(self) -> tuple[float, float]:
        """The price, and three times how far it moves with a quarter of the nodes."""
        option, assets, puts = self.option, self.assets, []
        discount = np.exp(-RATE * option.maturity)
        forwards = 100 * np.asarray(option.weights) / discount
        for nodes in (_NODES, _NODES // 4):
            if self.link == 1:
                puts.append(_fourier_put(option, assets[:1], forwards.sum(keepdims=True), nodes))
            elif self.link:
                puts.append(_normal_put(option, assets, forwards, self.link, nodes))
            else:
                puts.append(_fourier_put(option, assets, forwards, nodes))
        call = 1 - puts[0] if option.digital else puts[0] + forwards.sum() - option.strike
        value = call if option.side == "call" else puts[0]
        return discount * value, 3 * abs(puts[0] - puts[1]) + (1e-12 if option.digital else 1e-11)
