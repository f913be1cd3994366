import numpy as np
import pytest

from benchmarks.coverage.paths import simulated
from engine import (
    Asian,
    AverageStrike,
    Basket,
    BlackScholes,
    Curve,
    Quanto,
    VarianceGamma,
    WorstOf,
    covariance,
    price,
)

RATES, VOLS = Curve([0.25, 1, 3], [0.01, 0.03, 0.04]), Curve([0.5, 2], [0.4, 0.25])
DIVIDENDS = [0.02, Curve([0.4, 1], [0.0, 0.05])]
MODELS = [
    BlackScholes([100, 90], [VOLS, Curve([0.3, 1], [0.1, 0.3])], 0.6, RATES, DIVIDENDS),
    BlackScholes(
        [100, 90], [VOLS, 0.2], -0.3, RATES, quanto=Quanto([0.01, 0.05], 0.15, [-0.6, 0.3])
    ),
    VarianceGamma([100, 90], [0.2, 0.3], 0.5, RATES, DIVIDENDS, nu=0.3, theta=-0.15),
]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "option",
    [
        Basket(95, 4),
        WorstOf(90, 1.5, "put"),
        Asian(95, [0.1, 0.7, 1.3], 2),
        AverageStrike([0, 0.5, 1]),
        AverageStrike([0.2, 0.6], 1, [1, 0], "put", past=[104, 99]),
        AverageStrike([0.5, 1], weights=[1, -0.5], past=[50]),
    ],
)
def test_contracts_on_curves_match_simulated_paths(option, model):
    result, (exact, uncertainty) = price(option, model, rtol=1e-3), simulated(option, model, 10)
    assert result.converged and uncertainty < 0.03 * exact
    assert abs(result.value - exact) <= result.error + uncertainty


@pytest.mark.parametrize(("time", "rate", "vol"), [(0.1, 0.01, 0.4), (5, 0.04, 0.25)])
def test_outside_its_times_a_curve_holds_its_nearest_quote(time, rate, vol):
    curved, flat = BlackScholes(100, VOLS, 1, RATES), BlackScholes(100, vol, 1, rate)
    option = Basket(100, time)
    assert price(option, curved).value == pytest.approx(price(option, flat).value, rel=1e-13)


def test_the_covariance_integrates_the_product_of_forward_vols():
    model = BlackScholes([1, 1, 1], [Curve([1, 2], [0.3, 0.5]), 0.9, 0.2], 0.5)
    cross = 0.5 * 0.2 * (0.3 + np.sqrt(0.5 - 0.09))
    found = covariance(Basket(1, 2, [1, 0, 1]), model)
    np.testing.assert_allclose(found, [[0.5, cross], [cross, 0.08]])


def test_a_quanto_has_haugs_price():
    """The complete guide to option pricing formulas, with a fixed exchange rate of 1.5."""
    model = BlackScholes(100, 0.2, 1, 0.08, 0.04, quanto=Quanto(0.05, 0.1, 0.3))
    assert 1.5 * price(Basket(105, 0.5), model).value == pytest.approx(5.3280, abs=1e-4)


def test_an_average_strike_that_is_fixed_already_is_a_plain_option():
    option, model = AverageStrike([], 1, past=[90, 100]), MODELS[0]
    assert price(option, model).value == pytest.approx(price(Basket(95, 1), model).value)
    assert price(AverageStrike([1]), model).value == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Curve([1, 1], [0.1, 0.2]), r"times\[1\] is 1.0.*exceed"),
        (lambda: Curve([1, 2], [0.1]), "times has 2 entries and values has 1"),
        (lambda: Curve([-1], [0.1]), "negative"),
        (
            lambda: BlackScholes([1, 1], [0.2, Curve([1, 2], [0.4, 0.2])], 0),
            r"vols\[1\] falls.*time 1.*time 2",
        ),
        (lambda: BlackScholes([1, 1], [VOLS] * 3, 0), "vols has 3"),
        (lambda: VarianceGamma(1, VOLS, 0, nu=0.1, theta=0), "vols has a curve"),
        (lambda: Quanto(0.01, 0.1, 1.2), r"\[-1, 1\]"),
        (lambda: BlackScholes([1, 1], 0.2, 0, quanto=Quanto(0, [0.1] * 3, 0)), "fx_vol has 3"),
        (lambda: WorstOf(1, 1, weights=[1, -1]), "cannot be negative"),
        (lambda: WorstOf(1, 1, weights=[0, 0]), "no asset"),
    ],
)
def test_bad_terms_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
