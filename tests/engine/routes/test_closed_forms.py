import math

import pytest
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
def test_the_stulz_price_agrees_with_sampling(strike, side):
    option = BestOf(strike, 2, side)
    result, sampled = price(option, PAIR), price(option, PAIR, "RQMC+NS", rtol=1e-5, seed=0)
    assert result.method == "closed form"
    assert abs(result.value - sampled.value) <= sampled.error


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
