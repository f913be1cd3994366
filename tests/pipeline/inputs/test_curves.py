import re
from datetime import date

import openpyxl
import pytest

from pipeline.base.errors import InputError
from pipeline.inputs.assets import Assets
from pipeline.inputs.market_sheets import of_all, read_sources

NAMES = [["A", "B Corp"]]
RATE = {"times": [0.25, 2], "values": [0.03, 0.035]}
VOLS = [{"times": [0.25, 2], "values": [0.2, 0.22]}, {"times": [2], "values": [0.3]}]
ALL = "tenor,rate,B Corp vol,A vol,A div,B Corp div\n3M,3%,,20%,1%,0\n2Y,3.5%,30%,22%,1%,2%\n"


def read_curves(folder, name, key, namings, notes, today=None):
    sources = read_sources(folder, {key: name}, Assets(namings), (), notes, (today, None))
    return of_all(sources[key], notes)


@pytest.fixture
def read(tmp_path):
    def read(text, key, notes=None):
        (tmp_path / "k.csv").write_text(text)
        notes = [] if notes is None else notes
        return read_curves(tmp_path, "k.csv", key, NAMES, notes, date(2026, 12, 18))

    return read


@pytest.mark.parametrize(
    "text",
    [
        ALL,
        "years,rate\n2,0.035\n0.25,0.03\n",
        "Term;Zero Rate (%)\n3 months;3\n2 years;3,5\n",
        "months,USD rate\n3,3%\n24,3.5%\n",
        "Curve of 18 December\n\n,SOFR\n3M,3%\n2Y,3.5%\nSource: the desk\n",
        "rate,discount factor,maturity\n3%,0.99,3M\n3.5%,0.93,2028-12-17\n",
        "tenor,3M,2Y\nrate,3%,3.5%\n",
        "years,0.25,2\nrate,3%,3.5%\n",
    ],
)
def test_every_layout_gives_the_rate(read, text):
    assert read(text, "rate") == RATE


@pytest.mark.parametrize(
    "text",
    [
        ALL,
        "tenor,X,b corp,A\n3M,#N/A,,0.2\n2Y,,0.3,0.22\n",
        "tenor,vol_A (%),vol_B Corp (%)\n3M,20,-\n2Y,22,30\n",
        "ticker,3M,2Y\nB Corp,,30%\nA,20%,22%\n",
    ],
)
def test_every_layout_gives_the_vols_in_the_order_of_the_assets(read, text):
    assert read(text, "vols") == VOLS


def test_one_sheet_holds_several_keys_and_one_column_may_serve_all_assets(read):
    assert [curve["values"] for curve in read(ALL, "dividends")] == [[0.01, 0.01], [0, 0.02]]
    text = "tenor,A,B Corp,dividend\n3M,20%,,3%\n2Y,22%,30%,3.5%\n"
    assert read(text, "dividends") == RATE and read(text, "vols") == VOLS


def test_a_workbooks_titles_say_what_its_sheets_hold(tmp_path):
    book = openpyxl.Workbook()
    for title, value in (("Dividends", 0.01), ("Vols", 0.2)):
        page = book.create_sheet(title)
        page.append(["tenor", *NAMES[0]])
        page.append(["1Y", value, value])
    book.save(tmp_path / "m.xlsx")
    assert read_curves(tmp_path, "m.xlsx", "vols", NAMES, [])[1]["values"] == [0.2]
    assert read_curves(tmp_path, "m.xlsx", "dividends", NAMES, [])[1]["values"] == [0.01]


def test_tenors_that_may_be_days_are_queried(read):
    notes = []
    read("tenor,rate\n30,3%\n90,3%\n", "rate", notes)
    assert "read as years" in notes[0]


@pytest.mark.parametrize(
    ("text", "key", "message"),
    [
        ("tenor,rate\n1Y,300\n", "rate", "row 2: 'rate' is 300, which is 30000%"),
        ("tenor,rate %\n1Y,0.03\n", "rate", "may be a fraction"),
        ("tenor,rate (daily)\n1Y,0.0001\n", "rate", "names a unit"),
        ("tenor,rate\n365,3%\n", "rate", "if that is days, write 1"),
        ("tenor,rate\n12M,3%\n1Y,4%\n", "rate", "row 3: the tenor 1y is past or taken"),
        ("tenor,rate\n1Y,3%\nsoon,4%\n", "rate", "row 3: the tenor is 'soon'"),
        ("tenor,rate\n1Y,3%\n2Y,0,04\n", "rate", "stands under no heading"),
        ("tenor,discount factor\n1Y,0.4\n", "rate", "found no table of tenors with"),
        ("tenor,forward rate\n1Y,4%\n", "rate", "found no table of tenors with"),
        ("tenor,USD rate,EUR rate\n1Y,4%,2%\n", "rate", "two columns give the rate"),
        ("tenor,A\n1Y,20%\n", "rate", "found no table of tenors with"),
        ("tenor,A\n1Y,20%\n", "vols", "no column gives the vols of 'B Corp'"),
        ("tenor,A,B Corp,A div\n1Y,20%,25%,1%\n", "dividends", "no column gives the dividends of"),
        ("tenor,A,B Corp\n1Y,20%,#N/A\n", "vols", "row 2: 'B Corp' is '#N/A'"),
    ],
)
def test_what_is_no_such_curve_is_refused(read, text, key, message):
    with pytest.raises(InputError, match=rf"k\.csv.*{re.escape(message)}"):
        read(text, key)
