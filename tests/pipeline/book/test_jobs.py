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
