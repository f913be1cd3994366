"""A grid on a user's function earns its digits, and a smooth function still gets them."""

import numpy as np
import pytest
from scipy import special
from scipy.special import ndtr

from benchmarks.coverage.sums_references import reference
from engine import Basket, BlackScholes, Method, Payoff, integrate, price


def along(z):
    return z.sum(axis=1) / np.sqrt(z.shape[1])


def above(c):
    """E (Z - c)^+."""
    return np.exp(-c * c / 2) / np.sqrt(2 * np.pi) - c * ndtr(-c)


@pytest.mark.parametrize("variables", [3, 8, 40])
@pytest.mark.parametrize("distance", [3.2, 4.5])
@pytest.mark.parametrize(
    ("feature", "mean"),
    [
        pytest.param(lambda x: x > 0, lambda c: ndtr(-c), id="a jump"),
        pytest.param(lambda x: x.clip(0) / 100, lambda c: above(c) / 100, id="a slight kink"),
        pytest.param(lambda x: x.clip(0) ** 2, lambda c: ndtr(-c) - c * above(c), id="a bend"),
        pytest.param(lambda x: ndtr(x / 0.2), lambda c: ndtr(-c / 1.04**0.5), id="a smooth step"),
    ],
)
@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
def test_what_only_all_variables_together_reach_is_in_the_bound(feature, mean, distance, variables):
    def f(z):
        return np.exp(z[:, 0] / 2 - 0.125) + feature(along(z[:, 1:]) - distance)

    result = integrate(f, variables, rtol=1e-10, max_points=300_000)
    assert abs(result.value - 1 - mean(distance)) <= result.error < 1e-3


@pytest.mark.parametrize(("variables", "among"), [(6, 6), (9, 9), (5, 20)])
@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
def test_an_interaction_that_vanishes_on_the_axes_is_in_the_bound(variables, among):
    def f(z):
        return 1 + 1e-4 * np.sin(z[:, -variables:]).prod(axis=1) ** 2

    result = integrate(f, among, rtol=1e-10, max_points=300_000)
    assert abs(result.value - 1 - 1e-4 * ((1 - np.exp(-2)) / 2) ** variables) <= result.error


def test_a_note_that_loses_only_if_all_assets_fall():
    model = BlackScholes([100] * 8, 0.15, 0.05, 0.03)
    note = Payoff(lambda s: np.where(s[:, 0].mean(1) < 83, s[:, 0].mean(1), 105), [1])
    put, digital = (reference(Basket(83, 1, None, "put", x), model) for x in (False, True))
    result, exact = price(note, model, rtol=1e-4), 105 * np.exp(-0.03) - put[0] - 22 * digital[0]
    assert result.converged and abs(result.value - exact) <= result.error


SCALES = 1 / np.arange(1, 31) ** 2


@pytest.mark.parametrize(
    ("f", "variables", "exact"),
    [
        (lambda z: np.exp(z @ SCALES), 30, np.exp(SCALES @ SCALES / 2)),
        (lambda z: np.exp(1.5 * along(z)), 3, np.exp(1.125)),
        (lambda z: np.cos(1 + along(z)), 5, np.cos(1) * np.exp(-0.5)),
        (lambda z: 2 + np.cos(8 * z[:, 0]), 1, 2 + np.exp(-32)),
        (lambda z: 1 / (1 + z * z).prod(1), 2, np.pi / 2 * special.erfcx(0.5**0.5) ** 2),
        (lambda z: ndtr((z[:, 0] - 1) / 0.05), 1, ndtr(-1 / 1.0025**0.5)),
        (lambda z: 1 + z[:, 0] * z[:, 1] * z[:, 2] + along(z) ** 4, 6, 4),
        (lambda z: np.full(len(z), 3.0), 4, 3),
    ],
)
def test_a_smooth_function_converges_to_many_digits(f, variables, exact):
    result = integrate(f, variables, rtol=1e-10)
    assert result.converged and abs(result.value - exact) <= result.error + 1e-15 * exact


@pytest.mark.parametrize("most", [300, 2000, 10_000, 100_000])
@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
def test_the_searches_are_counted_and_paid_from_the_budget(most):
    sizes = []
    result = integrate(
        lambda z: sizes.append(len(z)) or np.exp(along(z)), 2, rtol=1e-9, max_points=most
    )
    assert sum(sizes) == result.evaluations and result.points <= most
    assert result.converged == (most >= 10_000)


def test_a_function_with_no_value_far_out_is_sampled():
    def f(z):
        if (np.abs(z) > 6).any():
            raise LookupError("beyond the table")
        return z[:, 0] ** 2

    result = integrate(f, 2, rtol=1e-3)
    assert result.method == "RQMC" and abs(result.value - 1) <= result.error


def test_a_reused_grid_gives_no_bound_on_a_function_that_was_not_searched():
    grid = integrate(lambda z: np.exp(along(z)), 3).grid
    assert not integrate(lambda z: along(z) < 4, 3, Method("aSG", grid=grid), points=999).bounded


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(8))
def test_what_one_search_has_found_is_not_forgotten_by_the_next(seed):
    scales = np.geomspace(0.6, 0.1, 8)

    def f(z):
        return np.exp(-((z - 0.3) ** 2) @ scales**2) + 0.1 * z[:, 1:].prod(axis=1) ** 2

    widths = 1 + 2 * scales**2
    exact = (np.exp(-0.09 * scales**2 / widths) / np.sqrt(widths)).prod() + 0.1
    result = integrate(f, 8, rtol=1e-9, max_points=500_000, seed=seed)
    assert abs(result.value - exact) <= result.error


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(8))
def test_a_steep_step_beyond_five_deviations_is_in_the_bound(seed):
    settings = {"rtol": 1e-5, "seed": seed, "max_points": 2**22}  # most need a quarter of that
    result = integrate(lambda z: 1 + ndtr((along(z) - 5.2) / 0.1), 30, **settings)
    assert abs(result.value - 1 - ndtr(-5.2 / 1.01**0.5)) <= result.error
