"""Each compiled payoff beside plain NumPy that says what it computes."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import optimize, special, stats

from engine import (
    Asian,
    Basket,
    BestOf,
    BlackScholes,
    Method,
    VarianceGamma,
    WorstOf,
    factorise,
    integrand,
)
from engine.payoffs.sums.contract import Sum


def points(variables, count=70):
    return 1.5 * np.random.default_rng(0).normal(size=(count, variables))


def turned(covariances, ratios, exponents, loadings):
    """Both paths, once the steps' normals are rotated so that x gets these ratios more of each."""
    roots, shape = np.linalg.cholesky(covariances), (*covariances.shape[:2], 1)
    normals, old = (
        np.linalg.solve(roots, np.diff(path.reshape(shape), axis=0, prepend=0)).ravel()
        for path in (exponents, loadings)
    )
    new = old * ratios.repeat(shape[1])
    new /= np.linalg.norm(new)
    normals -= (old + new) * (new @ normals) / (1 + old @ new)
    return ((roots @ x.reshape(shape)).cumsum(axis=0).ravel() for x in (normals, new))


def lines(f, model, z):
    """The terms t and loadings b at a point, such that the prices there are t exp(b x)."""
    problem, smoothed = f.guard.problem, f.guard.smoothed
    exponents, loadings = smoothed.residual_loadings @ z[len(f.laws) :], smoothed.loadings
    if isinstance(model, VarianceGamma):
        steps = np.diff(problem.paths.times, prepend=0)[:, None]
        clock = stats.gamma.isf(special.ndtr(-z[: len(steps), None]), steps / model.nu) * model.nu

        def on_clock(path):
            increments = np.diff(path.reshape(len(steps), -1), axis=0, prepend=0)
            return (increments * np.sqrt(clock / steps)).cumsum(axis=0).ravel()

        if isinstance(problem.contract, Sum):
            ratios = np.sqrt(clock / steps)
            exponents, loadings = turned(problem.step_covariances, ratios, exponents, loadings)
        exponents = on_clock(exponents) + (clock.cumsum(axis=0) * model.theta).ravel()
        loadings = on_clock(loadings)
    return problem.weights * np.exp(exponents), loadings


def integrated(option, problem, terms, loadings):
    """The mean over x, between kinks that are found by scanning."""
    strike, x = problem.contract.strikes[0], np.linspace(-14, 14, 1400)

    def counted(x):
        prices = terms * np.exp(np.multiply.outer(x, loadings))
        if isinstance(option, BestOf | WorstOf):
            pick = np.argmax if isinstance(option, BestOf) else np.argmin
            return prices * (np.arange(len(terms)) == pick(np.abs(prices), axis=-1)[..., None])
        return prices

    def gain(x):
        return counted(x).sum(axis=-1) - strike

    cuts = [
        optimize.brentq(gain, x[k], x[k + 1], xtol=1e-14) for k in np.diff(gain(x) > 0).nonzero()[0]
    ]
    if isinstance(option, BestOf | WorstOf):
        i, j = np.nonzero(loadings[:, None] > loadings)
        cuts += list(np.clip(np.log(terms[j] / terms[i]) / (loadings[i] - loadings[j]), -14, 14))
    total = 0.0
    for low, high in pairwise([-14, *sorted(cuts), 14]):
        if gain((low + high) / 2) > 0:
            chance = special.ndtr(high) - special.ndtr(low)
            shares = np.exp(loadings**2 / 2) * (
                special.ndtr(high - loadings) - special.ndtr(low - loadings)
            )
            live = counted((low + high) / 2) != 0
            total += (
                chance if problem.contract.digital else (terms * live) @ shares - strike * chance
            )
    return problem.discount * total


def assert_matches_twin(option, model, method):
    f = integrand(option, model, method)
    smoothed, z = f.guard.smoothed, points(f.variables, 21)
    rebuilt = (
        np.outer(smoothed.loadings, smoothed.loadings)
        + smoothed.residual_loadings @ smoothed.residual_loadings.T
    )
    np.testing.assert_allclose(rebuilt, f.guard.problem.paths.covariance, atol=1e-13)
    twin = [integrated(option, f.guard.problem, *lines(f, model, one)) for one in z]
    np.testing.assert_allclose(f(z), twin, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize(
    "method", ["CS", Method("MC+CS2", v=[1, 0, 1]), "NS"], ids=["CS", "CS2", "NS"]
)
@pytest.mark.parametrize(
    "option",
    [
        Basket(100, 1),
        Basket(80, 2, side="put"),
        Basket(-5, 1, [1, -1.5, 0.2]),
        Basket(0, 1, [1, -1, -0.1], "put"),
        Basket(5, 1, [1, 0.1, -1], digital=True),
        Asian(95, [0, 0.4, 1], past=[90]),
        BestOf(110, 1),
        BestOf(120, 1, "put"),
        WorstOf(80, 1),
        WorstOf(1, 1, "put", [0.01, 0.011, 0.009]),
    ],
)
def test_a_smoothing_integrates_its_factor_exactly(market, option, method):
    assert_matches_twin(option, market(), method)


@pytest.mark.parametrize("seed", range(20))
def test_root_finding_takes_any_signs_rank_and_direction(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(5, random.integers(2, 6)))
    root /= np.linalg.norm(root, axis=1)[:, None]
    model = BlackScholes(1, random.uniform(0.1, 1, 5), root @ root.T)
    weights = random.normal(size=5)
    option = Basket(weights.sum(), 2, weights, digital=seed % 2)
    assert_matches_twin(option, model, Method("MC+NS", direction=random.normal(size=5)))


SPOTS, VOLS = np.array([100.0, 90, 110]), np.array([0.2, 0.35, 0.25])
MODEL = BlackScholes(SPOTS, VOLS, 0.4)
COVARIANCE, MEDIANS = MODEL.correlation * np.outer(VOLS, VOLS), SPOTS * np.exp(-(VOLS**2) / 2)


def test_the_common_factor_leaves_the_papers_black_scholes_formula():
    z, factors = points(2), factorise(COVARIANCE)
    vol = np.sqrt(factors.variances[0])
    h = np.exp(z * np.sqrt(factors.variances[1:]) @ factors.vectors[:, 1:].T) @ MEDIANS / 3
    d_2 = np.log(h / 100) / vol
    twin = h * np.exp(vol**2 / 2) * special.ndtr(d_2 + vol) - 100 * special.ndtr(d_2)
    np.testing.assert_allclose(integrand(Basket(100, 1), MODEL, "CS")(z), twin, rtol=1e-11)


def test_without_smoothing_the_integrand_is_the_payoff_on_choleskys_factor():
    z = points(3)
    prices = MEDIANS * np.exp(z @ np.linalg.cholesky(COVARIANCE).T)
    for option, twin in (
        (Basket(100, 1), np.maximum(prices.mean(axis=1) - 100, 0)),
        (Basket(100, 1, side="put", digital=True), prices.mean(axis=1) < 100),
        (BestOf(120, 1, "put"), np.maximum(120 - prices.max(axis=1), 0)),
    ):
        np.testing.assert_allclose(integrand(option, MODEL, None)(z), twin, atol=1e-12)


def test_auto_stands_for_its_own_smoothing():
    z, option = points(2), Basket(100, 1)
    assert (integrand(option, MODEL, Method("auto"))(z) == integrand(option, MODEL)(z)).all()


def test_an_integrand_refuses_what_it_cannot_take():
    with pytest.raises(ValueError, match="smoothing is 'ns'"):
        integrand(Basket(100, 1), MODEL, "ns")
    f = integrand(Basket(100, 1), MODEL)
    with pytest.raises(ValueError, match=r"give \(points, 2\)"):
        f(points(3))
    with pytest.raises(ValueError, match=r"z\[0, 1\] is -inf"):
        f([[0, -np.inf]])
