import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import engine
from engine import Asian, BestOf, BlackScholes, VarianceGamma

SPOTS, VOLS = np.array([100.0, 90, 110]), np.array([0.2, 0.35, 0.25])
CORRELATION = np.array([[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]])
DIVIDENDS, THETA = np.array([0.01, 0.04, 0]), np.array([-0.1, -0.2, 0.05])


@pytest.fixture(params=["black_scholes", "variance_gamma"])
def market(request):
    """Makes a model of up to three assets, of each kind in turn."""

    def make(assets=3):
        n = slice(assets)
        common = SPOTS[n], VOLS[n], CORRELATION[n, n], 0.03, DIVIDENDS[n]
        if request.param == "black_scholes":
            return BlackScholes(*common)
        return VarianceGamma(*common, nu=0.3, theta=THETA[n])

    return make


@pytest.fixture(scope="session")
def regression():
    """Gives, by its name, an option and a model on which a bound once failed.

    The numbers are stored, so that no edit of the generator that found them can replace them. A
    stored `reference` is a value and its uncertainty, from a NumPy program of its own.
    """
    lines = Path(__file__).with_name("regressions.jsonl").read_text("utf-8").splitlines()
    cases = {case["name"]: case for case in map(json.loads, lines)}

    def build(kind, **fields):
        return getattr(engine, kind)(**fields)

    def case(name):
        option, model = (build(**cases[name][part]) for part in ("option", "model"))
        return SimpleNamespace(option=option, model=model, reference=cases[name].get("reference"))

    return case


def _drift(model):
    carry = model.rate - model.dividends
    if isinstance(model, BlackScholes):
        return carry - model.vols**2 / 2
    return carry + np.log(1 - model.nu * (model.theta + model.vols**2 / 2)) / model.nu


@pytest.fixture(scope="session")
def simulate():
    """Plain Monte Carlo on paths: the discounted mean payoff, and its standard error."""

    def run(option, model, paths=400_000):
        random, assets = np.random.default_rng(0), len(model.spots)
        times = np.sort(option.fixings) if isinstance(option, Asian) else [option.maturity]
        logs, prices = np.zeros((paths, assets)), []
        for step in np.diff(times, prepend=0):
            clock = step
            if isinstance(model, VarianceGamma):
                clock = random.gamma(step / model.nu, model.nu, (paths, 1))
                logs += model.theta * clock
            normals = random.multivariate_normal(np.zeros(assets), model.correlation, paths)
            logs += _drift(model) * step + model.vols * np.sqrt(clock) * normals
            prices.append(model.spots * np.exp(logs))
        if isinstance(option, BestOf):
            underlying = prices[0].max(axis=1)
        else:
            weights = np.ones(assets) / assets if option.weights is None else option.weights
            past = getattr(option, "past", ())
            underlying = (sum(prices) @ weights + sum(past)) / (len(times) + len(past))
        gain = (underlying - option.strike) * (1 if option.side == "call" else -1)
        payoff = gain > 0 if getattr(option, "digital", False) else np.maximum(gain, 0)
        payoff = payoff * np.exp(-model.rate * option.maturity)
        return payoff.mean(), payoff.std() / np.sqrt(paths)

    return run


def _given_clock(model, time, logs):
    """The chance of each clock on an even grid of logs, and the law of the log prices there."""
    clock, chances, theta = np.array([time]), np.ones(1), 0.0
    if isinstance(model, VarianceGamma):
        clock, theta = np.exp(logs), model.theta
        density = stats.gamma.pdf(clock, time / model.nu, scale=model.nu)
        chances = (logs[1] - logs[0]) * clock * density
    means = np.log(model.spots) + _drift(model) * time + theta * clock[:, None]
    return chances, means, model.vols * np.sqrt(clock[:, None])


@pytest.fixture(scope="session")
def best_of_three():
    """Integrates the law of the maximum. Given one common factor, three assets are independent."""
    factor, masses = special.roots_hermitenorm(32)
    nodes, weights = special.roots_legendre(64)
    shares = np.sqrt([0.5 * 0.2 / 0.3, 0.5 * 0.3 / 0.2, 0.2 * 0.3 / 0.5])

    def run(option, model):
        put = option.side == "put"
        chances, means, deviations = _given_clock(model, option.maturity, np.arange(-5, 2.6, 0.35))
        reach = np.log(option.strike) - means[:, 0] if put else means[:, 0] - np.log(option.strike)
        span = np.maximum(reach + 0.3 + 9 * deviations.max(axis=1), 0)[:, None] / 2
        logs = np.log(option.strike) + (-span if put else span) * (nodes + 1)
        z = (logs[..., None, None] - means[:, None, None]) / deviations[:, None, None]
        below = special.ndtr((z - factor[:, None] * shares) / np.sqrt(1 - shares**2)).prod(axis=-1)
        below = below @ masses / masses.sum()
        values = (span * np.exp(logs) * (below if put else 1 - below)) @ weights
        return np.exp(-model.rate * option.maturity) * (chances @ values)

    return run


@pytest.fixture(scope="session")
def one_asset():
    """The Black-Scholes formula, averaged over the gamma clock where there is one."""

    def run(option, model):
        time, sign = option.maturity, 1 if option.side == "call" else -1
        chances, means, deviations = _given_clock(model, time, np.arange(-100, 4, 0.05))
        median, deviation = np.exp(means[:, 0]), deviations[:, 0]
        d_2 = np.log(median / option.strike) / deviation
        value = special.ndtr(sign * d_2)
        if not option.digital:
            share = median * np.exp(deviation**2 / 2) * special.ndtr(sign * (d_2 + deviation))
            value = sign * (share - option.strike * value)
        return np.exp(-model.rate * time) * (chances @ value)

    return run
