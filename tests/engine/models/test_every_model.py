"""What every model must do. A new one joins `MODELS`.

The references are plain sampling of the model's own paths, and differences of its prices. So this
shows that no route or Greek assumes a law that the model does not have. Each model's own tests
compare its paths with the outside world.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from benchmarks.coverage.own_processes import log_normal
from engine import (
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    Heston,
    Method,
    VarianceGamma,
    greeks,
    price,
)
from engine.assembly.problems import problem_of
from engine.inputs.models import Model
from engine.integration.laws.gamma import Gamma
from engine.models.forwards import moments
from engine.models.kinds import PATHS
from engine.models.sensitivities import Clock
from engine.models.time_change import TimeChangedPaths

MARKET = {"spots": [95.0, 105.0], "correlation": 0.4, "rate": 0.03, "dividends": [0.01, 0.0]}
MODELS = [
    BlackScholes(vols=[0.2, 0.3], **MARKET),
    VarianceGamma(vols=[0.2, 0.3], nu=0.3, theta=-0.1, **MARKET),
    Heston(variances=[0.04, 0.09], kappa=1.5, theta=0.05, xi=0.3, rho=-0.5, **MARKET),
    log_normal(BlackScholes(vols=[0.2, 0.3], **MARKET), "exact"),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


def sampled(option, model):
    steps = 64 if problem_of(option, model).paths.hierarchy() else None
    return price(option, model, Method("RQMC", steps=steps), points=2**17, seed=0)


def test_every_model_is_listed():
    assert {type(model) for model in MODELS} == set(PATHS)


@each_model
def test_the_paths_have_the_markets_forwards(model):
    found = sampled(Basket(0, 1, [1, 1]), model)
    assert abs(found.value - (95 * math.exp(-0.01) + 105)) <= found.error < 0.05


@each_model
@pytest.mark.parametrize(
    "option",
    [
        Basket(0, 1, [1, -1]),
        Basket(100, 1, [1, 0]),
        BestOf(100, 1),
        Barrier(Basket(100, 1, [1, 0]), 90, "down-and-out", [0.5]),
    ],
)
def test_the_formulas_price_the_models_own_paths(model, option):
    found, plain = price(option, model, rtol=1e-3), sampled(option, model)
    assert abs(found.value - plain.value) <= found.error + plain.error


@pytest.mark.parametrize("model", [one for one in MODELS if hasattr(one, "vols")])
def test_vega_and_theta_are_differences_of_prices(model):
    def value(vol, time):
        moved = replace(model, vols=model.vols + np.array([vol, 0]))
        return price(Basket(100, 1 - time), moved, rtol=1e-11).value

    found, step = greeks(Basket(100, 1), model, which=["vega", "theta"]), 1e-4
    assert found.vega[0] == pytest.approx((value(step, 0) - value(-step, 0)) / (2 * step), rel=1e-5)
    assert found.theta == pytest.approx((value(0, step) - value(0, -step)) / (2 * step), rel=1e-5)


@dataclass(frozen=True, eq=False, init=False)
class ExponentialClock(Model):
    """Each step's clock is exponential. The engine does not know this model."""

    def __init__(self, **market):
        self._fill(0.0, None, (), dividends=0.0, **market)


@dataclass(eq=False, slots=True)
class ExponentialClockPaths(TimeChangedPaths):
    @property
    def laws(self):
        return tuple(Gamma(1.0, scale=step) for step in self.steps.tolist())

    def tails(self, loadings):
        return np.zeros(len(loadings))

    def sensitivities(self, which, paid):
        vols = self.model.vols[self.assets]
        # Its drift in the clock's time, -vol^2 / 2, is held fixed.
        return replace(
            self.calendar_sensitivities(which, paid), clock=Clock(vols, 0 * vols, 0 * vols)
        )


def test_a_model_on_another_clock_takes_no_formula_and_has_no_theta(monkeypatch):
    def paths(model, assets, times):
        forwards, _, covariance = moments(model, model.vols, assets, times)
        clock = -0.5 * model.vols[assets] ** 2, np.diff(times, prepend=0)
        return ExponentialClockPaths(model, assets, times, forwards, forwards, covariance, *clock)

    monkeypatch.setitem(PATHS, ExponentialClock, paths)
    model = ExponentialClock(spots=[100, 100], vols=0.2, correlation=0.5)
    exchange = integrate.quad(
        lambda y: 100 * special.erf(0.1 * math.sqrt(y / 2)) * stats.expon.pdf(y), 0, np.inf
    )[0]
    for option, exact in ((Basket(0, 1, [1, -1]), exchange), (BestOf(0, 1), 100 + exchange)):
        found = price(option, model, rtol=1e-4)
        assert "+NS" in found.method and abs(found.value - exact) <= found.error
    with pytest.raises(ValueError, match="gamma clock only"):
        greeks(Basket(100, 1), model, which=["theta"])
