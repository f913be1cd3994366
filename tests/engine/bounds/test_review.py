import warnings

import pytest

from engine import AccuracyWarning, Basket, BlackScholes, Method, VarianceGamma, price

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
