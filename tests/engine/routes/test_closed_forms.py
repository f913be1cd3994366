import math

import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from engine import Asian, Basket, BestOf, BlackScholes, price

PAIR = BlackScholes([95, 100], [0.2, 0.3], 0.5, 0.03, [0.01, 0.02])
FORWARDS, DISCOUNT = (95 * math.exp(0.04), 100 * math.exp(0.02)), math.exp(-0.06)  # at T = 2


def black(forward, strike, variance, side):
    sign, vol = 1 if side == "call" else -1, math.sqrt(variance)
    d_1 = math.log(forward / strike) / vol + vol / 2
    return DISCOUNT * sign * (forward * ndtr(sign * d_1) - strike * ndtr(sign * (d_1 - vol)))


def assert_closed(option, model, expected):
    result = price(option, model, rtol=1e-10)
    assert (result.method, result.converged) == ("closed form", True)
    assert result.value == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("side", ["call", "put"])
@pytest.mark.parametrize("strike", [10, 100, 900])
def test_one_asset_gets_the_black_scholes_price(strike, side):
    assert_closed(Basket(strike, 2, [1, 0], side), PAIR, black(FORWARDS[0], strike, 0.08, side))


@pytest.mark.parametrize("side", ["call", "put"])
def test_an_exchange_gets_the_margrabe_price(side):
    assert_closed(Basket(0, 2, [1, -1], side), PAIR, black(*FORWARDS, 0.14, side))


def test_a_digital_exchange_compares_the_medians():
    lead = math.log(FORWARDS[0] / FORWARDS[1]) - 0.04 + 0.09
    assert_closed(Basket(0, 2, [1, -1], digital=True), PAIR, DISCOUNT * ndtr(lead / 0.14**0.5))


@pytest.mark.parametrize("side", ["call", "put"])
@pytest.mark.parametrize("strike", [80, 130])
def test_the_best_of_two_gets_the_stulz_price(strike, side):
    """Given the first asset, the payoff is a known amount and Black's options on the second."""
    vol, other_vol = 0.2 * math.sqrt(2), 0.3 * math.sqrt(2)

    def given(z):
        first = FORWARDS[0] * math.exp(vol * z - vol**2 / 2)
        second = FORWARDS[1] * math.exp(0.5 * other_vol * z - other_vol**2 / 8)
        rest = 0.75 * other_vol**2
        if side == "call":
            value = DISCOUNT * max(first - strike, 0) + black(
                second, max(first, strike), rest, side
            )
        else:
            value = black(second, strike, rest, side) - black(
                second, min(first, strike), rest, side
            )
        return value * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    kink = math.log(strike / FORWARDS[0]) / vol + vol / 2
    exact = quad(given, -12, 12, points=[kink], epsabs=0, epsrel=1e-13)[0]
    assert_closed(BestOf(strike, 2, side), PAIR, exact)


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        (Basket(-5, 2), DISCOUNT * (sum(FORWARDS) / 2 + 5)),
        (Basket(-5, 2, digital=True), DISCOUNT),
        (Basket(0, 2, side="put"), 0),
        (Basket(90, 0), 7.5),
        (BestOf(90, 0), 10),
        (Asian(100, [], 2, past=[101, 105]), 3 * DISCOUNT),
    ],
)
def test_a_settled_exercise_needs_no_quadrature(option, expected):
    assert_closed(option, PAIR, expected)


def test_a_price_below_the_smallest_float_is_zero_within_any_atol():
    result = price(Basket(1e9, 0.1), PAIR, atol=1e-200)
    assert (result.value, result.converged) == (0, True)
