import csv
import math
from pathlib import Path

import openpyxl
import pytest
from scipy.stats import norm

import engine
from pipeline.book import output

TRADES = """name,assets,weights,strike,expiry,notional
=1+1,B,,100,1,1000
#N/A,Q,,100,1,5
Zürich,B;A,1;-1,0,1,-10
"""
# Black and Scholes for the first trade, and Margrabe for the last.
D, VOL = 0.03 / 0.25 + 0.125, math.sqrt(0.25**2 + 0.2**2 - 2 * 0.4 * 0.25 * 0.2)
E = math.log(100 / 95) / VOL + VOL / 2
CALL = 100 * norm.cdf(D) - 100 * math.exp(-0.03) * norm.cdf(D - 0.25)
SWAP = 100 * norm.cdf(E) - 95 * norm.cdf(E - VOL)


def table(name):
    if name.endswith(".csv"):
        return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))
    header, *rows = openpyxl.load_workbook("o.xlsx", data_only=True)[name].values
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("o.xlsx", "trades greeks pairs totals"),
        ("o.csv", "o.csv o-greeks.csv o-pairs.csv o-totals.csv"),
    ],
)
def test_the_output_has_trades_greeks_by_ticker_and_totals(price, file, names):
    more = 'greeks = ["delta", "rho", "correlation"]'
    price(TRADES, "--greeks", "--output", file, status=1, more=more)
    (call, bad, swap), greeks, (pair,), totals = map(table, names.split())
    assert call["name"] == ("=1+1" if file == "o.xlsx" else "'=1+1")
    assert (bad["name"], swap["name"]) == ("#N/A", "Zürich")
    assert not bad["price"] and "has no asset 'Q'" in bad["note"]
    assert float(swap["value"]) == pytest.approx(-10 * SWAP, rel=1e-5)
    assert [row["ticker"] for row in greeks] == ["B", "B", "A"]
    assert float(greeks[2]["delta"]) == pytest.approx(-norm.cdf(E - VOL), rel=1e-5)
    slope = -100 * norm.pdf(E) * 0.25 * 0.2 / VOL
    assert float(pair["correlation"]) == pytest.approx(slope, rel=1e-4)
    found = {(row["quantity"], row["ticker"] or ""): float(row["total"]) for row in totals}
    assert found == pytest.approx(
        {
            ("value", ""): 1000 * CALL - 10 * SWAP,
            ("rho", ""): 1e5 * math.exp(-0.03) * norm.cdf(D - 0.25),
            ("delta", "A"): 10 * norm.cdf(E - VOL),
            ("delta", "B"): 1000 * norm.cdf(D) - 10 * norm.cdf(E),
            ("correlation", "A"): -10 * slope,
        },
        rel=1e-4,
    )
    assert (int(totals[0]["trades"]), int(totals[0]["left_out"])) == (2, 1)


def test_errors_of_long_and_short_trades_do_not_cancel_in_the_total(price):
    trades = "assets,strike,expiry,notional\nA;B;C,100,1,2\nA;B;C,100,1,-2\n"
    price(trades, "--output", "o.csv")
    (total,), (one, _) = table("o-totals.csv"), table("o.csv")
    assert float(total["total"]) == 0 and float(total["error"]) == 4 * float(one["error"]) > 0


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_SHEET_ROWS", 2)
    output.write_tables({"t": iter([["k"], [1.0], [2.0], ["\x07"]])}, tmp_path / "o.xlsx")
    book = openpyxl.load_workbook(tmp_path / "o.xlsx")
    assert [list(page.values) for page in book] == [[("k",), (1,), (2,)], [("k",), ("\ufffd",)]]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("t.csv", "is an input"),
        ("o.txt", "ends in .csv, .xlsx or .nc"),
        ("no/o.csv", "cannot be written"),
    ],
)
def test_an_output_that_will_not_do_is_refused_before_the_work(price, monkeypatch, file, message):
    monkeypatch.delattr(engine, "price")
    assert message in price(TRADES, "--output", file, status=2).err
    assert Path("t.csv").read_text("utf-8") == TRADES
