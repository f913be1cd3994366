"""Plain and multilevel samples have the same guards, under any tolerance."""

import numpy as np
import pytest
from scipy import integrate as quadrature
from scipy import stats

from benchmarks.coverage.heston_references import RATE, Asset, Solvable, one_asset
from engine import (
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    ConvergenceWarning,
    Payoff,
    integrate,
    price,
)

SKEWED = Asset(0.06, 1.2, 0.04, 0.9, -0.9)


def put_below(asset, strike, level, time):
    """What a put pays where the price ends below a level: a put there, and a digital."""
    plain, digital = (
        one_asset(asset, Basket(level, time, None, "put", x))[0] for x in (False, True)
    )
    return plain + (strike - level) * digital


def heston(asset):
    return Solvable(None, [asset], 1).model


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("level", "time"), [(28, 0.25), (45, 0.1), (20, 0.5)])
def test_levels_that_have_hardly_met_a_barrier_do_not_meet_an_atol(level, time, seed):
    option = Barrier(Basket(95, time, side="put"), level, "down-and-in", [time])
    result = price(option, heston(SKEWED), atol=1e-2, seed=seed)
    assert result.converged
    assert abs(result.value - put_below(SKEWED, 95, level, time)) <= result.error


def test_levels_take_a_least_size_at_a_loose_tolerance():
    option = Barrier(Basket(103, 0.02, side="put"), 98, "down-and-out", [0.02])
    exact = put_below(SKEWED, 103, 103, 0.02) - put_below(SKEWED, 103, 98, 0.02)
    results = [price(option, heston(SKEWED), rtol=2e-2, seed=seed) for seed in range(40)]
    assert all(abs(one.value - exact) <= one.error and one.points >= 5 * 8192 for one in results)


def test_levels_allow_for_a_loss_that_no_point_has_met():
    asset = Asset(0.04, 1.5, 0.04, 0.2, -0.5)
    result = price(
        Payoff(lambda s: 1 + s[:, 0, 0] / 1e4 - (s[:, 0, 0] < 30), [1]), heston(asset), rtol=1e-4
    )
    exact = np.exp(-RATE) + 0.01 - one_asset(asset, Basket(30, 1, None, "put", True))[0]
    assert result.converged and abs(result.value - exact) <= result.error


@pytest.mark.parametrize("method", ["auto", "RQMC+NS", "MC"])
def test_a_price_without_one_digit_does_not_meet_an_atol_on_its_own_error(method):
    """Either asset may touch, and then both must fall back. They are independent."""
    vols, level = np.array([0.2, 0.35]), 330

    def puts(x, below):  # P(both end below x), on the paths that stay below `below` at time 1
        ends = [np.log([below / 100, x / 100]) / vol + vol / 2 * np.array([1, 3]) for vol in vols]
        return np.prod(stats.multivariate_normal(cov=[[1, 1], [1, 3]]).cdf(ends))

    exact = quadrature.fixed_quad(
        np.vectorize(lambda x: puts(x, 1e9) - puts(x, level)), 10, 100, n=40
    )[0]
    option = Barrier(BestOf(100, 3, "put"), level, "up-and-in", [1])
    result = price(option, BlackScholes([100, 100], vols, 0), method, atol=1e-2, seed=0)
    assert result.converged and abs(result.value - exact) <= result.error


@pytest.mark.parametrize("method", ["MC", "RQMC"])
@pytest.mark.parametrize("deviation", [4, 7])
def test_a_mean_that_lies_beyond_the_sample_has_no_bound(method, deviation):
    def f(z):
        return np.exp(deviation * z.mean(axis=1) * 6 - deviation**2 / 2)

    with pytest.warns(ConvergenceWarning, match="too few points carry the mean"):
        assert integrate(f, 36, method, atol=0.5, max_points=2**17, seed=0).error == np.inf


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
@pytest.mark.parametrize("growth", [0.8, 0.9])
def test_a_pareto_tail_is_in_the_bound_although_a_sample_seldom_shows_it(growth):
    def f(z):
        return np.exp(growth * z.sum(axis=1) ** 2 / 18)

    for seed in range(40):
        result = integrate(f, 9, "RQMC", rtol=0.1, max_points=2**16, seed=seed)
        assert abs(result.value - (1 - growth) ** -0.5) <= result.error


def test_tiny_values_converge_unless_a_few_points_carry_them():
    result = integrate(lambda z: 1e-120 * (z.sum(axis=1) > 1), 2, rtol=1e-3)
    assert result.converged and abs(result.value - 1e-120 * stats.norm.sf(0.5**0.5)) <= result.error
    with pytest.warns(ConvergenceWarning):
        step = integrate(
            lambda z: stats.norm.cdf(z[:, 0], 5, 0.06), 1, "RQMC", atol=1, max_points=4096, seed=0
        )
    assert step.error >= stats.norm.sf(5)


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_sampler_allows_for_a_second_way_to_exercise(regression, seed):
    case = regression("either of two assets can reach the strike")
    result = price(case.option, case.model, "RQMC+NS", rtol=2e-2, max_points=200_000, seed=seed)
    assert abs(result.value - case.reference[0]) <= result.error
