import re
from datetime import date, datetime

import openpyxl
import pytest

from pipeline.base.errors import InputError
from pipeline.inputs.trades import read_trades

OPTIONS = ("basket", "asian", "average_strike", "worst_of")
CLEAN = (
    "name,option,side,assets,weights,strike,expiry,notional\n"
    "Zürich,basket,put,A;B;C,0.5;0.25;-1,1250.5,2027-12-18,-1000\n"
)
KEYS = {
    "option": "basket",
    "side": "put",
    "weights": [0.5, 0.25, -1],
    "strike": 1250.5,
    "maturity": 1,
}


@pytest.fixture
def read(tmp_path):
    def read(content, notes=None, name="t.csv"):
        if content:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        notes, more = [] if notes is None else notes, ("rtol", "quanto_fx_vol")
        trades = read_trades(tmp_path, name, OPTIONS, more, notes, date(2026, 12, 18))
        return [trades.read(*trade) for trade in trades.names()]

    return read


@pytest.fixture
def one(read):
    """The trade of a row with these cells."""

    def one(**cells):
        cells = {"assets": "A;B", "expiry": "1Y"} | cells
        return read("\t".join(cells) + "\n" + "\t".join(cells.values()))[0]

    return one


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(";", " ; ").replace("-1000", "1000-"),
        CLEAN.replace("A;B;C,0.5;0.25;-1", '"A, B, C","0.5,0.25,-1"'),
        "Book; 18 December, 2026\n\n" + CLEAN + "Total,,,,,1250.5,,-1000\nSource: front office\n",
        'name;option;side;assets;weights;strike;expiry;notional\nZürich;Basket;PUT;"A;B;C";'
        '"0,5;0,25;-1";1.250,5;18.12.2027;-1.000\n',
        "Trade ID,Side,Type,Underlyings,Weight,Strike Price,Maturity Date,Qty,Style\n"
        'Zürich,Sell,Basket put,A|B|C,0.5|0.25|(1),"$1,250.50",18-Dec-27,"1,000",European\n',
    ],
)
def test_a_sheet_as_desks_write_it_reads_as_the_clean_one(read, content):
    (trade,) = read(content)
    assert (trade.fault, trade.name, trade.tickers) == (None, "Zürich", ["A", "B", "C"])
    assert (trade.keys, trade.notional) == (KEYS, -1000)


def test_a_workbooks_dates_percentages_and_numeric_tickers(tmp_path, read):
    book = openpyxl.Workbook()
    book.active.append(["name", "spot", "weight"])
    page = book.create_sheet("Book")
    page.append(["name", "assets", "strike", "expiry"])
    page.append([17, 7203, 1.05, datetime(2027, 12, 18)])
    page["C2"].number_format = "0%"
    book.save(tmp_path / "t.xlsx")
    (trade,) = read(None, name="t.xlsx")
    assert (trade.name, trade.tickers) == ("17", ["7203"])
    assert trade.keys == {"strike": "105%", "maturity": 1}


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ({"type": "Worst-of Put"}, {"option": "worst_of", "side": "put"}),
        ({"option": "Average Strike"}, {"option": "average_strike"}),
        ({"option": "digital call"}, {"digital": True, "side": "call"}),
        ({"digital": "No", "rebate": "0"}, {"digital": False}),
        ({"payoff": "mine.py", "settings cap": "2"}, {"payoff": "mine.py", "settings": {"cap": 2}}),
        ({"strike %": "105"}, {"strike": "105.0%"}),
        ({"strike": "ATM"}, {"strike": "100%"}),
        ({"fixings": "4"}, {"fixings": 4}),
        ({"fixings": "Monthly"}, {"fixings": 12}),
        ({"fixings": "0.5"}, {"fixings": [0.5]}),
        ({"fixings": "6M; 2027-12-18"}, {"fixings": [0.5, 1]}),
        ({"fixings": "2026-06-18;2026-12-18;1Y", "past": "9"}, {"fixings": [0, 1], "past": [9]}),
        ({"fixings": "2026-06-18;2026-12-18;1Y", "past": "9;8"}, {"fixings": [1], "past": [9, 8]}),
        (
            {"barrier": "80%", "barrier type": "Down & Out", "monitoring": "2026-06-18;1Y"},
            {"barrier": {"level": "80%", "kind": "down-and-out", "dates": [1]}},
        ),
        (
            {"quanto fx vol": "0.1;0.2", "rtol": "1e-3"},
            {"quanto": {"fx_vol": [0.1, 0.2]}, "rtol": 1e-3},
        ),
    ],
)
def test_columns_become_the_keys_of_a_price_file(one, cells, keys):
    trade = one(**cells)
    assert (trade.fault, trade.keys) == (None, {"maturity": 1} | keys)


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ({"expiry": "03/04/2027"}, "day and month are ambiguous"),
        ({"expiry": "2026-12-17"}, "expired"),
        ({"style": "American"}, "'American' is no option that is priced here"),
        ({"option": "best-of"}, "is no option that is priced here; use basket"),
        ({"type": "call", "side": "put"}, "against the side"),
        ({"side": "sell", "notional": "-5"}, "give the sign once"),
        ({"rebate": "2"}, "no option here has one"),
        ({"weights": "1,1"}, "one number or two"),
        ({"strike %": "1.05"}, "may be a fraction"),
        ({"fixings": "3M"}, "a date or a period"),
        ({"fixings": "2026-06-18;1Y"}, "1 fixings are past, but `past` has 0"),
        ({"notional": "1m"}, "give a number"),
        ({"strike": "1\t5"}, "stands under no heading"),
    ],
)
def test_a_doubtful_row_is_flagged(one, cells, fault):
    assert fault in one(**cells).fault


def test_slips_of_unit_are_queried_unless_the_unit_is_spelt_out(one):
    assert "if that is days" in one(expiry="365").notes[0]
    assert "add up to 100" in one(weights="40;60").notes[0]
    assert not one(expiry="40Y").notes


def test_a_total_is_left_out_but_not_a_trade_of_that_name_and_a_bare_name_is_flagged(read):
    trades = read("name,assets,strike\nTotal,A,1\nBasket,,2\nEurope\nTotal,,3\n")
    assert [(one.name, bool(one.fault)) for one in trades] == [
        ("Total", False),
        ("Basket", False),
        ("Europe", True),
    ]


def test_columns_that_are_not_used_are_noted(read):
    notes = []
    (trade,) = read("id,name,strike,expiry,desk\n7,a,1,1,EQ\n", notes)
    assert trade.name == "a" and len(notes) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("notional", "notoinal"), "did you mean 'notional'?"),
        (CLEAN.replace("notional", "notional (mm)"), "names a unit"),
        (CLEAN.replace("notional", "KO level"), "give a barrier in the columns"),
        (CLEAN.replace("notional", "Strike"), "two columns give the strike"),
        (CLEAN.partition("\n")[0], "no trade follows the header"),
        ("name,spot,vol\nA,1,0.2", "found no header row"),
    ],
)
def test_a_doubtful_header_is_refused(read, content, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{re.escape(message)}"):
        read(content)
