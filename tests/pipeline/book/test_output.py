import csv
import math
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
import xarray as xr
from scipy.stats import norm

import engine
from pipeline.book import workbook
from pipeline.book.table import Column, Table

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
    monkeypatch.setattr(workbook, "SHEET_ROWS", 2)
    tables = {"t": Table([Column("k")], [[1.0], [2.0], ["\x07"]])}
    workbook.write_workbook(tables, {}, tmp_path / "o.xlsx")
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


def test_the_workbook_is_ready_for_a_desk(price):
    price(TRADES, "--greeks", "--output", "o.xlsx", status=1)
    book = openpyxl.load_workbook("o.xlsx")
    assert all(
        page.freeze_panes == "B2" and page.auto_filter.ref == page.dimensions for page in book
    )
    assert [book["trades"][x].number_format for x in ("E2", "F2")] == ["#,##0.00", "0.0E+00"]
    assert table("about")[0]["valuation_date"] == datetime(2026, 12, 18)
    assert table("trades")[0]["expiry_date"] == datetime(2027, 12, 18)
    call, (a, _) = table("greeks")[0], table("risk")
    assert call["cash_delta"] == pytest.approx(1e5 * norm.cdf(D))
    assert call["vega_point"] == pytest.approx(1e3 * norm.pdf(D))
    assert (a["ticker"], a["cash_delta"]) == ("A", pytest.approx(950 * norm.cdf(E - VOL)))


OTHERS = {
    "value": "7",
    "sheet_value": "8.5",
    "notes": "=A1",
    "trade": "T",
    "P/L (y'day)": "1",
    "#": "007",
}


@pytest.mark.parametrize("file", ["o.csv", "o.xlsx", "o.nc"])
def test_the_sheets_other_columns_are_carried_under_names_that_are_free(price, file):
    trades = f"name,assets,strike,expiry,{','.join(OTHERS)}\nt,B,100,1,{','.join(OTHERS.values())}"
    price(trades, "--output", file)
    names = ["sheet_sheet_value", *list(OTHERS)[1:]]
    values = [7, 8.5, "=A1", "T", 1, "007"]
    if file == "o.nc":
        data = xr.load_dataset(file)
        found = {x.attrs.get("long_name", name): x.item() for name, x in data.items()}
    else:
        (found,) = table("o.csv" if file == "o.csv" else "trades")
    if file == "o.csv":
        values = ["7", "8.5", "'=A1", "T", "1", "007"]
    assert [found[name] for name in names] == values
    assert float(found["value"]) == pytest.approx(CALL)


def test_notes_on_the_whole_book_reach_every_format(price):
    trades, more = "assets,strike,expiry\nB,100,1\n", 'greeks = ["delta"]'
    note = "the key `greeks` takes effect with --greeks"
    for file in ("o.csv", "o.xlsx", "o.nc"):
        (row,) = price(trades, "--json", "--output", file, more=more).rows
    assert note in row["book_notes"] and note in xr.load_dataset("o.nc", group="notes").note
    assert {"note": note} in table("o-notes.csv") and {"note": note} in table("notes")
