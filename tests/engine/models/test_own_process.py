import tracemalloc

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.coverage.own_processes import log_normal
from benchmarks.coverage.paths import simulated
from benchmarks.coverage.sums_references import reference
from engine import (
    AccuracyWarning,
    Asian,
    AverageStrike,
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    ConvergenceWarning,
    Heston,
    Method,
    Payoff,
    Process,
    WorstOf,
    covariance,
    greeks,
    integrand,
    ladder,
    price,
    price_many,
)


def euler(spots, times, dw):
    return spots * (1 + 0.2 * dw).cumprod(axis=1)


def walk(spots, times, dw):
    """Bachelier's model, with a deviation of 20 in a year."""
    return spots + 20 * dw.cumsum(axis=1)


def black(strike, digital=False):
    d = np.log(100 / np.asarray(strike)) / 0.2 - 0.1
    return (
        stats.norm.cdf(d) if digital else 100 * stats.norm.cdf(d + 0.2) - strike * stats.norm.cdf(d)
    )


EULER, WALK, CALL = Process(euler, [100], 1), Process(walk, [100], 1), Basket(100, 1)
DIGITAL = Basket(100, 1, digital=True)
FLAT = BlackScholes([100, 90, 95], [0.2, 0.3, 0.25], 0.5, 0.03, 0.01)


def holds(result, value, slack=0.0):
    return result.converged and abs(result.value - value) <= result.error + slack


def test_the_function_gets_the_dates_among_even_steps_and_independent_increments():
    seen = []
    model = Process(lambda s, t, dw: seen.append((t, dw.copy())) or s + dw[..., :1], [1], 2)
    price(Asian(1, [0.3, 1]), model, Method("RQMC", steps=4), points=2**14, seed=0)
    times, dw = seen[-1][0], np.concatenate([x for _, x in seen]).reshape(-1, 10)
    np.testing.assert_allclose(times, [0.15, 0.3, 0.3 + 0.7 / 3, 1 - 0.7 / 3, 1])
    assert times[1] == 0.3 and times[-1] == 1
    expected = np.diag(np.diff(times, prepend=0).repeat(2))
    np.testing.assert_allclose(np.cov(dw.T), expected, atol=2e-3)


def test_the_first_variables_are_the_final_values_and_serve_twice_the_steps_too():
    z, last = np.random.default_rng(0).normal(size=(5, 8)), Payoff(lambda s: s[:, 0, 0], [1, 4])
    coarse, fine = (integrand(last, WALK, Method("MC", steps=n)) for n in (4, 8))
    np.testing.assert_allclose(coarse(z[:, :4]), fine(z))
    final = integrand(Payoff(lambda s: s[:, 0, 0], [4]), WALK, Method("MC", steps=8))
    np.testing.assert_allclose(final(z), 100 + 40 * z[:, 0])


@pytest.mark.parametrize("name", ["RQMC", "RQMC+NS"])
@pytest.mark.parametrize(
    "option",
    [
        Basket(95, 1, [1, 0, 0.1], "put", digital=True),
        Basket(5, 1, [1, -1, 0]),
        Asian(95, [0, 0.3, 1], maturity=1.5, past=[90]),
        AverageStrike([0.5, 1], side="put"),
        BestOf(100, 1),
        WorstOf(95, 1, "put"),
        Barrier(WorstOf(95, 1, "put"), 70, "down-and-in", [0.5, 1]),
        Barrier(Basket(90, 1), 120, "up-and-out", [0.25, 0.5]),
    ],
)
def test_every_option_has_its_price_with_and_without_smoothing(option, name):
    result = price(option, log_normal(FLAT, "exact"), Method(name, steps=2), points=2**14, seed=0)
    value, doubt = simulated(option, FLAT, 12)
    assert abs(result.value - value) <= result.error + doubt < 0.03 * value


@pytest.mark.parametrize("method", ["auto", "MLMC", "MLQMC", "MLMC+NS", "MLQMC+NS"])
@pytest.mark.parametrize("option", [CALL, DIGITAL])
def test_the_bound_holds_the_bias_of_the_steps(option, method):
    result = price(option, EULER, method, rtol=2e-2, seed=0)
    assert holds(result, black(100, option.digital))
    assert sum(level.mean for level in result.levels) == pytest.approx(result.value)
    assert [level.steps for level in result.levels[:4]] == [4, 8, 16, 32]


@pytest.mark.parametrize("method", ["MLMC", "MLQMC+NS"])
@pytest.mark.parametrize("xi", [0.5, 0.0])
def test_named_levels_serve_heston_too(method, xi):
    model = Heston([100], 0.04, 1, kappa=5, theta=0.04, xi=xi, rho=-0.9)
    assert holds(price(CALL, model, method, rtol=1e-2, seed=0), 7.5789039 if xi else black(100))


def test_each_levels_moments_are_those_of_its_correction():
    """The payoff is W + W^2 / steps, so a correction is a multiple of a chi-square variable."""

    def paths(spots, times, dw):
        return (w := dw.cumsum(axis=1)) + w**2 / len(times) + 1e6

    option, model = Payoff(lambda s: s[:, 0, 0], [1]), Process(paths, [1], 1)
    first, *others = price(option, model, "MLQMC", points=2**19, seed=0).levels
    assert first.variance == pytest.approx(1 + 2 / 16, rel=1e-2)
    assert first.kurtosis == pytest.approx((3 + 60 / 16 + 60 / 256) / (1 + 2 / 16) ** 2, rel=0.1)
    for level in others[:2]:
        expected = -1 / level.steps, 2 / level.steps**2, 15
        assert (level.mean, level.variance, level.kurtosis) == pytest.approx(expected, rel=0.15)
        assert level.work == 1.5 * level.steps * level.points


def test_smoothing_keeps_the_kurtosis_of_a_digitals_corrections_from_growing():
    raw, smoothed = (
        price(DIGITAL, EULER, m, rtol=2e-2, seed=0).levels for m in ("MLMC", "MLMC+NS")
    )
    assert raw[3].kurtosis > max(raw[1].kurtosis, 50) and smoothed[3].kurtosis < 5
    assert smoothed[3].variance < raw[3].variance / 30


def off_by(bias):
    """Black-Scholes, with the prices too high by this function of the steps."""

    def paths(spots, times, dw):
        return spots * np.exp(0.2 * dw.cumsum(axis=1) - 0.02 * times[:, None]) + bias(len(times))

    return Process(paths, [100], 1)


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
@pytest.mark.parametrize(
    "bias",
    [
        lambda n: 0.0,
        lambda n: 2 * n**-0.5 - 2 * (1 - 0.5**0.5) * 4 / (1 - 0.5) / n,  # equal on 16 and 32 steps
        lambda n: n**-0.25,
    ],
)
def test_a_bias_may_be_zero_or_turn_or_fall_more_slowly_than_is_assumed(bias):
    result = price(CALL, off_by(bias), rtol=2e-2, max_points=600_000)
    assert abs(result.value - black(100)) <= result.error < 1


@pytest.mark.parametrize("method", ["auto", "MLMC"])
def test_levels_that_do_not_settle_give_no_bound_and_say_so(method):
    with pytest.warns(ConvergenceWarning, match="do not settle"):
        result = price(CALL, off_by(np.log), method, rtol=0.1, max_points=100_000, seed=0)
    assert result.error == np.inf


def test_a_known_order_needs_fewer_steps():
    paths = off_by(lambda n: 9 / n).function
    assumed, known = (price(CALL, Process(paths, [100], 1, order=p), rtol=2e-2) for p in (None, 1))
    assert holds(assumed, black(100)) and holds(known, black(100))
    assert known.levels[-1].steps < assumed.levels[-1].steps


def test_the_levels_begin_where_a_stiff_scheme_is_stable():
    def paths(spots, times, dw):
        out, level = np.empty_like(dw), 0.0
        for k, step in enumerate(np.diff(times, prepend=0)):
            out[:, k] = level = level * (1 - 30 * step) + dw[:, k]
        return spots + 50 * out

    result = price(CALL, Process(paths, [100], 1, order=1), rtol=0.1)
    assert holds(result, 50 / np.sqrt(120 * np.pi)) and result.levels[0].steps > 15


def test_a_grid_converges_on_a_smoothed_digital():
    """On two steps the price is above 100 if (1 + x / 10)^2 > 1 + z^2 / 100."""

    def given(z):
        return stats.norm.pdf(z) * stats.norm.sf(np.sqrt(100 + z * z) - 10)

    result = price(DIGITAL, EULER, Method("aSG+NS", steps=2), rtol=1e-10)
    assert result.value == pytest.approx(integrate.quad(given, -12, 12)[0], rel=1e-9)


def test_smoothing_takes_at_most_forty_paths_for_each_point_in_large_blocks():
    sizes = []
    model = Process(lambda s, t, dw: sizes.append(len(dw)) or euler(s, t, dw), [100], 1)
    result = price(CALL, model, Method("RQMC+NS", steps=16), points=8192, seed=0)
    assert result.evaluations < sum(sizes) < min(40 * 8192, 1.2 * result.evaluations)
    assert len(sizes) < 100


def test_the_memory_of_a_call_is_bounded():
    sizes = []
    model = Process(lambda s, t, dw: sizes.append(dw.size) or euler(s, t, dw), [100], 1)
    price(CALL, model, Method("RQMC+NS", steps=1024), points=256, seed=0)
    assert max(sizes) <= 2**21


def test_a_direction_is_a_portfolio_of_the_factors():
    model = Process(lambda s, t, dw: walk(s, t, dw @ [[0.6], [-0.8]]), [100], 2)
    z = np.random.default_rng(0).normal(size=(9, 3))
    for direction, explains_all in ((None, True), ([3, -4], True), ([1, 0], False)):
        f = integrand(CALL, model, Method("MC+NS", steps=2, direction=direction))
        assert np.allclose(f(z), 20 / np.sqrt(2 * np.pi), rtol=1e-8) == explains_all


def test_prices_may_be_negative_so_no_exercise_is_taken_for_certain():
    model, below = Process(walk, [10], 1), stats.norm.cdf(-0.5)
    put = 20 * stats.norm.pdf(0.5) - 10 * below
    assert holds(price(Basket(0, 1, side="put"), model, rtol=1e-2), put)
    touched = Barrier(Basket(99, 1, side="put", digital=True), 0, "down-and-in", [1])
    assert holds(price(touched, model, rtol=1e-2), below)


@pytest.mark.parametrize("method", ["auto", "MLQMC+NS"])
def test_a_ladder_and_a_list_have_each_options_price(method):
    strikes = [110, 90]
    found = ladder(CALL, EULER, strikes, method, rtol=3e-2, seed=0)
    found += price_many([Basket(110, 1)], EULER, method, rtol=3e-2, seed=0)
    assert all(map(holds, found, black([110, 90, 110]))) and found[0].levels != found[1].levels


@pytest.mark.parametrize("method", ["auto", "MLMC", "MC+NS"])
def test_an_option_that_has_expired_needs_no_path(method):
    assert price(Basket(90, 0), EULER, method).value == 10
    assert greeks(Basket(90, 0), EULER, method).delta.tolist() == [1]


@pytest.mark.parametrize("which", [None, ["delta"]])
def test_the_greeks_are_those_of_continuous_time(which):
    found = greeks(CALL, EULER, which=which, rtol=2e-2)
    assert found.converged and abs(found.delta[0] - stats.norm.cdf(0.1)) <= found.delta_error[0]
    assert which or abs(found.gamma.item() - stats.norm.pdf(0.1) / 20) <= found.gamma_error.item()


@pytest.mark.parametrize("name", ["auto", "aSG+NS"])
def test_gamma_has_its_cross_terms_and_a_fixing_of_today_moves_with_the_spots(name):
    option, flat = Asian(97, [0, 1]), BlackScholes([100, 90], [0.2, 0.3], 0.5)

    def value(first, second):
        moved = BlackScholes([100 + first, 90 + second], [0.2, 0.3], 0.5)
        return reference(Basket(97 - moved.spots.sum() / 4, 1, [0.25, 0.25]), moved)[0]

    found = greeks(option, log_normal(flat, "exact"), Method(name, steps=1), rtol=1e-3)
    cross = (value(0.1, 0.1) - value(0.1, -0.1) - value(-0.1, 0.1) + value(-0.1, -0.1)) / 0.04
    assert found.delta[1] == pytest.approx((value(0, 0.1) - value(0, -0.1)) / 0.2, rel=1e-3)
    assert found.gamma[0, 1] == pytest.approx(cross, rel=1e-3)


def test_an_asset_without_a_weight_has_a_delta_if_it_moves_the_others():
    model = Process(lambda s, t, dw: s + s[1] * dw.cumsum(axis=1), [100, 20], 1)
    found = greeks(Basket(100, 1, [1, 0]), model, Method("auto", steps=1), rtol=1e-4)
    np.testing.assert_allclose(found.delta, [0.5, stats.norm.pdf(0)], rtol=1e-4)


def test_a_close_hedge_without_its_kink_is_inside_the_bound():
    """The spread's deviation is a two-hundredth of each asset's."""
    model = log_normal(BlackScholes([100, 100], 0.2, 1 - 1.25e-5), "exact")
    option, method = Payoff(lambda s: s[:, 0, 0] > s[:, 0, 1], [1]), Method("auto", steps=1)
    found = greeks(option, model, method, which=["delta"], rtol=5e-2)
    assert found.converged and abs(found.delta[0] - 10 * stats.norm.pdf(0)) <= found.delta_error[0]


def test_a_kink_in_todays_price_that_is_within_a_step_is_inside_the_bound():
    option = Payoff(lambda s: (s[:, 0, 0] - 99.95).clip(0) + s[:, 1, 0], [0, 1])
    model = Process(walk, [100], 1)
    found = greeks(option, model, Method("auto", steps=1), which=["delta"], points=4096)
    assert abs(found.delta[0] - 2) <= found.delta_error[0]


def test_threads_change_no_bit():
    results = [price(CALL, EULER, "MLMC+NS", points=20_000, seed=0, threads=n) for n in (1, 2)]
    assert results[0].value == results[1].value and results[0].levels == results[1].levels


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_auto_does_without_smoothing_if_the_function_has_no_value_far_out():
    model = Process(lambda s, t, dw: np.sqrt(walk(s + 50, t, dw)), [100], 1)
    with pytest.warns(AccuracyWarning, match="without smoothing"):
        assert holds(price(Basket(150**0.5, 1, digital=True), model, rtol=1e-2), 0.5)


def test_a_function_with_noise_of_its_own_gets_a_warning():
    random = np.random.default_rng(0)
    model = Process(lambda s, t, dw: walk(s, t, dw) + random.normal(size=dw.shape), [100], 1)
    with pytest.warns(AccuracyWarning, match="other prices for the same increments"):
        price(CALL, model, points=4096)


def faulty(function):
    return lambda: price(CALL, Process(function, [100], 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (faulty(lambda s, t, dw: dw[:, 0]), r"process <lambda> returned shape \(\d+, 1\)"),
        (faulty(lambda s, t, dw: dw * np.nan), "process <lambda> returned nan at dw = "),
        (faulty(lambda s, t, dw: dw[..., 3]), "process <lambda> raised IndexError"),
        (faulty(lambda s, t: s), "process <lambda> raised TypeError"),
        (faulty(lambda s, t, dw: None), "returned None"),
        (faulty(3), "function is 3"),
        (lambda: Process(euler, [100], 0), "factors is 0"),
        (lambda: Process(euler, [-1], 1), r"spots\[0\] is -1"),
        (lambda: Process(euler, [100], 1, order=0), "order is 0"),
        (lambda: price(CALL, EULER, "RQMC"), "a Process needs time steps"),
        (lambda: price(CALL, EULER, Method("MC", steps=10**6)), "limit on factors x steps"),
        (lambda: price(CALL, EULER, Method("aSG+CS", steps=2)), r"use 'aSG\+NS'"),
        (lambda: price(CALL, EULER, Method("MLMC+NS", direction=[1, 2])), "give 1 entries"),
        (lambda: price(Payoff(lambda s: s[:, 0, 0], [1]), EULER, "MLMC+NS"), "no `kink`"),
        (lambda: price(CALL, EULER, "MLMC", points=9), "give at least 64"),
        (lambda: price(CALL, BlackScholes(100, 0.2, 1), "MLQMC+NS"), r"use 'RQMC\+NS'"),
        (lambda: Method("MLMC", steps=8), "use 'MC'"),
        (lambda: greeks(CALL, EULER, which=["vega"]), "only delta and gamma"),
        (lambda: greeks(CALL, Process(euler, [1] * 13, 1)), "gamma of up to 12"),
        (lambda: covariance(CALL, EULER), "only its own function"),
    ],
)
def test_what_cannot_be_done_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_many_assets_on_few_factors_take_little_memory():
    model, method = Process(walk, [100] * 500, 1), Method("MC", steps=1)
    price(CALL, model, method, points=64, seed=0)
    tracemalloc.start()
    price(CALL, model, method, points=2**16, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # all the prices would take 260 MB
