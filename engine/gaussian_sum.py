"""Every option and model reduces to one problem: a call on a sum of log-normal terms."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats, Integers
from engine.kernels.jit import kernel
from engine.models import Model, VarianceGamma
from engine.options import Asian, BestOf, Option
from engine.validation import MAX_TERMS, broadcast, require

MAX_VARIANCE = 200.0  # of a log price; beyond it the kernels' exponentials overflow
MAX_SCALE = 1e80  # of the forwards, and its inverse: error bounds take their squares and cubes
_MAX_DISCOUNTING = 100.0
_WHOLE = np.ones(1)


@dataclass(frozen=True, eq=False)
class Clock:
    """The gamma clock of the Variance-Gamma model."""

    nu: float
    drifts: Floats  # theta, for each asset
    steps: Floats  # the time from each date back to the one before


@dataclass(eq=False, slots=True)
class GaussianSum:
    """discount * E[(sum_i w_i exp(X_i) - K)^+] with X ~ N(0, Sigma), for each strike K.

    There is a term for each future date and each asset that has a weight, dates outermost. A put
    is a call with the signs of weights and strikes flipped. Whatever is already known, today's
    fixing included, is taken off the strikes. With a clock, X is time-changed and gains the drift
    theta y; `covariance` is then that of a clock which keeps calendar time.
    """

    weights: Floats  # w
    forwards: Floats  # the mean of each term
    covariance: Floats  # Sigma
    strikes: Floats  # K
    discount: float
    sign: float  # 1 for a call, -1 for a put
    digital: bool
    best_of: bool  # the term largest in size stands in place of the sum
    times: Floats
    assets: Integers  # the positions in the model of the assets that have a weight
    model_size: int
    today: Floats  # what each of those adds through a fixing today
    clock: Clock | None

    @property
    def clocks(self) -> int:
        """How many variables the clock takes."""
        return len(self.times) if self.clock else 0

    @property
    def gross(self) -> float:
        return float(np.abs(self.forwards).sum())

    def per_asset(self, name: str, values: ArrayLike) -> Floats:
        """A method's vector over the model's assets, cut to those that have a weight."""
        vector = broadcast(np.asarray(values), self.model_size)
        if len(vector) != self.model_size or not vector[self.assets].any():
            raise ValueError(
                f"{name} is {vector.tolist()}: give {self.model_size} entries, one for each "
                "asset, and a non-zero one for an asset that has a weight"
            )
        return vector[self.assets]

    def flipped(self) -> "GaussianSum":
        """The put that belongs to a call, and the reverse."""
        return replace(
            self,
            weights=-self.weights,
            forwards=-self.forwards,
            strikes=-self.strikes,
            sign=-self.sign,
            today=-self.today,
        )


def _asset_weights(option: Option, assets: int) -> Floats:
    if isinstance(option, BestOf) or option.weights is None:
        return broadcast(np.array(1.0 if isinstance(option, BestOf) else 1 / assets), assets)
    weights = broadcast(option.weights, assets)
    if len(weights) != assets:
        raise ValueError(
            f"lengths differ (weights has {len(weights)}, spots has {assets}): "
            "give one weight for each asset"
        )
    return weights


def _schedule(option: Option) -> tuple[Floats, Floats, float]:
    """The distinct fixing times, the share of each in the mean, and what the past adds to it."""
    if not isinstance(option, Asian):
        return np.array([option.maturity]), _WHOLE, 0.0
    times, counts = np.unique(option.fixings, return_counts=True)
    total = len(option.fixings) + len(option.past)
    return times, counts / total, float(option.past.sum()) / total


@kernel
def _expand(
    assets: Integers,
    sign: float,
    weights: Floats,
    spots: Floats,
    rate: float,
    dividends: Floats,
    drifts: Floats,
    vols: Floats,
    correlation: Floats,
    times: Floats,
    shares: Floats,
    out: Floats,
) -> float:
    """Put weights and forwards in the first two rows, and the covariance below. Give the gross."""
    count, gross = len(assets), 0.0
    for i in range(out.shape[1]):
        time, a = times[i // count], assets[i % count]
        holding = sign * weights[a] * spots[a]
        out[1, i] = holding * shares[i // count] * math.exp((rate - dividends[a]) * time)
        out[0, i] = out[1, i] * math.exp(drifts[a] * time)
        gross += abs(out[1, i])
        for date in range(len(times)):
            for k in range(count):
                covariance = vols[a] * vols[assets[k]] * correlation[a, assets[k]]
                out[2 + i, date * count + k] = covariance * min(time, times[date])
    return gross


def _check_size(model: Model, times: Floats, maturity: float) -> None:
    if len(model.spots) * len(times) > MAX_TERMS:
        raise ValueError(
            f"{len(model.spots)} assets x {len(times)} fixings exceed the limit of {MAX_TERMS:,}: "
            "use fewer fixings or assets"
        )
    highest = math.sqrt(MAX_VARIANCE / max(times.item(-1) if len(times) else 0.0, 1e-100))
    if max(model.vols.tolist()) > highest:
        cure = f"vols^2 * maturity must stay below {MAX_VARIANCE:g}; write 25% as 0.25"
        require("vols", model.vols, model.vols <= highest, cure)
    if abs(model.rate * maturity) > _MAX_DISCOUNTING:
        raise ValueError(
            f"rate is {model.rate} and maturity is {maturity}: their product must stay within "
            f"{_MAX_DISCOUNTING:g} of 0; write 5% as 0.05, and times in years"
        )


def gaussian_sum(option: Option, model: Model, strikes: Floats | None = None) -> GaussianSum:
    """The problem of an option, or of a copy of it for each of `strikes`."""
    if not isinstance(option, Option) or not isinstance(model, Model):
        raise ValueError(
            f"option and model are a {type(option).__name__} and a {type(model).__name__}: "
            "give a Basket, Asian or BestOf, and then a BlackScholes or VarianceGamma"
        )
    sign = 1.0 if option.side == "call" else -1.0
    best_of = isinstance(option, BestOf) and len(model.spots) > 1
    weights = _asset_weights(option, len(model.spots))
    times, shares, known = _schedule(option)
    _check_size(model, times, option.maturity)

    assets = weights.nonzero()[0]
    today, known = np.zeros(len(assets)), known * sign
    if len(times) and times.item(0) == 0:
        today = sign * (weights * model.spots)[assets] * shares[0]
        times, shares = times[1:], shares[1:]
        known += sign * np.abs(today).max() if best_of else today.sum()

    terms = len(times) * len(assets)
    rows = np.empty((terms + 2, terms))
    growth = model.spots, model.rate, model.dividends, model.martingale_drift
    gross = _expand(
        assets, sign, weights, *growth, model.vols, model.correlation, times, shares, rows
    )
    if terms and not 1 / MAX_SCALE < gross < MAX_SCALE:
        raise ValueError(
            f"the weighted forwards have size {gross:.3g}, outside {1 / MAX_SCALE:g} to "
            f"{MAX_SCALE:g}: check spots, weights, rate and dividends, or use another unit of money"
        )
    clock = None
    if isinstance(model, VarianceGamma) and terms:
        clock = Clock(model.nu, model.theta[assets], np.diff(times, prepend=0))
    net = np.array([sign * option.strike - known]) if strikes is None else sign * strikes - known
    return GaussianSum(
        weights=rows[0],
        forwards=rows[1],
        covariance=rows[2:],
        strikes=net,
        discount=math.exp(-model.rate * option.maturity),
        sign=sign,
        digital=not isinstance(option, BestOf) and option.digital,
        best_of=best_of,
        times=times,
        assets=assets,
        model_size=len(model.spots),
        today=today,
        clock=clock,
    )
