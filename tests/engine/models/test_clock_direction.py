"""Turning the direction with each path of the clock keeps the price, and cuts the error."""

from unittest.mock import patch

import numpy as np
import pytest

from benchmarks.coverage.average_references import average_reference
from benchmarks.coverage.paths import simulated
from engine import Asian, AverageStrike, VarianceGamma, greeks, price
from engine.models import time_change

ONE = VarianceGamma(100, 0.2, 1, 0.04, nu=0.4, theta=-0.15)
THREE = VarianceGamma([90, 100, 110], [0.2, 0.25, 0.3], 0.5, 0.05, nu=0.3, theta=-0.14)


def test_the_price_and_its_greeks_are_those_of_other_routes():
    option = Asian(100, [0.4, 1])
    found, (exact, doubt) = (
        price(option, ONE, "RQMC+NS", rtol=1e-5, seed=0),
        average_reference(option, ONE),
    )
    assert abs(found.value - exact) <= found.error + doubt
    which = ["delta", "gamma", "vega", "theta", "rho"]
    sampled, exact = (
        greeks(option, ONE, x, which=which, rtol=1e-3, seed=0) for x in ("RQMC+NS", "auto")
    )
    for name in which:
        gap = abs(getattr(sampled, name) - getattr(exact, name))
        assert gap <= getattr(sampled, f"{name}_error") + getattr(exact, f"{name}_error")


@pytest.mark.parametrize(
    "option", [Asian(100, np.arange(1, 9) / 8), AverageStrike([0.2, 0.6, 1], side="put")]
)
@pytest.mark.parametrize("model", [THREE, VarianceGamma([100] * 2, [0.2, 0.3], 1, nu=0.3, theta=0)])
def test_several_assets_agree_with_simulation(option, model):
    found, (exact, doubt) = price(option, model, rtol=1e-3), simulated(option, model, 14)
    assert doubt < 1e-2 * exact and abs(found.value - exact) <= found.error + doubt


def test_it_cuts_the_error_of_a_monthly_asian():
    def error():
        return price(Asian(100, np.arange(1, 13) / 12), THREE, points=2**15).error

    with patch.object(time_change, "turning_stage", lambda *_: None):
        fixed = error()
    assert error() < fixed / 2
