import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((f"Notional {x}", "1.5") for x in ("($mm)", "(USD m)", "USDm", "MEUR", "in millions")),
        *((f"Notional {x}", "1500") for x in ("(k)", "('000)", "($000s)", "[x1000]", "(kEUR)")),
        *(("notional", x) for x in ("1.5m", "1500 K", "USD 1.5 million", "$1,500,000.00")),
        ("NotionalUSD", "1500000"),
        ("Notional (signed)", "1500000"),
        ("Notional (mm)", "1500k"),
    ],
)
def test_a_multiple_is_read_from_the_heading_or_the_cell(one, heading, cell):
    assert one(**{heading: cell}).notional == 1_500_000


@pytest.mark.parametrize(
    ("heading", "cell", "years"),
    [
        ("Tenor (weeks)", "26", 182 / 365),
        ("Tenor (M)", "18", 1.5),
        ("Days to expiry", "73", 0.2),
        ("Tenor (business days)", "126", 0.5),
        ("Tenor (months)", "2Y", 2),
        ("Expiry (mm/dd/yyyy)", "01/02/2027", 15 / 365),
    ],
)
def test_a_time_is_read_in_its_unit(one, heading, cell, years):
    assert one(expiry=None, **{heading: cell}).keys == {"maturity": pytest.approx(years)}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Strike (bps)", "10500"),
        ("Strike % of spot", "105"),
        ("strike", "10500bp"),
        ("K (%)", "105%"),
    ],
)
def test_a_share_is_read_in_its_unit(one, heading, cell):
    assert one(**{heading: cell}).keys["strike"] == "105%"


@pytest.mark.parametrize(
    ("heading", "cell", "fault"),
    [
        ("Notional (hundreds)", "5", 'columns = { "Notional (hundreds)" = "notional" }'),
        ("Strike (% fwd)", "105%", "says 'fwd'"),
        ("Strike (cents)", "10500", "says 'cents'"),
        ("strike", "25d", "a time, which the strike cannot be"),
        ("notional", "5%", "a percentage"),
        ("notional", "5 short", "give a number"),
        ("weights", "$100", "an amount of money"),
        ("Fixings (months)", "3", "a count or a time"),
        ("Tenor Unit", "M", "the unit of another column"),
    ],
)
def test_a_unit_that_is_not_read_stops_the_trade(one, heading, cell, fault):
    assert fault in one(**{heading: cell}).fault


def test_columns_settles_a_unit_that_is_not_known(one):
    assert one({"Notional (gross)": "notional"}, **{"Notional (gross)": "5"}).notional == 5


def test_units_above_the_table_are_queried_and_those_under_the_header_are_read(read):
    table = "strike,expiry,notional\n{}105,6,2\nTotal,,1000"
    assert '"notional (thousands)"' in read("All in USD '000\n" + table.format(""))[0].fault
    (trade,) = read("Russell 1000\n" + table.format("%,months,$mm\n"))
    assert (trade.keys, trade.notional) == ({"strike": "105%", "maturity": 0.5}, 2e6)


def test_a_workbooks_formats_and_epoch_are_units_too(tmp_path, read):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    rows = [
        [(45277, "General"), (1.5, "General")],  # 1462 days short of 46739
        [(12, '0 "months"'), (1_500_000, '$0.0,,"m"')],
        [(1, "0\\Y"), (1500, '0"k"')],
        [(1, "0.00"), (1_500_000, "#,##0,")],
    ]
    book.active.append(["expiry", "Notional (mm)"])
    for i, row in enumerate(rows, 2):
        for j, (value, form) in enumerate(row, 1):
            book.active.cell(i, j, value).number_format = form
    book.save(tmp_path / "t.xlsx")
    found = [(trade.keys["maturity"], trade.notional) for trade in read(None, name="t.xlsx")]
    assert found == [(1, 1_500_000)] * 4
