import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr

from benchmarks.coverage.heston_references import Asset, Solvable
from benchmarks.coverage.paths import dates_of, payoff
from benchmarks.heston_peers import andersen
from engine import (
    Asian,
    AverageStrike,
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    ConvergenceWarning,
    Curve,
    Heston,
    Method,
    Payoff,
    WorstOf,
    greeks,
    integrand,
    ladder,
    price,
)
from engine.models.heston.variance import shape

MILD, WILD = Asset(0.04, 1.5, 0.05, 0.4, -0.6), Asset(0.04, 0.5, 0.04, 1.0, -0.8)
CALL = Basket(100, 1)


def market(**changes):
    given = {"kappa": [1.5, 2], "theta": [0.04, 0.06], "xi": [0.5, 0.4], "rho": [-0.7, -0.4]}
    given |= {"spots": [100, 100], "variances": [0.04, 0.05], "correlation": 0.6, "rate": 0.02}
    return Heston(**given | changes)


def quantlib(asset, strike, days, spot=100.0, rate=0.03):
    today, count = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (rate, 0.0))
    model = ql.HestonModel(ql.HestonProcess(*curves, ql.makeQuoteHandle(spot), *asset))
    call = ql.PlainVanillaPayoff(ql.Option.Call, strike)
    option = ql.VanillaOption(call, ql.EuropeanExercise(today + days))
    option.setPricingEngine(ql.AnalyticHestonEngine(model, 1e-13, 1_000_000))
    return option.NPV()


def single(asset, rate=0.03):
    return Heston([100], correlation=1, rate=rate, **asset._asdict())


@pytest.mark.parametrize("asset", [MILD, WILD])
@pytest.mark.parametrize(("strike", "days"), [(100, 1), (101, 1), (80, 365), (150, 15 * 365)])
def test_one_asset_matches_quantlib_from_a_day_to_fifteen_years(asset, strike, days):
    result = price(Basket(strike, days / 365), single(asset), rtol=1e-9)
    assert (result.method, result.converged) == ("Fourier", True)
    assert result.value == pytest.approx(quantlib(asset, strike, days), rel=1e-9)


def test_one_assets_greeks_match_differences_of_quantlibs_prices():
    found = greeks(CALL, single(MILD), which=["delta", "gamma", "rho"])
    down, middle, up = (quantlib(MILD, 100, 365, spot) for spot in (99.99, 100, 100.01))
    low, high = (quantlib(MILD, 100, 365, rate=rate) for rate in (0.0299, 0.0301))
    expected = (up - down) / 0.02, (up - 2 * middle + down) / 1e-4, (high - low) / 2e-4
    assert (found.delta[0], found.gamma[0, 0], found.rho) == pytest.approx(expected, rel=1e-5)


def quantlib_vega(asset, strike):
    vols = asset.variances**0.5 + np.array([1e-4, -1e-4])
    up, down = (quantlib(asset._replace(variances=vol**2), strike, 365) for vol in vols)
    return (up - down) / 2e-4


@pytest.mark.parametrize("asset", [MILD, WILD])
def test_one_assets_vega_matches_differences_of_quantlibs_prices(asset):
    found = greeks(Basket(90, 1, side="put"), single(asset), which=["delta", "gamma", "vega"])
    assert found.converged and found.vega[0] == pytest.approx(quantlib_vega(asset, 90), rel=1e-6)


@pytest.mark.parametrize("asset", [MILD, WILD])
def test_a_vega_from_levels_of_steps_is_within_its_bound_beside_other_greeks(asset):
    """The barrier cannot be touched, so it leaves the call."""
    option, which = Barrier(CALL, 1e-9, "down-and-out", [0.5, 1]), ["delta", "vega", "rho"]
    found = greeks(option, single(asset), which=which, rtol=2e-2)
    assert found.converged and found.method.startswith("multilevel")
    assert abs(found.vega[0] - quantlib_vega(asset, 100)) <= found.vega_error[0]
    plain = greeks(CALL, single(asset), which=which)
    assert abs(found.delta - plain.delta) <= found.delta_error
    assert abs(found.rho - plain.rho) <= found.rho_error


def test_a_variance_that_starts_at_zero_has_no_vega():
    found = greeks(
        CALL, market(variances=[0, 0.05]), Method("RQMC+NS", steps=2), which=["vega"], points=256
    )
    assert found.vega[0] == 0 < found.vega[1]


@pytest.mark.parametrize("spread", [0.01, 0.19, 0.21, 1.0, 7.0, 300.0])
def test_a_variance_step_has_the_exact_mean_and_variance(spread):
    drop, gain = (x.item() for x in shape(np.array([spread])))
    z, step = np.linspace(-12, 14, 400_001, retstep=True)
    ratio = np.maximum(1 - drop * spread**2 + gain * spread * z, 0) ** 2
    weights = np.exp(-z * z / 2) * step / np.sqrt(2 * np.pi)
    assert (weights @ ratio, weights @ (ratio - 1) ** 2) == pytest.approx((1, spread**2), rel=1e-7)


@pytest.mark.parametrize("assets", [[MILD, MILD._replace(rho=0.2)], [WILD, MILD]])
@pytest.mark.parametrize("rtol", [1e-2, 1e-3])
def test_the_bound_covers_the_bias_against_a_convolution(assets, rtol):
    case = Solvable(Basket(105, 2, [0.5, 0.5]), assets, 0)
    result, (exact, doubt) = price(case.option, case.model, rtol=rtol), case.reference()
    assert result.converged and "steps" in result.method
    assert abs(result.value - exact) <= result.error + doubt


def test_the_stepped_price_is_biased_and_the_bias_falls():
    exact = quantlib(WILD, 100, 5 * 365)
    coarse, fine = (
        price(Basket(100, 5), single(WILD), Method("RQMC+NS", steps=n), points=2**16, seed=0)
        for n in (2, 64)
    )
    assert abs(coarse.value - exact) > 10 * coarse.error
    assert abs(fine.value - exact) < abs(coarse.value - exact) / 10


@pytest.mark.parametrize("name", ["MC", "QMC", "RQMC", "MC+NS", "QMC+NS", "SG+NS", "aSG+NS", "aSG"])
def test_every_integrator_prices_the_same_stepped_model(name):
    model = market(xi=0.2)
    sure = price(CALL, model, Method("RQMC+NS", steps=2), rtol=1e-4, seed=0)
    found = price(CALL, model, Method(name, steps=2), points=100_000, seed=1)
    assert found.value == pytest.approx(sure.value, rel=0.05 if name == "aSG" else 0.015)


@pytest.fixture(scope="module")
def paths():
    """Andersen's scheme in NumPy, with prices at each quarter."""
    model, random, count = market(), np.random.default_rng(0), 60_000
    root, v, logs, kept = np.linalg.cholesky(model.correlation), model.variances, np.log(100), []
    for step in range(1, 65):
        w, own = random.standard_normal((count, 2)) @ root.T, random.standard_normal((count, 2))
        z = model.rho * w + np.sqrt(1 - model.rho**2) * own
        v, returns = andersen(model, v, 1 / 64, z, w - model.rho * z)
        logs = logs + returns + 0.02 / 64
        kept += [np.exp(logs)] * (step % 16 == 0)
    return np.stack(kept, axis=1)


QUARTERS = [0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    "option",
    [
        CALL,
        Basket(2, 1, [1, -1], "put"),
        Basket(100, 1, digital=True),
        Asian(100, QUARTERS),
        AverageStrike(QUARTERS),
        BestOf(105, 1),
        WorstOf(95, 1, "put"),
        Barrier(CALL, 90, "down-and-out", QUARTERS),
        Barrier(WorstOf(100, 1, "put"), 80, "down-and-in", QUARTERS),
    ],
)
def test_every_option_matches_plain_paths(option, paths):
    paid = payoff(option, paths[:, np.searchsorted(QUARTERS, dates_of(option))]) * np.exp(-0.02)
    result = price(option, market(), rtol=5e-3)
    assert result.converged
    assert abs(result.value - paid.mean()) <= result.error + 3.5 * paid.std() / len(paid) ** 0.5


def test_an_own_payoff_matches_plain_paths(paths):
    def lookback(prices):
        return prices.mean(axis=2).max(axis=1) - prices[:, -1].mean(axis=1)

    result, paid = price(Payoff(lookback, QUARTERS), market(), rtol=2e-2), lookback(paths)
    assert abs(result.value - paid.mean() * np.exp(-0.02)) <= result.error + 3.5 * paid.std() / 245


@pytest.mark.parametrize(
    "changes", [{"kappa": 0}, {"variances": 0}, {"rho": [1, -1]}, {"xi": [0, 2]}, {"theta": 0}]
)
def test_edges_of_the_parameters_keep_each_assets_own_law(changes):
    """A second asset with next to no weight makes the first take steps."""
    model = market(**changes)
    stepped = price(Basket(100, 1, [1, 1e-9]), model, rtol=3e-3)
    exact = price(Basket(100, 1, [1, 0]), model, rtol=1e-8)
    assert stepped.converged and abs(stepped.value - exact.value) <= stepped.error + 1e-6


def test_known_variances_on_curves_give_the_black_scholes_formula():
    rate, dividends = Curve([0.5, 2], [0.01, 0.04]), Curve([1], [0.015])
    model = Heston([100], 0.09, 1, rate, dividends, kappa=2, theta=0.04, xi=0, rho=-0.5)
    deviation = np.sqrt(0.04 * 2 + 0.05 * (1 - np.exp(-4)) / 2)
    d = 0.05 / deviation + deviation / 2
    exact = 100 * (np.exp(-0.03) * ndtr(d) - np.exp(-0.08) * ndtr(d - deviation))
    for method in ("auto", Method("aSG+NS", steps=3)):
        assert price(Basket(100, 2), model, method, rtol=1e-10).value == pytest.approx(exact, 1e-9)


def test_deltas_and_ladders_have_bounds_that_hold():
    def exact(strike, first):
        return Solvable(Basket(strike, 1, [first, 0.5]), [MILD, WILD], 0).reference()[0]

    model = Solvable(CALL, [MILD, WILD], 0).model
    found = greeks(CALL, model, rtol=3e-3)
    assert found.converged and found.gamma is None
    assert (
        abs(found.delta[0] - (exact(100, 0.5005) - exact(100, 0.4995)) / 0.2)
        <= found.delta_error[0]
    )
    for strike, one in zip((90, 110), ladder(CALL, model, [90, 110], rtol=3e-3), strict=True):
        assert one.converged and abs(one.value - exact(strike, 0.5)) <= one.error


def test_a_bias_that_cannot_be_bounded_is_never_called_converged():
    with pytest.warns(ConvergenceWarning, match="limit on time steps"):
        result = price(Basket(100, 10), market(kappa=2000), rtol=0.5)
    assert not result.converged and result.value + result.error >= 100  # all that a call can be


def test_an_option_with_no_future_date_needs_no_steps():
    known = Asian(90, [0], maturity=1, past=[95])
    result = price(known, market(), Method("RQMC+NS", steps=4))
    assert result.value == pytest.approx(7.5 * np.exp(-0.02))


def test_threads_change_no_bit():
    one, two = (price(CALL, market(), rtol=2e-3, threads=n) for n in (1, 2))
    assert (one.value, one.error) == (two.value, two.error)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: market(rho=1.1), "rho"),
        (lambda: market(xi=-1), "xi"),
        (lambda: market(variances=Curve([1], [0.04])), "variances has a curve"),
        (lambda: price(CALL, market(), "MC"), "needs time steps"),
        (lambda: integrand(CALL, market()), "needs time steps"),
        (lambda: price(CALL, market(), Method("MC", steps=9000)), "16,384"),
        (lambda: price(CALL, market(), Method("aSG+CS", steps=2)), "use the smoothing NS"),
        (lambda: price(CALL, BlackScholes(100, 0.2, 1), Method("MC", steps=2)), "exact on any"),
        (lambda: greeks(CALL, market(), which=["theta"]), "theta"),
        (
            lambda: greeks(CALL, market(variances=[0.04, 0], theta=0, xi=[1, 0]), which=["vega"]),
            r"variances\[1\] is 0 and stays so",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_reason(call, message):
    with pytest.raises(ValueError, match=message):
        call()
