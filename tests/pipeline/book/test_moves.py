"""Scenarios, from their keys to their P&L."""

import math

import pandas as pd
import pytest
from scipy.stats import norm

import engine
from benchmarks.coverage.heston_references import RATE, Asset, one_asset

HEAD = "name,assets,strike,expiry,notional\n"
CALLS = HEAD + "a,A,100%,1,10\nb,B,100%,1,-5\n"
CRASH = '[scenarios.crash]\nspots = "-20%"\nvols = 0.05\nrate = "-100bp"\n'
KEYS = 'assets = "m.csv"\ntrades = "t.csv"\n'


def call(spot, strike, vol, rate=0.03):
    d = (math.log(spot / strike) + rate) / vol + vol / 2
    return spot * norm.cdf(d) - strike * math.exp(-rate) * norm.cdf(d - vol)


def pnl(done, scenario):
    return [row["scenarios"][scenario]["pnl"] for row in done.rows]


def test_a_scenario_moves_the_market_and_leaves_the_strike(price):
    shown = price(CALLS, "--output", "o.csv", more=CRASH + "[scenarios.none]").out
    found = pd.read_csv("o-scenarios.csv").set_index(["name", "scenario"])
    values = 10 * call(76, 95, 0.25, 0.02), -5 * call(80, 100, 0.3, 0.02)
    changes = values[0] - 10 * call(95, 95, 0.2), values[1] + 5 * call(100, 100, 0.25)
    assert found.value[:, "crash"].tolist() == pytest.approx(values)
    assert found.pnl[:, "crash"].tolist() == pytest.approx(changes)
    assert found.pnl[:, "none"].tolist() == found.pnl_error[:, "none"].tolist() == [0, 0]
    total = pd.read_csv("o-totals.csv").set_index("scenario").total["crash"]
    assert total == pytest.approx(sum(changes)) and f"P&L crash {total:.4f}" in " ".join(
        shown.split()
    )


def test_a_table_moves_only_its_tickers(price):
    done = price(CALLS, "--json", more='[scenarios.s]\nspots = { b = "10%", D = "5%" }')
    assert pnl(done, "s") == [0, pytest.approx(-5 * (call(110, 100, 0.25) - call(100, 100, 0.25)))]


def test_every_quote_of_a_curve_is_moved(price):
    curves = "vols = { times = [0.5, 2], values = [0.2, 0.3] }\n"
    curves += "rate = { times = [1, 2], values = [0.03, 0.04] }\n"
    done = price(
        HEAD + "a,A,100,1,1", "--json", b_toml=KEYS + curves, m_csv="ticker,spot\nA,100", more=CRASH
    )
    before, after = (math.sqrt((x**2 + 2 * y**2) / 3) for x, y in ((0.2, 0.3), (0.25, 0.35)))
    assert pnl(done, "crash") == [
        pytest.approx(call(80, 100, after, 0.02) - call(100, 100, before))
    ]


def test_under_heston_vols_move_the_root_of_todays_variance(price):
    keys = f'model = "heston"\nrate = {RATE}\nvariances = 0.04\nkappa = 2\ntheta = 0.05\n'
    keys += "xi = 0.4\nrho = -0.6\n[scenarios.s]\nvols = 0.1"
    done = price(HEAD + "a,A,100,1,1", "--json", b_toml=KEYS + keys, m_csv="ticker,spot\nA,100")
    before, after = (
        one_asset(Asset(v, 2, 0.05, 0.4, -0.6), engine.Basket(100, 1))[0] for v in (0.04, 0.09)
    )
    assert pnl(done, "s") == [pytest.approx(after - before, abs=1e-4)]


def test_only_spots_apply_to_a_model_in_a_file(price):
    model = "def paths(spots, times, dw):\n    return spots + dw.cumsum(axis=1)\n"
    keys = KEYS + 'model = "walk.py"\nfactors = 1\nsteps = 1\npoints = 256\n'
    files = {"b_toml": keys, "walk_py": model, "m_csv": "ticker,spot\nA,100"}
    done = price(HEAD + "a,A,50,1,1", "--json", more=CRASH, **files)
    assert pnl(done, "crash") == [pytest.approx(-20)]
    assert "only a scenario's spots apply" in done.rows[0]["notes"][0]


def test_a_trade_that_fails_under_one_scenario_loses_nothing_else(price):
    more = CRASH + "[scenarios.calm]\nvols = -0.22\n"
    for _ in range(2):  # the failure is not taken from the records
        done = price(CALLS, "--json", "--greeks", "--output", "o.csv", status=1, more=more)
        assert "the vol of A would fall to -2.00%" in done.err
    assert "1 of 2 are taken" in done.err and "1 of 2 have no P&L under calm: a" in done.err
    assert pnl(done, "calm")[0] is None and pnl(done, "crash")[0] < 0 < done.rows[0]["delta"][0]
    totals = pd.read_csv("o-totals.csv").set_index("scenario")
    assert totals.left_out[["crash", "calm"]].tolist() == [0, 1]
    assert "under calm: no P&L" in pd.read_csv("o.csv").note[0]


def test_an_edit_prices_again_only_the_trades_that_it_moves(price):
    price(CALLS, "--output", "o.csv", more='[scenarios.s]\nspots = { A = "1%", B = "1%" }')
    more = '[scenarios.renamed]\nspots = { A = "1%", B = "2%" }'
    done = price(CALLS, "--output", "o.csv", "--json", more=more)
    assert "1 of 2 are taken" in done.err
    assert pnl(done, "renamed")[1] == pytest.approx(
        -5 * (call(102, 100, 0.25) - call(100, 100, 0.25))
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("spots = -20", 'write "-20%" or -0.2'),
        ('spots = "-100%"', "leaves no spot"),
        ("vols = 5", 'write "5%" or 0.05'),
        ("rate = 1", 'write "1%" or 0.01'),
        ("spots = [0.1, 0.2]", "a table by ticker"),
        ("rate = { A = 0.01 }", "one move for the whole curve"),
        ("spots = { Z = 0.1 }", "scenarios.s.spots names 'Z', which is no asset"),
        ("vols = { A = 0.1, a = 0.2 }", "twice"),
        ("spot = 0.1", "did you mean 'spots'"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cure(price, keys, message):
    assert message in price(CALLS, status=2, more=f"[scenarios.s]\n{keys}").err


def test_a_move_that_looks_like_a_level_is_queried(price):
    assert "spots rise by 80%" in price(CALLS, more="[scenarios.s]\nspots = 0.8").err


def test_cash_dividends_stay_fixed(price):
    files = {"d_csv": "ticker,ex date,amount\nB,0.5,4", "more": 'dividends = "d.csv"\n' + CRASH}
    done = price(HEAD + "b,B,100%,1,1", "--json", **files)
    before, after = 100 - 4 * math.exp(-0.015), 80 - 4 * math.exp(-0.01)
    exact = call(after, 100, 0.3, 0.02) - call(before, 100, 0.25)
    assert pnl(done, "crash") == [pytest.approx(exact)]


def test_a_note_without_initial_levels_is_not_struck_again(price):
    trades = "option,assets,initial,expiry,fixings,trigger,coupon,protection\n"
    trades += "autocallable,A,,2,4,100%,4%,60%\nautocallable,A,95,2,4,100%,4%,60%\n"
    blank, given = pnl(price(trades, "--json", more=CRASH), "crash")
    assert blank == given < -0.05


def test_a_payoff_that_asks_for_the_market_is_told_that_it_gets_todays(price):
    own = "def payoff(prices, spots, rate):\n    return prices[:, -1, 0] / spots[0] + rate\n"
    files = {"own_py": own, "more": 'points = 1024\n[scenarios.s]\nspots = "-20%"'}
    done = price("option,assets,expiry\nown.py,A,1", "--json", **files)
    assert pnl(done, "s") == [pytest.approx(-0.2, abs=1e-3)]
    assert done.rows[0]["notes"] == ["no scenario moves what the payoff takes as rate"]
