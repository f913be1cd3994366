import math

import pytest
from scipy.stats import norm

import engine

HEAD = "name,option,side,assets,weights,strike,expiry,notional"
MATRIX = [[1, 0.4, 0.2], [0.4, 1, 0.6], [0.2, 0.6, 1]]
MODEL = engine.BlackScholes([95, 100, 110], [0.2, 0.25, 0.3], MATRIX, 0.03)


def black_scholes(spot, strike, vol, rate=0.03):
    d = (math.log(spot / strike) + rate) / vol + vol / 2
    return spot * norm.cdf(d) - strike * math.exp(-rate) * norm.cdf(d - vol)


def test_each_kind_of_trade_is_priced_on_its_own_assets(price):
    both = [1 / 95, 0, 1 / 110]
    trades = {
        "basket,call,A;B;C,,100": engine.Basket(100, 1),
        "basket,put,c;b,1;-1,5": engine.Basket(5, 1, [0, -1, 1], "put"),
        "digital,,B;A,2;1,110%": engine.Basket(324.5, 1, [1, 2, 0], digital=True),
        "asian,,C,,105,1Y,,2026-06-18;6M;1Y,99": engine.Asian(
            105, [0.5, 1], 1, [0, 0, 1], past=[99]
        ),
        "average strike,put,A;B,,,1Y,,2": engine.AverageStrike([0.5, 1], 1, [0.5, 0.5, 0], "put"),
        "best-of,call,A;B,,100%": engine.BestOf(100, 1, weights=[1, 1, 0]),
        "worst-of,put,C;A,1/spot,90%": engine.WorstOf(0.9, 1, "put", both),
        ",,B,,100,1Y,,,,80%,down-and-out,2": engine.Barrier(
            engine.Basket(100, 1, [0, 1, 0]), 80, "down-and-out", [0.5, 1]
        ),
    }
    rows = [f",{row}" + ",2027-12-18" * (row.count(",") == 4) for row in trades]
    header = f"{HEAD},fixings,past,barrier,barrier kind,barrier dates"
    found = price("\n".join([header, *rows]), "--json").rows
    for row, option in zip(found, trades.values(), strict=True):
        assert row["price"] == pytest.approx(engine.price(option, MODEL, rtol=1e-5).value, rel=2e-5)
    assert found[1]["assets"] == ["C", "B"]


def test_a_gap_in_the_market_spoils_only_the_trades_that_it_touches(price):
    reasons = {
        "D": None,
        "B;D": None,
        "A;Q": "m.csv has no asset 'Q'",
        "X": "m.csv, row 3: 'spot' is '#N/A'",
        "C;D": "is missing, and so is its mirror entry",
        "A;D": "c.csv, row 5: entry 3 is '#N/A'",
        "A;a": "twice",
    }
    done = price(
        "assets,strike,expiry\n" + "".join(f"{x},50,1\n" for x in reasons), "--json", status=1
    )
    assert done.rows[0]["price"] == pytest.approx(black_scholes(50, 50, 0.4), rel=1e-12)
    for row, reason in zip(done.rows, reasons.values(), strict=True):
        assert (row["price"] is None) == bool(reason)
        assert not reason or (reason in row["reason"] and reason in done.err)
    assert "5 of 7 have no price" in done.err


def test_keys_of_the_file_are_defaults_for_blank_cells(price):
    more = 'side = "put"\nstrike = "100%"\nmaturity = 2027-12-18\n'
    rows = price("assets,side,strike\nB,,\nB,call,90\n", "--json", more=more).rows
    put = black_scholes(100, 100, 0.25) - 100 + 100 * math.exp(-0.03)
    assert [row["price"] for row in rows] == pytest.approx([put, black_scholes(100, 90, 0.25)])


def test_the_markets_weights_serve_only_a_trade_on_the_whole_market(price):
    market = "ticker,spot,vol,weight\nA,95,20%,0\nB,100,25%,2\n"
    done = price("assets,strike,expiry\n,200,1\nB,100,1\n", "--json", m_csv=market)
    call = black_scholes(100, 100, 0.25)
    assert [row["price"] for row in done.rows] == pytest.approx([2 * call, call])
    assert "on all of m.csv" in done.err and "serve only trades on all" in done.err


def test_curves_come_from_a_sheet_and_a_quanto_from_its_columns(price):
    book = 'assets = "m.csv"\ntrades = "t.csv"\nrate = "k.csv"\nvols = "k.csv"\n'
    curves = "tenor,rate,B,A\n6M,1%,35%,\n1Y,4%,30%,20%\n"
    trades = "assets,strike,expiry,quanto foreign rate,quanto fx vol,quanto correlation\n"
    trades += "B,100,1Y\nA,100,1Y,1%,10%,0.5\nA,100,1Y\nC,100,1Y\n"
    files = {"b_toml": book, "k_csv": curves, "m_csv": "ticker,spot\nA,95\nB,100\nC,7\n"}
    *rows, bad = price(trades, "--json", status=1, **files).rows
    quanto = black_scholes(95 * math.exp(0.01 - 0.5 * 0.1 * 0.2 - 0.04), 100, 0.2, 0.04)
    expected = [black_scholes(100, 100, 0.3, 0.04), quanto, black_scholes(95, 100, 0.2, 0.04)]
    assert [row["price"] for row in rows] == pytest.approx(expected, rel=1e-10)
    assert "no column gives the vols of 'C'" in bad["reason"]


def test_hestons_parameters_are_columns_of_the_market(price):
    market = (
        "ticker,spot,variance,kappa,theta,xi,rho\nA,7,0.2,1,0.1,0.5,-0.7\nB,100,0.04,2,0.04,0,0\n"
    )
    done = price("assets,strike,expiry\nB,100,1\n", "--json", more='model = "Heston"', m_csv=market)
    assert done.rows[0]["price"] == pytest.approx(black_scholes(100, 100, 0.2), rel=1e-5)


def test_a_barrier_on_the_wrong_side_of_todays_level_is_queried(price):
    trades = "assets,strike,expiry,barrier,barrier kind,barrier dates\n"
    trades += "".join(f"B,100,1,{x},1\n" for x in ("120,DO", "80%,UI", "120%,UO", "80,DI"))
    notes = [row["notes"] for row in price(trades, "--json").rows]
    assert ["already beyond" in str(note) for note in notes] == [True, True, False, False]


def test_a_note_that_applies_to_many_trades_is_printed_once(price):
    done = price("assets,strike,expiry\n" + "".join(f"A,1.0{k},1\n" for k in range(9)), "--json")
    assert done.err.count("of today's level") == 1 and "apply also to row 3" in done.err
    assert all("of today's level" in row["notes"][0] for row in done.rows)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"m_csv": "ticker,spot\nA,1\n"}, "vols is missing"),
        ({"m_csv": "spot,vol\n1,0.2\n"}, "has no column of tickers"),
        ({"more": "vols = 0.2"}, "give it once"),
        ({"more": "dividends = [0, 0]"}, "dividends has 2 entries"),
        ({"more": "nu = 0.2"}, "nu belongs to"),
        ({"more": "[[options]]"}, "both trades and [[options]]"),
    ],
)
def test_a_fault_of_the_whole_book_is_refused_at_once(price, changes, message):
    done = price("assets,strike,expiry\nA,1,1\n", status=2, **changes)
    assert message in done.err and not done.out
