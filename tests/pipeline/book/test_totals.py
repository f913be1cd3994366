import pandas as pd
import pytest

TRADES = """name,assets,strike,expiry,notional,desk,Ccy
a,A,100,1,10,Flow,USD
b,A;B,100,1,-5,Flow,usd
c,B,100,1,2,Exotics,EUR
lost,Q,100,1,2,Exotics,EUR
blank,B,90,1,1,,EUR
alone,Q,100,1,2,Rates,JPY
"""
ONE = "assets,strike,expiry\nA,100,1\nB,100,1\n"


def test_groups_add_up_their_trades_and_say_what_they_lack(price):
    more = 'group_by = "desk"\n[scenarios.up]\nspots = 0.1'
    shown = price(TRADES, "--greeks", "--output", "o.csv", status=1, more=more).out
    trades, greeks, moved, risk, groups = (
        pd.read_csv(f"o{x}.csv") for x in ("", "-greeks", "-scenarios", "-group_risk", "-groups")
    )
    flow, exotics, rates = (groups.set_index("desk").loc[x] for x in ("Flow", "Exotics", "Rates"))
    held = greeks[:3]
    assert flow.value == pytest.approx(trades.value[:2].sum())
    assert flow.value_error == pytest.approx(trades.value_error[:2].sum())
    assert flow.vega == pytest.approx(held.vega @ held.notional)
    assert flow.cash_delta == pytest.approx((held.delta * [95, 95, 100]) @ held.notional)
    assert flow["pnl up"] == pytest.approx(moved.pnl[:2].sum())
    delta = risk.set_index(["desk", "ticker"]).delta["Flow", "A"]
    assert delta == pytest.approx(held.delta[:2] @ held.notional[:2])
    assert (exotics.trades, exotics.left_out, exotics.note) == (1, 1, "no price for lost")
    assert pd.isna(rates.value) and pd.isna(groups.desk.iloc[-1]) and "(1 left out)" in shown


def test_a_book_is_grouped_by_several_columns_and_by_those_that_are_read(price):
    price(TRADES, "--output", "o.csv", status=1, more='group_by = ["ccy", "strike"]')
    groups = pd.read_csv("o-groups.csv")
    assert groups[["ccy", "strike", "trades"]].values.tolist()[:2] == [
        ["EUR", 90, 1],
        ["EUR", 100, 1],
    ]


def test_an_unknown_column_to_group_by_is_refused(price):
    assert "did you mean 'desk'" in price(TRADES, status=2, more='group_by = ["deks"]').err


@pytest.mark.parametrize(
    ("trades", "codes", "mixed"),
    [
        (TRADES, "CHF CHF", "EUR, USD"),
        (ONE, "GBP GBp", "GBP, GBP hundredths"),
        (ONE, "USD usd", None),
    ],
)
def test_totals_over_several_currencies_get_a_warning(price, trades, codes, mixed):
    market = "ticker,spot,vol,currency\nA,95,20%,{}\nB,100,25%,{}\n".format(*codes.split())
    said = price(trades, m_csv=market, status=int(trades == TRADES)).err
    warning = "Warning: the totals add up several currencies"
    assert f"{warning} ({mixed})" in said if mixed else warning not in said
