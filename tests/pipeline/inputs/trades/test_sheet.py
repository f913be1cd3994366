import re
from datetime import datetime

import openpyxl
import pytest

from pipeline.base.errors import InputError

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
        ({"strike %": "105"}, {"strike": "105%"}),
        ({"strike": "ATM"}, {"strike": "100%"}),
        ({"option": "Asian basket"}, {"option": "asian"}),
        ({"barrier": "N/A", "barrier kind": "n.a.", "monitoring": "\u2014", "past": "none"}, {}),
        ({"barrier": "0", "coupon": "0%", "KI": "no"}, {}),
        ({"past": "101,102,103"}, {"past": [101, 102, 103]}),
        ({"past": "[97, 99]"}, {"past": [97, 99]}),
        ({"fixings": "2027-06-18, 2027-12-18"}, {"fixings": [182 / 365, 1]}),
        (
            {"initial": "125, 50", "Knocked In": "2026-11-02"},
            {"initial": [125, 50], "knocked_in": True},
        ),
        ({"Weight 1": "1", "Weight 2": "-2", "Weight 3": "N/A"}, {"weights": [1, -2]}),
        (
            {"settings trigger": "105%", "settings mode": "none"},
            {"settings": {"trigger": 1.05, "mode": "none"}},
        ),
        (
            {"KI level": "60%", "monitoring": "at expiry"},
            {"barrier": {"level": "60%", "kind": "down-and-in", "dates": 1}},
        ),
        ({"memory": "1,0", "knocked out": "FALSE"}, {"memory": True, "knocked_out": False}),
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
        ({"side": "buy", "notional": "-5"}, "give the sign once"),
        ({"rebate": "2"}, "a term that is not priced"),
        ({"weights": "1,1"}, "one number or two"),
        ({"strike %": "1.05"}, "may be a fraction"),
        ({"fixings": "3M"}, "a date or a period"),
        ({"fixings": "2026-06-18;1Y"}, "1 fixings are past, but `past` has 0"),
        ({"notional": "#N/A"}, "give a number"),
        ({"expiry": "2027"}, "which is 2027 years"),
        ({"barrier dates": "continuous"}, "write daily"),
        ({"knocked in": "maybe"}, "write yes or no"),
        ({"coupon": "5%"}, "only an autocallable has"),
        ({"KO level": "130"}, "give down-and-out or up-and-out"),
        ({"barrier": "70", "barrier kind": "DI", "KO level": "130"}, "a second barrier"),
        ({"Underlying 1": "A", "Underlying 2": "B", "Weight 1": "1"}, "number 2 has no weight"),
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
    assert trade.name == "a" and notes[0].endswith("carried to the output: 'desk', 'id'")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("notional", "Strike"), "two columns give the strike"),
        (CLEAN.partition("\n")[0], "no trade follows the header"),
        ("name,spot,vol\nA,1,0.2", "found no header row"),
    ],
)
def test_a_doubtful_header_is_refused(read, content, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{re.escape(message)}"):
        read(content)


def test_numbered_underlyings_are_joined_also_as_pandas_heads_them(read):
    for header in ("Underlying 1,Underlying #2,Asset3", "Underlying,Underlying.1,Underlying.2"):
        trades = read(f"{header},strike\nA,B,N/A,1\nC,,,1")
        assert [trade.tickers for trade in trades] == [["A", "B"], ["C"]]


def test_a_second_column_fills_the_blanks_of_the_first(read):
    trades = read("strike,expiry,tenor\n1,2027-12-18,3Y\n1,,6M")
    assert [trade.keys["maturity"] for trade in trades] == [1, 0.5]


def test_sell_beside_a_negative_notional_is_sold_once(one):
    assert one(side="sell", notional="-5").notional == -5
    assert one(notional="5", position="Short").notional == -5


def test_two_numbers_or_one_with_a_decimal_comma(read):
    assert "one number or two" in read('strike,fixings,past\n100,4,"97,99"')[0].fault
    (trade,) = read("strike;fixings;past\n100,5;4;97,99")
    assert (trade.keys["past"], trade.notes) == ([97.99], [])


def test_a_list_with_commas_proves_no_decimal_comma(read):
    assert read('assets,weights,notional\nA;B,"1,2",1\nA,1,"1,000"')[1].notional == 1000


def test_what_is_assumed_of_a_date_is_the_trades_own_note(read):
    trades = read("strike,expiry\n1,46739\n1,46740\n1,03/04/2027\n1,25/12/2027")
    assert [len(trade.notes) for trade in trades] == [1, 1, 1, 0]
    assert "read as 2027-04-03" in trades[2].notes[0]


def test_columns_names_headings_and_so_finds_the_header(read):
    columns = {
        "Titel": "assets",
        "laufzeit": "expiry (months)",
        "Amt (k)": "notional",
        "K": "ignore",
    }
    (trade,) = read("Buch\nTitel;Laufzeit;Amt (k);K;Qty\nA;6;1,5;3;7", columns=columns)
    assert (trade.tickers, trade.keys, trade.notional) == (["A"], {"maturity": 0.5}, 1500)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Amt": "notional"}, "`columns` names 'Amt', which is no heading here"),
        ({"strike": "strik"}, "names no column; did you mean 'strike'"),
        ({"strike": "notional", "expiry": "notional"}, "two columns give the notional"),
    ],
)
def test_a_faulty_line_of_columns_is_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, columns=columns)


def test_a_long_table_of_vols_in_the_workbook_is_no_trade_sheet(tmp_path, read):
    book = openpyxl.Workbook()
    for page, last in ((book.active, "vol"), (book.create_sheet(), "strike")):
        page.append(["ticker", "expiry", last])
        page.append(["A", "1Y", 2])
    book.save(tmp_path / "t.xlsx")
    assert read(None, name="t.xlsx")[0].keys == {"maturity": 1, "strike": 2}
