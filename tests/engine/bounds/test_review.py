import warnings

import numpy as np
import pytest

from engine import (
    AccuracyWarning,
    Basket,
    BlackScholes,
    ConvergenceWarning,
    Method,
    Payoff,
    VarianceGamma,
    greeks,
    integrate,
    price,
)

EIGHT = BlackScholes([100] * 8, 0.3, 0)


def test_an_indicator_on_a_kink_comes_with_a_warning():
    with pytest.warns(AccuracyWarning, match="indicator and no bound"):
        assert not price(Basket(100, 1), EIGHT, "aSG", rtol=0.1).bounded


@pytest.mark.parametrize(
    ("method", "bounded"), [("aSG+CS", False), ("QMC", False), ("MC", True), ("auto", True)]
)
def test_a_result_says_whether_its_error_is_a_bound(method, bounded):
    with warnings.catch_warnings(action="error"):
        assert price(Basket(100, 1), EIGHT, method, points=500, seed=0).bounded is bounded


@pytest.mark.parametrize(
    ("option", "message"),
    [(Basket(130, 1), "below 0"), (Basket(130, 1, side="put", digital=True), "above the discount")],
)
def test_an_impossible_price_comes_with_a_warning(option, message):
    with pytest.warns(AccuracyWarning) as caught:
        price(option, EIGHT, Method("SG", level=4))
    assert any(message in str(warning.message) for warning in caught)


def test_a_level_beyond_the_finest_rule_is_no_missed_tolerance():
    model = VarianceGamma(100, 0.3, 1, nu=0.3, theta=-0.1)
    with warnings.catch_warnings(action="error"):
        result = price(Basket(100, 1), model, Method("SG+CS", level=12))
    assert (result.status, result.converged) == ("fixed", True)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("aSG+SC", "aSG+CS"),
        ("CS+qmc", "QMC+CS"),
        ("mc-cv-cs", "MC+CS+CV"),
        ("aSG+XS", None),
        ("QMC+CS3", None),
    ],
)
def test_a_method_is_suggested_only_if_every_part_is_known(typed, meant):
    with pytest.raises(ValueError) as caught:
        Method(typed)
    assert (
        f"did you mean {meant!r}" in str(caught.value)
        if meant
        else "did you" not in str(caught.value)
    )


def message(call, *arguments, **settings):
    with pytest.warns(ConvergenceWarning) as caught:
        call(*arguments, **settings)
    return str(caught[0].message)


@pytest.mark.parametrize(
    ("option", "settings", "advised", "done"),
    [
        (Basket(100, 1), {"max_points": 3000}, "raise max_points beyond 3,000", "atol"),
        (Basket(100, 1), {"max_points": 3000, "rtol": 0, "atol": 1e-9}, "raise atol", "rtol"),
        (Basket(100, 1, [1] + [0] * 7), {"rtol": 0, "atol": 1e-20}, "raise atol", "max_points"),
        (Basket(1e30, 1), {}, "give an atol", "rtol"),
        (Basket(1e30, 1), {"atol": 1e-320}, "raise atol", "give an atol"),
        (Payoff(lambda s: s[:, 0, 0] > 1e9, [1]), {"atol": 1, "max_points": 999}, "999", "tol,"),
    ],
)
def test_a_warning_advises_only_what_is_left_to_do(option, settings, advised, done):
    advice = message(price, option, EIGHT, **settings).split(", so ")[1] + ","
    assert advised in advice and done not in advice and "auto" not in advice


def test_a_warning_names_the_greek_that_missed():
    settings = {"which": ["gamma", "rho"], "atol": 1e-3, "max_points": 2**14, "seed": 0}
    text = message(greeks, Basket(100, 1), EIGHT, "MC+CS", **settings)
    assert " in rho, above" in text and "leave rho out" in text and "gamma" not in text


def test_a_grid_on_a_users_function_warns_as_on_a_raw_payoff():
    with pytest.warns(AccuracyWarning, match="indicator and no bound"):
        integrate(lambda z: np.abs(z.sum(axis=1) - 1), 3, "aSG", rtol=0.1)


def test_scrambled_points_off_a_power_of_two_come_with_a_warning():
    with pytest.warns(AccuracyWarning, match="5,000 points may give a larger error than 4,096"):
        price(Basket(100, 1), EIGHT, "RQMC+CS", points=5000)
    with warnings.catch_warnings(action="error"):
        price(Basket(100, 1), EIGHT, "RQMC+CS", points=4096)
