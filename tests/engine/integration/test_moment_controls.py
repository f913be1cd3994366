"""The moment controls have their exact means, keep a price, and cut its error."""

import itertools

import numpy as np
import pytest

from benchmarks.coverage.differences import difference
from benchmarks.coverage.sector_references import sector_price, sector_reference
from benchmarks.coverage.sums_references import reference
from engine import Asian, Basket, BlackScholes, VarianceGamma, WorstOf, greeks, ladder, price
from engine.assembly.candidates import candidates
from engine.assembly.problems import problem_of
from engine.bounds.moment_controls import safe_degree
from engine.integration.accelerators.moment_controls import moment_controls

LOADINGS, WEIGHTS = np.full(24, 0.6), np.full(24, 1 / 24)
MODEL = BlackScholes(np.repeat([80, 120], 12), np.repeat([0.2, 0.4], 12), 0.36, 0.03)
THREE = BlackScholes([95, 100, 110], [0.3, 0.4, 0.5], 0.3, 0.03)


def hermite_mean(integrand, nodes=60):
    z, weights = np.polynomial.hermite_e.hermegauss(nodes)
    weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
    return weights @ integrand.at(np.array(list(itertools.product(z, z))))


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("weights", [None, [1, 0.5, -0.5]])
@pytest.mark.parametrize("which", [None, ("delta", "vega", "gamma", "theta", "rho", "correlation")])
def test_the_controls_leave_every_mean_as_it_is(sampled, weights, which):
    strikes = np.array([100.0] if which else [80.0, 100.0, 130.0])
    problem = problem_of(Basket(100, 1, weights), THREE, strikes=strikes)
    plain = next(candidates(problem, which and problem.paths.sensitivities(which, 1))).integrand
    controlled, spent = moment_controls(plain, sampled)
    assert spent == 3 + 1 + 256
    assert hermite_mean(controlled, 140) == pytest.approx(hermite_mean(plain), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("terms", "gain"),
    [
        ({}, 300),
        ({"side": "put"}, 300),
        ({"digital": True}, 300),
        ({"strike": 150}, 100),
        ({"strike": 20, "weights": np.repeat([-1, 1], 12) / 24}, 10),
    ],
)
def test_they_cut_the_error_of_a_large_basket(terms, gain):
    option = Basket(**{"strike": 100, "maturity": 1, "weights": WEIGHTS} | terms)
    exact, doubt = sector_reference(LOADINGS, option, MODEL)
    plain, found = (
        price(option, MODEL, x, points=4096, seed=0) for x in ("RQMC+NS", "RQMC+NS+MCV")
    )
    assert abs(found.value - exact) <= found.error + doubt
    assert found.error < plain.error / gain


@pytest.mark.parametrize("method", ["MC+NS+MCV", "QMC+CS+MCV", "aSG+NS+MCV", "SG+CS+MCV"])
def test_they_serve_every_integrator_and_smoothing(method):
    found = price(Basket(100, 1), THREE, method, points=4096, seed=0)
    assert found.value == pytest.approx(reference(Basket(100, 1), THREE)[0], rel=1e-5)


def test_auto_uses_them_for_asians_ladders_and_greeks():
    model, option = BlackScholes([90, 110], [0.2, 0.3], 0.4), Asian(100, np.arange(1, 13) / 12)
    found, (exact, doubt) = price(option, model), reference(option, model)
    assert found.method == "RQMC+NS+MCV" and abs(found.value - exact) <= found.error + doubt
    for strike, found in zip([90, 130], ladder(Basket(100, 1), MODEL, [90, 130]), strict=True):
        exact, doubt = sector_reference(LOADINGS, Basket(strike, 1, WEIGHTS), MODEL)
        assert found.method == "RQMC+NS+MCV" and abs(found.value - exact) <= found.error + doubt
    found = greeks(option := Basket(100, 1, WEIGHTS), MODEL, rtol=1e-4)
    assert found.method == "RQMC+NS+MCV" and found.converged
    for name, at in {"delta": 20, "vega": 20, "gamma": (20, 20)}.items():
        exact, doubt = difference(option, MODEL, lambda *x: sector_price(LOADINGS, *x), name, 20)
        assert doubt < 1e-3 * exact
        assert abs(getattr(found, name)[at] - exact) <= getattr(found, f"{name}_error")[at] + doubt


def test_the_higher_moments_are_dropped_as_the_variance_grows():
    assert [safe_degree(variance) for variance in (0.1, 0.5, 2.0, 5.0)] == [3, 2, 1, 0]
    option, model = Basket(100, 10), BlackScholes([100] * 10, 0.9, 0.2)
    plain, found = (price(option, model, x, points=1024, seed=0) for x in ("MC+NS", "MC+NS+MCV"))
    assert (found.value, found.error) == (plain.value, plain.error)


def test_the_bound_holds_on_volatile_assets():
    option, model = Basket(100, 2, WEIGHTS), BlackScholes([100] * 24, 0.58, 0.36)
    exact, doubt = sector_reference(LOADINGS, option, model)
    found = [price(option, model, rtol=1e-3, seed=seed) for seed in range(300)]
    assert {one.method for one in found} == {"RQMC+NS+MCV"}
    assert sum(abs(one.value - exact) > one.error + doubt for one in found) <= 2


def test_a_term_that_does_not_vary_is_harmless():
    model = BlackScholes([100] * 4, [0.0, 0.2, 0.3, 0.3], 0.3)
    found = price(Basket(100, 1), model, "RQMC+NS+MCV", rtol=1e-7, seed=0)
    exact, doubt = reference(
        Basket(75, 1, [0.25] * 3), BlackScholes([100] * 3, [0.2, 0.3, 0.3], 0.3)
    )
    assert abs(found.value - exact) <= found.error + doubt


@pytest.mark.parametrize(
    ("option", "model"),
    [
        (WorstOf(100, 1), THREE),
        (Basket(100, 1), VarianceGamma([100] * 3, 0.2, 0.5, nu=0.2, theta=-0.1)),
    ],
)
def test_what_is_no_sum_of_lognormal_prices_is_refused(option, model):
    with pytest.raises(ValueError, match="MCV needs a sum of log-normal prices"):
        price(option, model, "RQMC+NS+MCV")
