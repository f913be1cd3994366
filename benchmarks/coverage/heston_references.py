"""Exact prices under Heston, which share no code with the engine.

A moment function comes from Heston's formula, and a density from it by a discrete Fourier
transform. They cover one asset, twins that are one asset but must be stepped, and two uncorrelated
assets by convolution. Assets with xi = 0 are log-normal, so two correlated ones need one integral.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.special import log1p, ndtr

from engine import Basket, Heston
from engine.arrays import Floats

_NODES = 2**17
_MOST_PANELS = 4000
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

    def price(self, nodes: int) -> float:
        option, assets = self.option, self.assets
        discount = np.exp(-RATE * option.maturity)
        forwards = 100 * np.asarray(option.weights) / discount
        if self.link == 1:
            put = _fourier_put(option, assets[:1], forwards.sum(keepdims=True), nodes)
        elif self.link:
            put = _normal_put(option, assets, forwards, self.link, nodes)
        else:
            put = _fourier_put(option, assets, forwards, nodes)
        call = 1 - put if option.digital else put + forwards.sum() - option.strike
        return float(discount * (call if option.side == "call" else put))

    def reference(self) -> tuple[float, float]:
        """The price, and three times how far the payoff's mean moves with a quarter the nodes."""
        fine, coarse = self.price(_NODES), self.price(_NODES // 4)
        change = abs(fine - coarse) * np.exp(RATE * self.option.maturity)
        return fine, 3 * change + (1e-12 if self.option.digital else 1e-11)


def _log_moments_on_line(asset: Asset, z: Any, time: float) -> Any:
    """For z that rise from 1/2 in small steps, so that the logarithm's branch can be followed."""
    b = asset.kappa - asset.rho * asset.xi * z
    d = np.sqrt(b * b - asset.xi**2 * z * (z - 1))
    limit, span = z * (z - 1) / (b + d), -np.expm1(-d * time) / d
    growth = asset.xi**2 * limit * span / 2
    logs = log1p(growth).real + 1j * np.unwrap(np.angle(1 + growth))
    level = asset.kappa * asset.theta * (limit * time - 2 * logs / asset.xi**2)
    return level + asset.variances * z * (z - 1) * span / (2 + 2 * growth)


def lewis(asset: Asset, time: float, strike: float, spot: float = 100.0) -> Floats:
    """Discounted E min(price, strike) and P(price > strike), by Lewis's formula on Re z = 1/2.

    The rows are those two and their derivatives in the spot. The columns are a value and its
    uncertainty: the change from a coarser rule, what is cut off, and rounding.
    """
    forward, far = spot * np.exp(RATE * time), 0.1 * 1.1 ** np.arange(200)
    level, exponents = np.log(forward / strike), _log_moments_on_line(asset, 0.5 + 1j * far, time)
    # Panels widen from the poles on, but none holds more than a turn or so of the phase.
    turns = np.abs(np.diff(exponents + 1j * far * level)) / 4
    pieces = np.ceil(turns).astype(int) + 1
    used = np.cumprod((exponents.real[:-1] > -45) & (pieces.cumsum() < _MOST_PANELS)).sum()
    edges = np.concatenate(
        [[0.0], *(np.linspace(far[k], far[k + 1], pieces[k], False) for k in range(used))]
    )
    halves, found = np.diff(np.append(edges, far[used]))[:, None] / 2, []
    for nodes, weights in map(np.polynomial.legendre.leggauss, (9, 12)):
        z = 0.5 + 1j * (edges[:, None] + halves * (nodes + 1)).ravel()
        transform = np.exp(_log_moments_on_line(asset, z, time) + z * level)
        capped = strike * transform / (z * (1 - z))
        heights = np.array([capped, transform / z, capped * z / spot, transform / spot])
        found.append(heights.real @ (halves * weights).ravel())
    doubts = np.abs(found[1] - found[0]) + np.abs(heights[:, -1]) * far[used] * 30
    doubts += np.abs(heights * (1e-14 + 4e-16 * z)) @ (halves * weights).ravel()
    return np.asarray(np.column_stack([found[1], doubts]) * np.exp(-RATE * time) / np.pi)


def one_asset(
    asset: Asset, option: Basket, spot: float = 100.0, delta: bool = False
) -> tuple[float, float]:
    """The price of a European or a digital, or its delta, and the uncertainty."""
    rows, call = lewis(asset, option.maturity, option.strike, spot), option.side == "call"
    value, doubt = rows[2 * delta + option.digital]
    cash = 0.0 if delta else np.exp(-RATE * option.maturity)
    if option.digital:
        return value if call else cash - value, doubt + 1e-15
    whole = (1.0 if delta else spot) if call else cash * option.strike
    return whole - value, doubt + 1e-15 * whole
