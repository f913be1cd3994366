"""What a trade on A and B takes from the market's sheets, however they are written."""

import re

import pandas as pd
import pytest

import basketlab
from pipeline.base.errors import InputError
from pipeline.book.file import checked_book
from pipeline.book.market import Market

SPOTS = "ticker,spot\nA,100\nB,50\n"
MARKET = "ticker,spot,vol\nA,100,0.25\nB,50,0.3\n"


def assets(heading, a, b, *more, others="vol"):
    """A market with one further column, and with rows that the trade does not use."""
    rows = [f"A,100,0.25,{a}", f"B,50,0.3,{b}", *(f"Z{k},9,0.2,{x}" for k, x in enumerate(more))]
    return "\n".join([f"ticker,spot,{others},{heading}", *rows])


def vols(heading, *cells):
    return assets(heading, *cells, others="beta")


def curve(*quotes):
    return {"times": list(quotes[::2]), "values": list(quotes[1::2])}


def cash(*paid):
    return {"times": list(paid[::2]), "amounts": list(paid[1::2])}


@pytest.fixture
def read(tmp_path):
    """The trade's value of a key, its notes, and those of the file."""

    def read(key, market, sheet=None):
        (tmp_path / "m.csv").write_text(market, "utf-8")
        (tmp_path / "x.csv").write_text(sheet or "", "utf-8")
        keys = {"assets": "m.csv", "valuation_date": "2026-12-18"} | (
            {key: "x.csv"} if sheet else {}
        )
        notes = []
        found = Market(checked_book(keys, "b"), tmp_path, ["A", "B"], notes)
        rows = found.rows(["A", "B"])
        return found.keys(rows).get(key), " ".join(found.notes_on(rows)), " ".join(notes)

    return read


COLUMNS = [
    ("vols", vols("vol", 25, 30), [0.25, 0.3]),
    ("vols", vols("vol", 25, "30%", 1e6), [0.25, 0.3]),
    ("vols", vols("vol", 0.25, 0.3, 25, 30, 35), [0.25, 0.3]),
    ("vols", vols("vol (%)", 25, 30, 0.2), [0.25, 0.3]),
    ("vols", vols("Vol pct", 25, 30), [0.25, 0.3]),
    ("vols", vols("vol (bps)", 2500, "30%"), [0.25, 0.3]),
    ("vols", vols("vol (decimal)", 0.25, "30 pct"), [0.25, 0.3]),
    ("vols", vols("vol (100%)", 0.25, 0.3), [0.25, 0.3]),
    ("vols", "ticker,spot,vol\n,USD,%\nA,100,25\nB,50,30\n", [0.25, 0.3]),
    ("dividends", assets("div yield", 0.28, 3.4), [0.0028, 0.034]),
    ("dividends", assets("DVD_YLD", 0.03, 3.4), [0.0003, 0.034]),
    ("dividends", assets("yield", 0.02, 0.2, 3.4, 2.2, 1), [0.0002, 0.002]),
    ("dividends", assets("dividend", 0.02, 0.03, 5), [0.02, 0.03]),
    ("dividends", assets("yield", 0.12, 0.1, 2.5), [0.0012, 0.001]),
    ("dividends", assets("dividend", 0.02, "3.4%"), [0.02, 0.034]),
    ("dividends", assets("dividend (bp)", 28, "3.4%"), [0.0028, 0.034]),
    ("dividends", assets("dividend", "28bps", "340 bp"), [0.0028, 0.034]),
    ("dividends", assets("Div yield (per cent)", 0.28, 0.2), [0.0028, 0.002]),
    ("dividends", assets("Dividend (p.a.)", 0.02, 0.03), [0.02, 0.03]),
    ("dividends", assets("Dividend (USD)", "2%", 0, 0.26), [0.02, 0]),
    ("dividends", assets("Dividend yield (USD)", 0.02, 0.03), [0.02, 0.03]),
    ("dividends", assets("Dividend (USD),DVD_YLD", "0.26,1.5", "1,2"), [0.015, 0.02]),
    ("dividends", assets("dividend", "N/A", "#N/A N/A", "#REF!"), [0, 0]),
    ("spots", MARKET + "Z,10,0.2\nZ,11,0.2\n,5,0.2\nY,1,5,0,2\nTech\n", [100, 50]),
    ("spots", MARKET + "a,100,0.25\n", [100, 50]),
    ("spots", "name,ticker,spot,vol\nAlpha,A,100,0.2\nAlpha,B,50,0.2\n", [100, 50]),
    ("spots", "ticker,Spot USD,vol\nA,100,0.2\nB,50,0.2\n", [100, 50]),
    ("spots", assets("Price EUR", 90, 45), [100, 50]),
    ("spots", assets("weight", "N/A", 1, 1), [100, 50]),
    ("spots", assets("theta", "N/A", "N/A"), [100, 50]),
    ("spots", assets("borrow", 0, "", "2%"), [100, 50]),
    (
        "spots",
        assets("Next ex-div,Dividend policy,Lending desk", "46400,Tier 1,NY1", ",,"),
        [100, 50],
    ),
    ("dividends", assets("Dividend (c.c.)", 0.02, 0.03), [0.02, 0.03]),
    ("dividends", assets("Yield (points)", 0.2, 0.3), [0.002, 0.003]),
    ("spots", assets("Ex-div date", "2027-01-05", "2027-02-01"), [100, 50]),
]
LONG = "ticker,tenor,vol\nA,1Y,0.25\nB,2Y,0.3\nA,6M,0.2\n"
VOLS = [curve(0.5, 0.2, 1, 0.25), curve(2, 0.3)]
PAIR = [[1, 0.5], [0.5, 1]]
TABLES = [
    ("vols", LONG, VOLS),
    ("vols", LONG + "Z,soon,#N/A\nZ,1Y,0,2\nA,1Y,0.25\nB,3Y,N/A\n", VOLS),
    ("vols", LONG + "A,2026-11-20,0.9\n", VOLS),
    ("vols", LONG.replace("ticker", "Equity"), VOLS),
    ("vols", LONG.replace("vol", "value"), VOLS),
    ("vols", "Vols\n\nIV;Expiry Date;RIC\n25;18.12.2027;A\n30;2Y;B\n20;6M;A\n", VOLS),
    ("vols", ",date,ticker,months,vol\n0,x,A,12,25%\n1,x,B,24,30%\n2,x,A,6,20%\n", VOLS),
    ("vols", "ticker,tenor,strike,vol\nA,1Y,ATM,0.25\nB,2Y,100%,0.3\nA,6M,1,0.2\n", VOLS),
    ("vols", ",,0\nA,1Y,0.25\nB,2Y,0.3\nA,6M,0.2\n", VOLS),
    ("vols", "tenor,name,vol\n1Y,ATM,0.3\n", curve(1, 0.3)),
    ("vols", "ticker,vol\nB,0.3\nA,0.25\n", [0.25, 0.3]),
    ("vols", "Vol (%),6M,1Y,2Y\nA,20,25,N/A\nB,,,30\nZ,1,2,3,4\n", VOLS),
    ("vols", "tenor,A,B\n6M,20,\n1Y,25,NaN\n2Y,,30\n", VOLS),
    ("dividends", "ticker,tenor,dividend\nB,1Y,2%\n", [0, curve(1, 0.02)]),
    ("dividends", "ticker,1Y\nA,1%\nB,2%\n", [curve(1, 0.01), curve(1, 0.02)]),
    ("dividends", "tenor,A yield,B yield\n1Y,0.28,3.4\n", [curve(1, 0.0028), curve(1, 0.034)]),
    ("rate", "tenor,rate\n1Y,0.3\n2Y,0.9\n", curve(1, 0.003, 2, 0.009)),
    ("rate", "tenor,Rate bps\n1Y,30\n2Y,-5\n", curve(1, 0.003, 2, -0.0005)),
    ("rate", "tenor,rate,unit\n1Y,0.3,%\n2Y,0.4,%\n", curve(1, 0.003, 2, 0.004)),
    ("rate", "tenor,ticker,rate\n1Y,USSO1,3%\n2Y,USSO2,4%\n", curve(1, 0.03, 2, 0.04)),
    ("rate", "ccy,tenor,rate\nUSD,1Y,3%\nUSD,2Y,4%\n", curve(1, 0.03, 2, 0.04)),
    ("rate", "ticker,tenor,rate,vol\nA,1Y,3%,20%\nB,1Y,3%,30%\n", curve(1, 0.03)),
    ("correlation", "asset1,asset2,correlation\nB,A,0.5\nA,Z,#N/A\nZ,Z,7\n", PAIR),
    ("correlation", "Ticker 1;Ticker 2;Corr (%)\nA;B;50\nB;A;50\nA;A;100\n", PAIR),
    ("correlation", "from,to,rho,window\nA,B,50,250\nA,Z,30,250\n", PAIR),
    ("correlation", "A,B,0.5\n", PAIR),
    ("correlation", ",,0\nA,A,1.0\nA,B,0.5\nB,A,0.5\nB,B,1.0\n", PAIR),
    ("correlation", ",level_0,level_1,0\n0,A,B,0.5\n1,A,Z,0.1\n", PAIR),
    ("correlation", "correlation,A,B\nA,1,0.5\nB,0.5,1\n", PAIR),
    ("correlation", ",A,B\nA,100,50\nB,50,100\n", PAIR),
    ("correlation", "100,50\n50,100\n", PAIR),
    ("correlation", ",A,B\nA,100,\nB,50%,100\n", PAIR),
    ("correlation", ",A,B\nA,,\nB,50,\n", PAIR),
    ("correlation", ",A,B\nA,1,N/A\nB,0.5,1\n", PAIR),
    ("correlation", ",A,B,Z,Z\nA,1\nB,0.5,1\nZ,0,0,1\nZ,0,0,1,1\nY,0,0,0,0\n", PAIR),
    ("correlation", ",A,B,Z\nA,1,0.5,0\nB,0.5,1,0\nB,0.5,1,0\n", PAIR),
]
HEAD = "ticker,ex date,amount"
PAID = [cash(0.5, 2.5, 1, 3), 0]
SCHEDULES = [
    (MARKET, f"{HEAD}\nA,2027-12-18,3\nZ,?,?\nA,6M,2.5\nA,2026-06-01,N/A\nA,2026-12-18,9\n", PAID),
    (MARKET, f"{HEAD}\nA,1,1\nA,0.5,2.5\nA,1Y,2\n", PAID),
    (MARKET, "Pay Date,Ex-Date,Security,Dividend\n2Y,1Y,A,$3\n1Y,6M,A,2.5 USD\n", PAID),
    (MARKET, "ticker,date,Dividend (USD)\nA,1Y,3\nA,6M,2.5\n", PAID),
    (MARKET, f"{HEAD} (cents)\nA,1Y,300\nA,6M,$2.50\n", PAID),
    (MARKET, f"{HEAD}\nA,1Y,300c\nA,6M,2.5\n", PAID),
    (MARKET, "ex date,A,Z\n1Y,3,1\n6M,2.5,\n3M,,1\n", PAID),
    (assets("ccy", "GBP", "GBP"), f"{HEAD},ccy\nA,1Y,300,GBp\nA,6M,2.5,GBP\n", PAID),
    (assets("ccy", "GBp", "GBP"), f"{HEAD},ccy\nA,1Y,3,GBX\nA,6M,0.025,GBP\n", PAID),
    (assets("dividend", "#N/A", "2%"), f"{HEAD}\nA,1Y,3\n", [cash(1, 3), 0.02]),
    (assets("DVD_YLD", 3.1, 2), f"{HEAD}\nA,1Y,3\nB,2026-01-05,1\n", [cash(1, 3), 0.02]),
    (MARKET, f"{HEAD}\n", [0, 0]),
    (MARKET, f"{HEAD},unit\nA,1Y,300,cents\nB,N/A,N/A,\n", [cash(1, 3), 0]),
]


@pytest.mark.parametrize(("key", "market", "expected"), COLUMNS)
def test_a_column_is_read_in_its_unit_whatever_other_rows_hold(read, key, market, expected):
    assert read(key, market)[0] == expected


@pytest.mark.parametrize(("key", "sheet", "expected"), TABLES)
def test_a_table_is_read_in_any_layout_and_unit(read, key, sheet, expected):
    assert read(key, SPOTS if key == "vols" else MARKET, sheet)[0] == expected


@pytest.mark.parametrize(("market", "sheet", "expected"), SCHEDULES)
def test_the_cash_dividends_to_come_are_read_in_the_spots_unit(read, market, sheet, expected):
    assert read("dividends", market, sheet)[0] == expected


REFUSED = [
    ("dividends", assets("yield", 0.12, 0.02, 0.03, 2.5), None, "leaves the unit open"),
    ("dividends", assets("Dividend (USD)", 0.26, 0.1), None, "an amount of money"),
    ("dividends", assets("Dividend USD", 0.26, 0.1), None, "an amount of money"),
    ("dividends", assets("Div (cents)", 0.1, 0.1), None, "an amount of money"),
    ("dividends", assets("Dividend (per share)", 0.1, 0.1), None, "an amount of money"),
    ("dividends", assets("dividend", "2%", "$0.26"), None, "an amount of money"),
    ("dividends", assets("Dividend (index points)", 12, 30), None, "an amount of money"),
    ("rate", MARKET, "name,tenor,rate\nUSD,1Y,4%\nEUR,2Y,2%\n", "different rates for USD, EUR"),
    ("dividends", MARKET, f"{HEAD},proportional\nA,1Y,1,1%\n", "has a proportional part"),
    ("dividends", assets("DPS", 0.26, 0), None, "'DPS' is 0.26, which is not used"),
    ("dividends", assets("Div/Share", 0.26, 0), None, "'Div/Share' is 0.26, which is not used"),
    ("dividends", assets("dividend", 0.26, 3.4), None, "leaves the unit open"),
    ("dividends", assets("yield", 0.02, 3.4), None, "leaves the unit open"),
    ("dividends", assets("DVD_YLD", 0.28, 0), None, "leaves the unit open"),
    ("dividends", assets("dividend", "#N/A", 0), None, "'dividend' is '#N/A'"),
    ("vols", vols("vol", 0.25, 30, 35), None, "among numbers in per cent"),
    ("vols", vols("vol (bp)", 80, 90), None, "may be a fraction"),
    ("vols", vols("vol (x100)", 0.2, 0.3), None, "names a unit"),
    ("spots", MARKET.replace("spot", "spot (k)"), None, "names a unit"),
    ("spots", MARKET + "A,101,0.25\n", None, "row 4: 'A' is also in row 2"),
    ("spots", assets("Borrow cost", "50bp", 0), None, "include it in the dividend yield"),
    ("spots", assets("Repo (%)", 0, -0.2), None, "row 3: 'Repo (%)' is -0.2"),
    ("spots", assets("rate", "3%", "3%"), None, "give it as the key `rate`"),
    ("vols", SPOTS, "ticker,tenor,vol\nA,1Y,0.2\nA,2Y,0.2\n", "no row gives the vols of 'B'"),
    ("vols", SPOTS, "ticker,tenor,vol\nY,1Y,0.2\nZ,2Y,0.2\n", "match none of the assets"),
    ("vols", SPOTS, LONG + ",2Y,0.3\n", "row 5: has no ticker"),
    ("vols", SPOTS, "ticker,tenor,delta,vol\nA,1Y,25,0.3\nA,1Y,50,0.2\n", "a second quote"),
    ("vols", SPOTS, "ticker,tenor,90%,100%\nA,1Y,0.3,0.2\nB,1Y,0.3,0.2\n", "found no table"),
    ("vols", SPOTS, "dividend,1Y,2Y\nA,2%,2%\nB,1%,1%\n", "found no table"),
    ("rate", MARKET, "ccy,tenor,rate\nUSD,1Y,4%\nEUR,2Y,2%\n", "different rates for USD, EUR"),
    ("rate", MARKET, "ticker,tenor,rate\nA,1Y,4%\nB,2Y,2%\n", "different rates for A, B"),
    ("rate", MARKET, "tenor,rate (simple)\n1Y,4%\n", "compound continuously"),
    ("rate", MARKET, "tenor,rate,compounding\n1Y,4%,annual\n", "compound continuously"),
    ("correlation", MARKET, "asset1,asset2,corr\nA,Z,0.5\n", "no row gives the correlation"),
    ("correlation", MARKET, "asset1,asset2,corr\nA,B,0.5\nB,A,0.6\n", "differs from that in row 2"),
    ("correlation", MARKET, "asset1,asset2,covariance\nA,B,0.05\n", "one column 'correlation'"),
    ("correlation", MARKET, ",A,B\nA,100,0.5\nB,0.5,100\n", "in a unit that is open"),
    ("dividends", MARKET, "ticker,date,dividend\nA,2027-03-01,0.26\n", "leaves the unit open"),
    ("dividends", MARKET, "ticker,pay date,amount\nA,1Y,1\n", "has no columns 'ex date'"),
    ("dividends", MARKET, "ticker,ex date,yield\nA,6M,1%\nA,1Y,1%\n", "has no column 'amount'"),
    ("dividends", MARKET, "ex date,amount\n1Y,1\n", "has no column 'ticker'"),
    ("dividends", MARKET, f"{HEAD}\nA,1Y,2%\n", "give the money that one share gets"),
    ("dividends", MARKET, f"{HEAD}\nA,1Y,-2\n", "cannot be negative"),
    ("dividends", MARKET, f"{HEAD}\nA,1Y,\n", "'amount' is empty"),
    ("dividends", MARKET, f"{HEAD}\nA,2027,1\n", "the ex date is 2027, in years"),
    ("dividends", MARKET, f"{HEAD}\nA US Equity,1Y,1\nB,1Y,1\n", "may be the asset 'A'"),
    ("dividends", MARKET, f"{HEAD},type\nA,1Y,2,Stock Split\n", "is no cash dividend"),
    ("dividends", MARKET, f"{HEAD} (pence)\nA,1Y,7\n", "as the spot may be"),
    ("dividends", assets("ccy", "EUR", "EUR"), f"{HEAD},ccy\nA,1Y,1,USD\n", "the spot in EUR"),
]


@pytest.mark.parametrize(("key", "market", "sheet", "message"), REFUSED)
def test_what_would_give_another_market_is_refused(read, key, market, sheet, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(key, market, sheet)


NOTED = [
    ("dividends", assets("yield", 0.28, 3.4), None, "row 2: 'yield' is read as 0.28%"),
    ("dividends", assets("dividend", 0.26, 0), None, "is read as 26%, which is unusually high"),
    ("dividends", assets("dividend", "", 0), None, "row 2: a blank dividend is read as 0"),
    ("dividends", "Yields in %\n" + assets("yield", 0.1, 0), None, "are in per cent"),
    ("dividends", MARKET, "ticker,date,dividend\nA,1Y,0.1\n", "head the dates 'ex date'"),
    ("vols", SPOTS, "tenor,und,vol\n1Y,X,0.2\n2Y,Y,0.3\n", "one curve for all assets"),
    ("vols", SPOTS, LONG + "A US,3Y,0.2\n", "row 5: 'a us' may be the asset 'A'"),
    ("spots", assets("Initial level", 90, 60), None, "give it as a term of the trade"),
    ("spots", assets("multiplier", 1, 100), None, "row 3: 'multiplier' is 100"),
    ("vols", SPOTS, "ticker,tenor,strike,vol\nA,1Y,90%,0.3\nB,1Y,90%,0.2\n", "serves all strikes"),
    ("rate", MARKET, "tenor,rate,dividend\n1Y,3%,5%\n", "name this sheet as `dividends` too"),
    ("rate", MARKET, "tenor,rate,repo\n1Y,3%,1%\n", "'repo' is not used"),
    ("rate", MARKET, "tenor,type,rate\n5Y,Swap,3%\n", "not bootstrapped"),
    ("dividends", MARKET, f"{HEAD}\nA,1Y,1\n", "no dividend to come for B"),
    ("dividends", MARKET, f"{HEAD}\nA,1Y,26\n", "is 26% of the spot"),
    ("dividends", MARKET, f"{HEAD}\nA,1Y,1\nA,1Y,1\n", "repeats another row"),
    ("dividends", assets("yield", "1%", 0), f"{HEAD}\nA,1Y,1\n", "take the place of its yield"),
]


@pytest.mark.parametrize(("key", "market", "sheet", "note"), NOTED)
def test_what_is_only_doubtful_is_noted_on_the_trade(read, key, market, sheet, note):
    assert note in read(key, market, sheet)[1]


def test_a_doubt_on_another_asset_is_no_note_of_this_trade(read):
    assert read("dividends", assets("dividend", 0.01, 0.02, "", 0.26))[1] == ""


def test_a_curve_that_nothing_reads_is_named(read):
    assert "'A vol' are not used" in read("rate", MARKET, "tenor,rate,A vol\n1Y,3%,20%\n")[2]


@pytest.mark.parametrize("saved", [False, True])
def test_long_tables_may_be_data_frames_or_share_a_workbook(tmp_path, saved):
    """A call that is struck at 0 is worth the spots, less the dividends that come before it."""
    day = pd.Timestamp("2026-12-18")
    frames = {
        "assets": {"ticker": ["A", "B"], "spot": [100, 50]},
        "vols": {"ticker": ["A", "B"], "expiry": ["1Y", "2Y"], "vol": [0.2, 0.3]},
        "correlation": {"asset1": ["B"], "asset2": ["A"], "correlation": [0.5]},
        "dividends": {
            "ticker": "A",
            "ex_date": day + pd.to_timedelta([-9, 90, 400], "D"),
            "amount": 2,
        },
        "trades": {"assets": ["A;B"], "weights": ["1;1"], "strike": [0], "expiry": ["1Y"]},
    }
    book = {key: pd.DataFrame(columns) for key, columns in frames.items()}
    if saved:
        with pd.ExcelWriter(path := tmp_path / "all.xlsx") as workbook:
            for k, frame in enumerate(book.values()):
                frame.to_excel(workbook, sheet_name=f"Sheet{k}", index=False)
        book = dict.fromkeys(book, path)
    with pytest.warns(UserWarning, match="no dividend to come for B"):
        trades = basketlab.price_book(book | {"valuation_date": "2026-12-18"})["trades"]
    assert trades.price.item() == pytest.approx(148)


def test_a_trade_that_outlives_the_listed_dividends_is_told_so(price):
    trades = "name,assets,strike,expiry\nshort,A,100,1Y\nlong,A,100,3Y\n"
    paid = f"{HEAD}\nA,3M,1\nA,9M,1\n"
    short, long = price(trades, "--json", more='dividends = "d.csv"', d_csv=paid).rows
    assert not short["notes"] and "dividends of A end 2.2 years before" in long["notes"][0]


def test_a_note_may_have_as_many_dates_as_the_engine_takes(price):
    head = "name,option,assets,expiry,fixings,trigger,coupon,protection,barrier dates\n"
    (row,) = price(f"{head}n,autocallable,A;B;C,5Y,5,1,0.05,0.6,7000\n", "--json", status=1).rows
    assert "exceed the limit of 20,000" in row["reason"]
