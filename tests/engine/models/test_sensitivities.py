"""Every Greek of every contract, against differences of prices on common points."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from engine import (
    Asian,
    AverageStrike,
    Barrier,
    Basket,
    BlackScholes,
    Curve,
    Quanto,
    VarianceGamma,
    WorstOf,
    greeks,
    price,
)

ALL = ["delta", "gamma", "vega", "theta", "rho", "correlation"]


def aged(times, values, age, power=1):
    """The curve that has the same forwards after some time has passed. The last time is far off."""
    times, values = np.array(times), np.array(values)
    totals = values**power * times - values[0] ** power * age
    return Curve(times - age, (totals / (times - age)) ** (1 / power))


def curved(spot=0.0, vol=0.0, rate=0.0, pair=0.0, age=0.0, quanto=None):
    vols = [aged([0.4, 3], [0.35 + vol, 0.25 + vol], age, 2), 0.2]
    rates = aged([0.3, 3], [0.02 + rate, 0.05 + rate], age)
    return BlackScholes([100 + spot, 95], vols, 0.4 + pair, rates, 0.01, quanto=quanto)


def foreign(**moves):
    return curved(**moves, quanto=Quanto(0.06, 0.3, -0.5))


def clocked(spot=0.0, vol=0.0, rate=0.0, pair=0.0, age=0.0):
    market = [100 + spot, 95], [0.3 + vol, 0.2], 0.4 + pair, 0.03 + rate, 0.01
    return VarianceGamma(*market, nu=0.15, theta=-0.2)


OPTIONS = {
    "basket": lambda t: Basket(100, 1 - t),
    "digital spread": lambda t: Basket(4, 1 - t, [1, -1], "put", True),
    "asian": lambda t: Asian(97, np.array([0.5, 1]) - t, 1.2 - t, past=[95]),
    "average strike": lambda t: AverageStrike([0.5 - t], 1 - t, past=[90]),
    "worst-of": lambda t: WorstOf(95, 1 - t, "put"),
    "knock-out": lambda t: Barrier(Basket(95, 1 - t), 130, "up-and-out", np.array([0.5, 1]) - t),
    "knock-in": lambda t: Barrier(WorstOf(100, 1 - t, "put"), 80, "down-and-in", [0.5 - t]),
    "digital knock-out": lambda t: Barrier(
        Basket(99, 1 - t, digital=True), 88, "down-and-out", [0.6 - t]
    ),
}


@pytest.mark.parametrize("market", [curved, foreign, clocked])
@pytest.mark.parametrize("name", OPTIONS)
def test_each_greek_matches_differences(name, market):
    option = OPTIONS[name]

    def value(key, move):
        aging = move if key == "age" else 0.0
        return price(option(aging), market(**{key: move}), "RQMC+NS", points=2**15, seed=0).value

    def slope(key, h):
        return (value(key, h) - value(key, -h)) / (2 * h)

    found = greeks(option(0.0), market(), which=ALL, points=2**16)
    expected = {
        "delta": (0, slope("spot", 1.0)),
        "gamma": ((0, 0), (value("spot", 3.0) - 2 * value("spot", 0.0) + value("spot", -3.0)) / 9),
        "vega": (0, slope("vol", 0.01)),
        "theta": ((), slope("age", 0.02)),
        "rho": ((), slope("rate", 0.005)),
        "correlation": ((0, 1), slope("pair", 0.04)),
    }
    scale = value("spot", 0.0) * 2e-3  # what sampling leaves in a difference
    for greek, (place, truth) in expected.items():
        ours, error = (np.array(getattr(found, greek + end))[place] for end in ("", "_error"))
        noise = scale * {"delta": 0.03, "gamma": 0.005}.get(greek, 1)
        assert abs(ours - truth) <= error + noise + 0.01 * abs(truth), greek
        assert error < 0.3 * abs(truth) + 10 * noise, greek


@pytest.mark.parametrize("side", ["call", "put"])
def test_one_asset_has_the_black_scholes_theta_and_rho(side):
    sign, deviation = 1 if side == "call" else -1, 0.2 * np.sqrt(2)
    d_1 = (np.log(100 / 90) + 0.04) / deviation + deviation / 2
    shares = 100 * np.exp(-0.02) * sign * norm.cdf(sign * d_1)
    cash = 90 * np.exp(-0.06) * sign * norm.cdf(sign * (d_1 - deviation))
    decay = 100 * np.exp(-0.02) * norm.pdf(d_1) * deviation / 4
    found = greeks(Basket(90, 2, side=side), BlackScholes(100, 0.2, 1, 0.03, 0.01), which=ALL)
    assert found.theta == pytest.approx(0.01 * shares - 0.03 * cash - decay, rel=1e-12)
    assert found.rho == pytest.approx(2 * cash, rel=1e-12)
    assert found.correlation.tolist() == [[0]]


@pytest.mark.parametrize("maturity", [0.005, 0.1, 1])
def test_theta_on_a_gamma_clock_holds_however_short_the_maturity(maturity):
    model = VarianceGamma(100, 0.25, 1, 0.03, nu=0.3, theta=-0.2)
    option, h = Basket(104, maturity), maturity * 1e-3

    def value(time):
        return price(replace(option, maturity=time), model, rtol=1e-10).value

    found = greeks(option, model, which=["theta"], rtol=1e-4)
    expected = (value(maturity - h) - value(maturity + h)) / (2 * h)
    assert abs(found.theta - expected) <= found.theta_error + 1e-5 * abs(expected)


def test_a_certain_exercise_has_the_greeks_of_a_forward():
    model = BlackScholes(100, 0.2, 1, 0.03, 0.01, quanto=Quanto(0.05, 0.1, -0.5))
    found, forward = greeks(Basket(-10, 2), model, which=ALL), 100 * np.exp(0.1 - 0.06)
    assert found.vega[0] == pytest.approx(forward * 0.05 * 2)
    assert found.rho == pytest.approx(-2 * (forward + 10 * np.exp(-0.06)))
    assert found.theta == pytest.approx(-0.02 * forward + 0.3 * np.exp(-0.06))


def test_what_is_not_asked_for_is_none():
    found = greeks(Basket(100, 1), curved(), which="vega")
    assert found.vega.shape == (2,)
    assert found.delta is found.gamma_error is found.theta is None


@pytest.mark.parametrize(
    ("option", "model", "which", "message"),
    [
        (Basket(100, 1), curved(), ["delta", "vanna"], "which is.*'correlation'"),
        (Basket(100, 1), curved(), [], "which is"),
        (Basket(90, 0), curved(), ["theta"], "no time can pass"),
        (
            Basket(1, 4),
            BlackScholes([1, 1], [Curve([1, 4], [0.4, 0.2]), 0.2], 0.5),
            ["vega"],
            "no forward variance",
        ),
        (OPTIONS["knock-in"](0.4), clocked(), ["gamma"], "leave gamma out"),
        (
            OPTIONS["knock-out"](0),
            BlackScholes([100, 95], 0.2, 1),
            ["vega"],
            r"which=\['delta', 'rho'\]",
        ),
    ],
)
def test_a_greek_that_cannot_be_had_is_refused_with_a_cure(option, model, which, message):
    with pytest.raises(ValueError, match=message):
        greeks(option, model, which=which)
