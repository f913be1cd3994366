import pytest

from engine import Basket, price


@pytest.mark.parametrize("option", [Basket(400, 1), Basket(25, 1, side="put")])
def test_a_change_of_measure_keeps_a_far_price_and_cuts_its_error(market, option):
    model = market()
    tight = price(option, model, rtol=1e-5)
    plain, shifted = (
        price(option, model, name, points=2**14, seed=0) for name in ("MC+CS", "MC+CS+IS")
    )
    assert abs(shifted.value - tight.value) <= shifted.error + tight.error
    assert shifted.error / shifted.value < min(0.1, plain.error / plain.value / 3)


def test_the_bound_holds_where_the_peak_is_wider_than_a_standard_normal(market):
    option, model = Basket(400, 1), market()
    tight = price(option, model, rtol=1e-6).value
    runs = [price(option, model, "RQMC+NS+IS", points=2**13, seed=seed) for seed in range(100)]
    assert sum(abs(run.value - tight) > run.error for run in runs) <= 3


def test_a_grid_can_be_shifted_too(market):
    option, model = Basket(250, 1), market()
    shifted = price(option, model, "aSG+NS+IS", rtol=1e-7)
    assert shifted.value == pytest.approx(price(option, model).value, rel=1e-5)
