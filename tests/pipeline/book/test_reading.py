"""Trades whose terms depend on the market or on the file. A is at 95, and B at 100."""

import pytest

BARRIER = "barrier,barrier kind,barrier dates"


@pytest.fixture
def rows(price):
    def rows(sheet, status=0, **files):
        return price(sheet, "--json", "--rtol", "1e-3", status=status, **files).rows

    return rows


def test_shares_and_performances_refer_to_initial(rows):
    head = "option,side,assets,expiry,weights,strike,initial\n"
    cells = ("0.008;0.02,0.9,", "1/spot,90%,125;50", "1/initial,90%,125;50", ",90%,125;50")
    found = rows(head + "".join(f"worst-of,put,A;B,1Y,{x}\n" for x in cells))
    assert [row["value"] for row in found] == pytest.approx([found[0]["value"]] * 4, rel=1e-9)


def test_a_barrier_that_is_touched_or_over_leaves_the_option_or_nothing(rows):
    cells = (",,,,", "70,DI,4,yes,", "70,DO,2026-01-05;,,", "70,DO,4,,yes", "70,DI,2026-01-05;,,")
    head = f"assets,strike,expiry,{BARRIER},knocked in,knocked out\n"
    values = [row["value"] for row in rows(head + "".join(f"B,100,1Y,{x}\n" for x in cells))]
    assert values == pytest.approx([11.348477] * 3 + [0, 0])


def test_the_files_tables_fill_blank_cells(rows):
    more = 'barrier = { level = "80%", kind = "down-and-out", dates = 4 }\n'
    cells = ("90,DO,4", "90,,", "80,DO,2", ",,2", "none,,")
    sheet = f"assets,strike,expiry,{BARRIER}\n" + "".join(f"B,100,1Y,{x}\n" for x in cells)
    values = [row["value"] for row in rows(sheet, more=more)]
    assert values[0] == values[1] < values[2] == values[3] < values[4] == pytest.approx(11.348477)


def test_the_files_settings_fill_those_that_the_payoff_takes(rows):
    payoff = "def payoff(prices, a, b=0):\n    return a + b + 0 * prices[:, -1, 0]\n"
    sheet = "option,assets,expiry,settings a\np.py,B,1e-9,50%\n"
    (row,) = rows(sheet, more="settings = { a = 9, b = 2, c = 7 }\n", p_py=payoff)
    assert row["value"] == pytest.approx(2.5)


def test_money_is_a_count_only_where_the_option_pays_for_each_unit_of_it(rows):
    sheet = "option,assets,weights,strike,expiry,Notional ($k)\n"
    sheet += "basket,B,1/spot,100%,1Y,2\ndigital,B,,100,1Y,2\nbasket,B,,100,1Y,2\n"
    found = rows(sheet, status=1)
    assert [row["notional"] for row in found] == [2000, 2000, None]
    assert 'columns = { "Notional ($k)" = "notional" }' in found[2]["reason"]
    for target, count in (("notional", 2000), ("amount", 20)):
        found = rows(sheet, more=f'columns = {{ "Notional ($k)" = "{target}" }}\n')
        assert [row["notional"] for row in found] == [2000, 2000, count]


def test_a_quantity_serves_beside_money(rows):
    (row,) = rows("assets,strike,expiry,Notional (USD),Quantity\nB,100,1Y,5000,50\n")
    assert row["notional"] == 50


@pytest.mark.parametrize(
    ("cells", "status", "said"),
    [
        ("worst-of,A;B,1/spot,100,,,", 1, "if 100% is meant"),
        ("basket,A;B,1/spot,100,,,", 1, "if 100% is meant"),
        ("asian,B,,100,2,1.01,", 1, "`past` has 1.01"),
        ("worst-of,A;B,,100%,,,250", 1, "give each its own"),
        ("worst-of,A;B,1/initial,100%,,,", 1, "`initial` is missing"),
        ("asian,B,,100,2,300,", 0, "`past` has 300"),
        ("basket,B,,1.05,,,", 0, "1.05% of today's level"),
        ("basket,A;B,1/spot,1,,,", 0, "performances are added up"),
        ("worst-of,A;B,0.008;0.02,100%,,,", 0, "seems to have begun"),
        ("worst-of,A;B,,100%,,,9500;100", 0, "1% of its `initial`"),
    ],
)
def test_a_level_far_from_the_market_is_queried_or_refused(rows, cells, status, said):
    (row,) = rows(f"option,assets,weights,strike,fixings,past,initial,expiry\n{cells},1Y\n", status)
    assert said in (row["reason"] if status else row["notes"][0])


def test_tickers_in_an_unknown_column_stop_a_trade_that_names_no_assets(rows):
    (row,) = rows(
        "strike,expiry,Instrument\n100,1Y,B\n", 1, m_csv="ticker,spot,vol\nA,9,.2\nB,9,.2"
    )
    assert 'columns = { "Instrument" = "assets" }' in row["reason"]
