"""With an output, the same command prices only what it has not priced before."""

import csv
from pathlib import Path

import pytest
import xarray as xr

import engine

HEAD = "name,option,assets,strike,expiry,notional\n"
TRADES = HEAD + "a,basket,A,100,1,1\nab,basket,A;B,101,1,1\nbc,basket,B;C,102,1,1\n"


@pytest.fixture
def reprice(price, monkeypatch):
    """The strikes that were priced, and the output's rows. Those are as without any records."""

    def reprice(trades=TRADES, *flags, **files):
        with monkeypatch.context() as patch:
            patch.setattr(engine, "price", lambda x, *a, **k: seen.append(x) or real(x, *a, **k))
            seen.clear()
            price(trades, "--output", "o.csv", *flags, **files)
        price(trades, "--output", "new.csv", "--fresh", *flags, **files)
        for old in Path().glob("o*.csv"):
            assert old.read_text() == Path(f"new{old.name[1:]}").read_text()
        return {getattr(option, "strike", "own") for option in seen}

    real, seen = engine.price, []
    assert reprice() == {100, 101, 102}
    return reprice


@pytest.mark.parametrize(
    ("trades", "files", "due"),
    [
        (TRADES, {}, set()),
        (HEAD + "x,basket,B;C,102,1,-7\ny,basket,A,100,1,3\n", {}, set()),
        (TRADES.replace("101", "111") + "d,basket,D,50,1,1\n", {}, {111, 50}),
        (TRADES.replace("102,1", "102,2"), {}, {102}),
        (TRADES, {"m_csv": "ticker,spot,vol\nB,100,25%\nC,110,31%\nA,95,20%\n"}, {102}),
        (TRADES, {"c_csv": ",C,B,A\nC,1\nB,0.6,1\nA,0.3,0.5,1\n"}, {101}),
        (TRADES, {"more": "seed = 5"}, {100, 101, 102}),
        (TRADES, {"more": "side = 'put'"}, {100, 101, 102}),
    ],
)
def test_an_edit_prices_only_the_trades_that_it_changes(reprice, trades, files, due):
    assert reprice(trades, **files) == due
    assert reprice() == set()  # and to undo it costs nothing


def test_flags_that_change_the_result_price_again(reprice):
    for flags in (["--fresh"], ["--rtol", "1e-3"], ["--greeks"]):
        assert len(reprice(TRADES, *flags)) == 3
    assert reprice(TRADES, "--greeks") == set()


def test_a_share_of_todays_level_is_not_the_same_number_as_an_amount(reprice):
    trades = "assets,expiry\nA,1\n"
    assert reprice(trades, more="strike = 1.0") == {1}
    assert reprice(trades, more="strike = '100%'") == {95}


def test_a_payoffs_code_counts_and_its_comments_do_not(reprice):
    trades, code = "option,assets,expiry\np.py,A,1\n", "def payoff(s): return s[:, 0, 0] * 1"
    more = "method = 'QMC'\npoints = 64"
    assert reprice(trades, more=more, p_py=code) == {"own"}
    assert reprice(trades, more=more, p_py=code + "  # as it is") == set()
    assert reprice(trades, more=more, p_py=code + "2") == {"own"}


def test_a_failure_is_tried_again_and_a_half_written_record_is_dropped(price, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(engine, "price")
        price(TRADES, "--output", "o.csv", status=1)
    assert "taken from the records" not in price(TRADES, "--output", "o.csv").err
    records = Path("o-records", "records.jsonl")
    records.write_bytes(records.read_bytes()[:-9])
    assert "2 of 3 are taken from the records" in price(TRADES, "--output", "o.csv").err
    assert "3 of 3 are taken from the records" in price(TRADES, "--output", "o.xlsx").err


def test_the_records_of_a_book_that_changes_daily_do_not_grow_for_ever(price):
    sizes = []
    for day in range(12):
        price(TRADES, "--output", "o.csv", more=f"seed = {day}")
        sizes.append(Path("o-records", "records.jsonl").stat().st_size)
    assert max(sizes) < 4 * sizes[0]


def test_netcdf_holds_each_table(price):
    trades = TRADES + "é,basket,X,1,1,1\n"
    price(trades, "--output", "o.nc", "--greeks", status=1)
    price(trades, "--output", "o.csv", "--greeks", status=1)
    for group, file in ((None, "o.csv"), ("greeks", "o-greeks.csv"), ("totals", "o-totals.csv")):
        data = xr.load_dataset("o.nc", group=group)
        rows = list(csv.DictReader(Path(file).read_text("utf-8-sig").splitlines()))
        assert list(data) == list(rows[0])
        for name, column in data.items():
            blank = {"f": "nan", "b": "False"}.get(column.dtype.kind, "")
            assert list(map(str, column.values.tolist())) == [row[name] or blank for row in rows]
