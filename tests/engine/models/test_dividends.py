"""Cash dividends, against the escrowed model and against differences of prices."""

import numpy as np
import pytest

from engine import (
    Asian,
    Autocallable,
    Barrier,
    Basket,
    BlackScholes,
    CashDividends,
    Curve,
    Heston,
    Quanto,
    VarianceGamma,
    WorstOf,
    greeks,
    ladder,
    price,
    price_many,
)

TIMES, AMOUNTS = np.array([0.2, 0.7, 1.0, 1.4]), np.array([2.0, 3.0, 1.5, 4.0])
SPOTS, RATE = np.array([100.0, 90.0]), 0.04
MODELS = {
    "Black-Scholes": lambda spots, paid: BlackScholes(spots, [0.2, 0.3], 0.5, RATE, paid),
    "Variance-Gamma": lambda spots, paid: VarianceGamma(
        spots, [0.2, 0.3], 0.5, RATE, paid, nu=0.2, theta=-0.1
    ),
    "Heston": lambda spots, paid: Heston(
        spots, 0.04, 0.5, RATE, paid, kappa=1.5, theta=0.05, xi=0.3, rho=-0.6
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_european_has_the_price_of_the_escrowed_model(name):
    escrowed = SPOTS - [AMOUNTS[:3] @ np.exp(-RATE * TIMES[:3]), 0]  # one goes ex at maturity
    option = Basket(95, 1, [1, 0] if name == "Heston" else None)
    found = price(option, MODELS[name](SPOTS, [CashDividends(TIMES, AMOUNTS), 0.01]))
    assert found.value == pytest.approx(price(option, MODELS[name](escrowed, [0, 0.01])).value)


def test_books_and_ladders_see_them_too():
    model = BlackScholes([105, 105], 0.2, 1, dividends=CashDividends([0.75, 0.25], [3, 2]))
    found = [*price_many([Basket(100, 1)] * 2, model), *ladder(Basket(1, 1), model, [100])]
    assert [one.value for one in found] == pytest.approx([7.965567455] * 3)


def test_each_fixing_loses_only_what_has_gone_ex():
    abroad = Quanto(0.01, 0.1, -0.5)  # the asset grows at 0.01 + 0.5 x 0.1 x 0.2
    model = BlackScholes(100, 0.2, 1, 0.0, CashDividends(TIMES, AMOUNTS), quanto=abroad)
    worth = AMOUNTS * np.exp(-0.02 * TIMES)
    forwards = [np.exp(0.02 * t) * (100 - worth[t >= TIMES].sum()) for t in (0.1, 0.5, 0.9)]
    assert price(Asian(0, [0.1, 0.5, 0.9]), model).value == pytest.approx(np.mean(forwards))


def _market(kind, spot=0.0, vol=0.0, rate=0.0, later=0.0):
    spots, vols = SPOTS + np.array([spot, 0]), np.array([0.25 + vol, 0.3])
    paid = [CashDividends(TIMES[[0, 1, 3]] - later, AMOUNTS[:3]), CashDividends(0.6 - later, 5)]
    if kind == "one":
        return BlackScholes(spots[0], vols[0], 1, RATE + rate, paid[0])
    if kind == "clock":
        return VarianceGamma(spots, vols, 0.5, RATE + rate, paid, nu=0.1, theta=-0.1)
    quanto = Quanto(0.02, 0.15, 0.6) if kind == "quanto" else None
    return BlackScholes(spots, vols, 0.5, RATE + rate, paid, quanto=quanto)


def _barrier(kind):
    def option(t):
        put = Basket(92, 1 - t, [1, 0], "put")
        return Barrier(put, 80 if "down" in kind else 110, kind, np.array([0.1, 0.5, 0.8]) - t)

    return option


def _note(t):
    dates, watched = np.array([0.1, 0.8, 1.5]) - t, np.array([0.5, 0.6, 1.5]) - t
    return Autocallable(dates, 100, 1, 0.03, 0.7, coupon_barrier=0.8, barrier_dates=watched)


@pytest.mark.parametrize(
    ("kind", "option", "rtol"),
    [
        ("plain", lambda t: Basket(92, 1 - t), 1e-7),
        ("plain", lambda t: WorstOf(92, 1 - t, "put"), 1e-7),
        ("quanto", lambda t: Asian(92, [0.5 - t, 1 - t]), 1e-7),
        ("quanto", lambda t: Asian(92, [0.5 - t, 1 - t], weights=[1, 0]), 1e-7),
        ("plain", lambda t: Asian(92, [0.3 - t, 0.5 - t], weights=[1, 0]), 1e-7),
        ("clock", lambda t: Asian(92, [0.5 - t, 1 - t], weights=[1, 0]), 1e-5),
        ("clock", lambda t: Basket(92, 1 - t), 1e-6),
        ("plain", _barrier("up-and-out"), 1e-7),
        ("plain", _barrier("down-and-in"), 1e-7),
        ("one", _note, 1e-6),
    ],
)
@pytest.mark.parametrize("which", [["delta", "vega", "theta", "rho"], ["gamma"]])
def test_greeks_hold_the_amounts_fixed(kind, option, rtol, which):
    def moved(**by):
        return price(option(by.get("later", 0)), _market(kind, **by), rtol=1e-9).value

    found = greeks(option(0), _market(kind), which=which, rtol=rtol)
    steps = {"delta": ("spot", 0.01), "vega": ("vol", 1e-4), "theta": ("later", 1e-4)}
    for name in which:
        key, h = (steps | {"rho": ("rate", 1e-4), "gamma": ("spot", 0.02)})[name]
        up, down = moved(**{key: h}), moved(**{key: -h})
        true = (up - 2 * moved() + down) / h**2 if name == "gamma" else (up - down) / (2 * h)
        value, error = (np.ravel(getattr(found, name + end))[0] for end in ("", "_error"))
        assert found.converged and abs(value - true) <= error + 3e-5 * abs(true), name


def test_a_sampled_gamma_holds_them_fixed_too():
    option, model = _barrier("up-and-out")(0), _market("plain")
    exact, found = greeks(option, model), greeks(option, model, "RQMC+NS", points=2**16)
    assert (
        abs(found.gamma - exact.gamma)[0, 0] <= found.gamma_error[0, 0] < 0.03 * exact.gamma[0, 0]
    )


def test_a_fixing_today_enters_delta_and_gamma():
    option = Asian(92, [0, 0.3, 0.5], weights=[1, 0])
    markets = [_market("plain", spot) for spot in (0.05, 0, -0.05)]
    up, middle, down = (price(option, market, rtol=1e-10).value for market in markets)
    found = greeks(option, _market("plain"))
    assert found.delta[0] == pytest.approx((up - down) / 0.1, 1e-5)
    assert found.gamma[0, 0] == pytest.approx((up - 2 * middle + down) / 0.05**2, 1e-5)


def test_they_grow_along_a_curve():
    model = BlackScholes(100, 0.2, 1, Curve([1, 2], [0.02, 0.05]), CashDividends(1.5, 10))
    assert price(Basket(0, 2), model).value == pytest.approx(100 - 10 * np.exp(-0.02 - 0.04))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: CashDividends([-0.1, 1], [1, 1]), "have gone ex"),
        (lambda: CashDividends([1, 2], [1]), "an amount for each"),
        (lambda: CashDividends([1], [-1]), "cannot be negative"),
        (lambda: BlackScholes(1, [CashDividends(1, 1)], 1), "belong in dividends"),
        (
            lambda: price(Basket(1, 1), BlackScholes(20, 0.2, 1, 0, CashDividends(0.5, 26))),
            "worth 26 up to time 1, and the spot is only 20",
        ),
    ],
)
def test_bad_dividends_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
