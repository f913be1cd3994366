"""Bad input of every kind gets a ValueError that names the entry."""

import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from engine import Asian, Basket, BestOf, BlackScholes, Method, VarianceGamma, greeks, price

NAN = float("nan")
CALL, MODEL = Basket(100, 1), BlackScholes([100, 90], 0.2, 0.5)
CLOCKED = VarianceGamma([100, 90], 0.2, 0.5, nu=0.3, theta=-0.1)
INDEFINITE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"spots": [1, NAN]}, r"spots\[1\] is nan"),
        ({"spots": [1] * 99 + [np.inf]}, r"spots\[99\] is inf"),
        ({"spots": [1, -2]}, r"spots\[1\] is -2.0: it must be positive"),
        ({"spots": [0, 2]}, r"spots\[0\] is 0"),
        ({"spots": np.ma.array([1, 2], mask=[0, 1])}, r"spots\[1\] is nan"),
        ({"spots": [1, 10**400]}, "spots is"),
        ({"spots": ["1", "2"]}, "spots is.*list of numbers"),
        ({"spots": [[1, 2]]}, "spots is.*list of numbers"),
        ({"spots": []}, "spots has 0 entries"),
        ({"spots": np.ones(10**6)}, "2,520 assets"),
        ({"vols": [0.2, -0.1]}, r"vols\[1\] is -0.1"),
        ({"vols": NAN}, "vols is nan"),
        ({"vols": [0.2] * 3}, "spots has 2, vols has 3"),
        ({"rate": NAN}, "rate is nan"),
        ({"rate": [0.1, 0.2]}, "rate is.*one number"),
        ({"dividends": [0, NAN]}, r"dividends\[1\] is nan"),
        ({"dividends": [0]}, "dividends has 1"),
        ({"correlation": NAN}, "correlation is nan"),
        ({"correlation": np.eye(3)}, "correlation has 3"),
        ({"correlation": np.eye(2, 3)}, "square"),
        ({"correlation": [[1, 0.2], [0.3, 1]]}, r"correlation\[0, 1\].*not symmetric"),
        ({"correlation": [[1, 1.2], [1.2, 1]]}, r"correlation\[0, 1\] is 1.2.*\[-1, 1\]"),
        ({"correlation": [[1, 0], [0, 0.04]]}, r"correlation\[1, 1\].*diagonal"),
        ({"spots": 1, "correlation": INDEFINITE}, "eigenvalue is -0.8.*nearest_correlation"),
        ({"spots": [1, 2, 3], "correlation": -0.6}, "eigenvalue is -0.2"),
    ],
)
def test_a_bad_market_is_refused_in_both_models(change, message):
    given = {"spots": [1, 2], "vols": 0.2, "correlation": 0.5} | change
    with pytest.raises(ValueError, match=message):
        BlackScholes(**given)
    with pytest.raises(ValueError, match=message):
        VarianceGamma(**given, nu=0.3, theta=-0.1)


@pytest.mark.parametrize(
    ("nu", "theta", "message"),
    [
        (0, 0, "nu is 0.*positive"),
        (NAN, 0, "nu is nan"),
        (0.3, [0, NAN], r"theta\[1\] is nan"),
        (0.3, [0, 0, 0], "theta has 3"),
        (2, [0, 0.49], r"theta\[1\].*no martingale drift"),
    ],
)
def test_a_bad_clock_is_refused(nu, theta, message):
    with pytest.raises(ValueError, match=message):
        VarianceGamma([1, 2], 0.2, 0.5, nu=nu, theta=theta)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Basket, (NAN, 1), "strike is nan"),
        (Basket, (10**400, 1), "strike is inf"),
        (Basket, ([90, 100], 1), "strike is.*one number"),
        (Basket, (100, -1), "maturity is -1"),
        (Basket, (100, 1, [1, NAN]), r"weights\[1\] is nan"),
        (Basket, (100, 1, None, "Call"), "side is 'Call'"),
        (Basket, (100, 1, None, np.array(["call", "put"])), "side is"),
        (Basket, (100, 1, None, "call", "no"), "digital is 'no'"),
        (Basket, (100, 1, None, "call", np.array([1, 0])), "digital is"),
        (BestOf, (100, np.inf), "maturity is inf"),
        (Asian, (100, [-0.1, 1]), r"fixings\[0\] is -0.1.*past"),
        (Asian, (100, []), "fixings is empty"),
        (Asian, (100, [1, 2], 1.5), "maturity is 1.5.*last fixing"),
        (Asian, (100, [1], 1, None, "call", False, [NAN]), r"past\[0\] is nan"),
    ],
)
def test_a_bad_option_is_refused(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(*arguments)


@pytest.mark.parametrize("entry", [price, greeks])
@pytest.mark.parametrize(
    ("option", "model", "message"),
    [
        (MODEL, CALL, "a BlackScholes and a Basket"),
        (Basket(1, 1, [1, 1, 1]), MODEL, "weights has 3, spots has 2"),
        (Asian(1, np.linspace(0.001, 1, 1261)), MODEL, "2 assets x 1261 fixings.*2,520"),
        # Its covariance would take 32 TB, so this passes only if nothing is built first.
        (Asian(1, np.linspace(0.001, 1, 10**6)), CLOCKED, "limit of 2,520"),
        (CALL, BlackScholes(100, [0.2, 25], 0), r"vols\[1\] is 25.*0.25"),
        (CALL, BlackScholes(100, 1e200, 0), r"vols\[0\]"),
        (CALL, BlackScholes(100, 0.2, 0, rate=-1000), "rate is -1000"),
        (CALL, BlackScholes(100, 0.2, 0, dividends=-1000), "size inf.*dividends"),
        (CALL, BlackScholes(1e200, 0.2, 0), "unit of money"),
        (CALL, BlackScholes(1e-200, 0.2, 0), "unit of money"),
    ],
)
def test_a_problem_beyond_the_limits_is_refused(entry, option, model, message):
    with pytest.raises(ValueError, match=message):
        entry(option, model)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rtol": -1}, "rtol is -1"),
        ({"atol": NAN}, "atol is nan"),
        ({"points": 0}, "points is 0"),
        ({"points": 10.5}, "points is 10.5.*whole"),
        ({"points": 1e30}, r"at most 1e\+12"),
        ({"points": 10, "max_points": 5}, "exceeds max_points"),
        ({"seed": -1}, "seed is -1"),
        ({"threads": 0}, "threads is 0"),
        ({"method": None}, "method is None"),
        ({"method": "asg+cs"}, r"did you mean 'aSG\+CS'"),
        ({"method": "MC+CV"}, r"that has a kink 'MC\+NS\+CV'"),
        ({"method": "aSG+CS+CV"}, "CV is for MC, QMC and RQMC"),
        ({"method": "QMC+CS"}, "give `points`"),
        ({"method": Method("aSG+CS2", v=[1, 0, 1])}, "v is.*give 2 entries"),
        ({"method": Method("aSG+NS", direction=[0, 0])}, "direction is.*non-zero"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        price(CALL, MODEL, **settings)


@pytest.mark.parametrize(
    ("name", "setting", "message"),
    [
        ("aSG+CS", {"v": [1, 0]}, "v is a setting of CS2"),
        ("aSG+CS2", {"v": [1, 0.5]}, "zeros and ones"),
        ("aSG+CS2", {"v": [0, 0]}, "at least one 1"),
        ("auto", {"direction": [1, 1]}, "direction is a setting of NS"),
        ("aSG", {"level": 2}, "level is a setting of SG"),
        ("SG", {"level": -1}, "level is -1"),
        ("MC+CS", {"factor": "pca"}, "without smoothing"),
        ("MC", {"factor": "svd"}, "factor is 'svd'"),
        ("aSG", {"grid": 3}, "grid is 3"),
    ],
)
def test_a_setting_that_does_not_fit_its_method_is_refused(name, setting, message):
    with pytest.raises(ValueError, match=message):
        Method(name, **setting)


@pytest.mark.parametrize(
    ("option", "model", "method", "message"),
    [
        (CALL, BlackScholes([100, 90], 0.2, 1), "aSG+CS", "singular.*NS"),
        (CALL, BlackScholes([100, 90], [0, 0.2], 0), "MC+CS2", "singular.*NS"),
        (Asian(100, [0.5, 1]), CLOCKED, "aSG+CS", "Variance-Gamma Asian.*use auto"),
        (Asian(100, np.linspace(0.1, 1, 200)), MODEL, "MC+CS+CV", "use CV5"),
    ],
)
def test_a_method_that_cannot_price_an_option_names_one_that_can(option, model, method, message):
    with pytest.raises(ValueError, match=message):
        price(option, model, method)


def test_inputs_are_copied_and_cannot_be_changed():
    spots = np.array([100.0, 90])
    model = BlackScholes(spots, 0.2, 0.5)
    spots[0] = 1
    assert model.spots[0] == 100
    for values in (model.spots, model.vols, model.correlation, Asian(1, 1).fixings):
        assert not values.flags.writeable
    with pytest.raises(FrozenInstanceError):
        model.rate = 0.1


def test_any_form_of_the_same_numbers_gives_the_same_price():
    matrix = np.asfortranarray([[1, 0.5], [0.5, 1]], np.float32)
    model = BlackScholes(np.array([100, 0, 90])[::2], (0.2, 0.2), matrix, np.array(0))
    option = Basket(np.int64(100), np.float32(1), 0.5, digital=np.False_)
    expected = price(CALL, MODEL, "MC", points=100, seed=0).value
    for pair in ((option, model), pickle.loads(pickle.dumps((option, model)))):
        assert price(*pair, "MC", points=1e2, seed=np.int32(0)).value == expected
