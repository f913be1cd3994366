"""`price_book` on DataFrames, against the engine on the same numbers."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import basketlab
from basketlab import Asian, Basket, BlackScholes, Curve, InputError, price, price_book

NAMES = ["A", "B", "C"]
MATRIX = pd.DataFrame([[1, 0.2, 0.4], [0.2, 1, 0.6], [0.4, 0.6, 1]], NAMES, NAMES)
MARKET = pd.DataFrame({"ticker": NAMES, "spot": [95, 100, 1.125], "vol": [0.2, 0.25, 0.3]})
MODEL = BlackScholes(MARKET.spot.values, MARKET.vol.values, MATRIX.values, 0.03)
TRADE = {"name": "t", "assets": "A;B;C", "weights": "1;-1;10", "strike": 5, "expiry": 1}
SPREAD = Basket(5, 1, [1, -1, 10])


def tables(trades=(TRADE,), greeks=False, **keys):
    trades = trades if isinstance(trades, pd.DataFrame) else pd.DataFrame(list(trades))
    usual = {"assets": MARKET, "correlation": MATRIX, "rate": 0.03, "trades": trades}
    return price_book(usual | {"valuation_date": date(2026, 12, 18)} | keys, greeks)


def priced(*arguments, **keys):
    return tables(*arguments, **keys)["trades"].price.tolist()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"assets": MARKET.set_index("ticker")},
        {"assets": MARKET.set_index("ticker", drop=False)},
        {"assets": MARKET.set_index("ticker").rename_axis(None)},
        {"assets": MARKET.iloc[[2, 0, 1]]},
        {"assets": MARKET.convert_dtypes()},
        {"assets": MARKET.astype({"ticker": "category", "vol": "float32"})},
        {"assets": MARKET.assign(vol=["20%", "25%", "30%"])},
        {"correlation": MATRIX.iloc[[2, 0, 1], [1, 2, 0]]},
        {"correlation": MATRIX.rename_axis("ticker")},
        {"correlation": MATRIX.where(np.tri(3, dtype=bool))},
        {"correlation": MATRIX.values},
        {"correlation": pd.DataFrame(MATRIX.values)},
        {"valuation_date": pd.Timestamp("2026-12-18 17:30")},
        {"rate": np.float64(0.03), "seed": None},
    ],
)
@pytest.mark.filterwarnings("ignore:.*its labels only count")
def test_a_market_in_any_usual_form_gives_the_engines_price(keys):
    assert priced(**keys) == [price(SPREAD, MODEL).value]


@pytest.mark.parametrize(
    "cells",
    [
        {"assets": ["A", "B", "C"], "weights": np.array([1.0, -1.0, 10.0])},
        {"assets": ("C", "A", "B"), "weights": [10, 1, -1]},
        {"expiry": pd.Timestamp("2027-12-18")},
        {"expiry": pd.Timestamp("2027-12-18 09:00", tz="Asia/Tokyo")},
        {"expiry": date(2027, 12, 18)},
        {"expiry": "1Y", "digital": False, "barrier": np.nan, "fixings": None, "past": pd.NA},
    ],
)
def test_a_cell_may_hold_a_list_a_date_or_nothing(cells):
    assert priced([TRADE | cells]) == pytest.approx([price(SPREAD, MODEL).value], rel=2e-6)


def test_numbers_may_be_tickers_and_years():
    codes = [7203, 6758, 9984]
    market = MARKET.drop(columns="ticker").set_axis(codes)
    matrix = MATRIX.set_axis(codes).set_axis(codes, axis=1).iloc[::-1, ::-1]
    rates = pd.DataFrame({"rate": [0.02, 0.04]}, pd.Index([1, 3], name="years"))
    trade = TRADE | {"assets": codes, "expiry": 2}
    model = BlackScholes(MODEL.spots, MODEL.vols, MODEL.correlation, Curve([1, 3], [0.02, 0.04]))
    expected = price(Basket(5, 2, [1, -1, 10]), model).value
    assert priced([trade], assets=market, correlation=matrix, rate=rates) == [expected]


def test_a_list_of_one_date_is_no_count_and_three_decimals_are_no_thousands():
    trade = {"option": "asian", "assets": "A", "weights": [1.125], "strike": 100, "fixings": [2]}
    expected = price(Asian(100, [2], weights=[1.125]), BlackScholes(95, 0.2, 1, 0.03)).value
    assert priced([trade]) == pytest.approx([expected], rel=1e-12)


def test_the_tables_have_their_types_and_a_bad_trade_is_a_warning():
    trades = [TRADE | {"notional": -2}, TRADE | {"name": "bad", "assets": "A;B;X"}]
    with pytest.warns(UserWarning) as caught:
        found = tables(trades, greeks=True)
    assert "bad (row 3): the DataFrame of assets has no asset 'X'" in str(caught[0].message)
    good, bad = found["trades"].itertuples()
    assert good.value == -2 * price(SPREAD, MODEL).value and good.converged
    assert np.isnan(bad.price) and not bad.converged and "no asset 'X'" in bad.note
    delta = found["greeks"].set_index("ticker").delta
    assert delta.to_dict() == dict(zip(NAMES, basketlab.greeks(SPREAD, MODEL).delta, strict=True))
    assert found["totals"].left_out.dtype == int and found["totals"].left_out[0] == 1


def test_a_file_is_priced_and_written_as_by_the_command(checkout, tmp_path, capsys):
    first = price_book(checkout / "studies" / "trades.toml", output=tmp_path / "o.csv")["trades"]
    written = pd.read_csv(tmp_path / "o.csv", dtype=str)
    assert first.value.tolist() == list(map(float, written.value)) and len(first) == 11
    again = price_book(str(checkout / "studies" / "trades.toml"), output=tmp_path / "o.csv")
    assert again["trades"].equals(first) and "11 of 11 are taken" in capsys.readouterr().err


def test_options_take_a_frame_of_assets_and_a_client(cluster):
    keys = {"assets": MARKET, "correlation": MATRIX, "rate": 0.03, "maturity": 1}
    options = [{"strike": 5, "weights": [1, -1, 10]}]
    found = price_book(keys | {"options": options}, client=cluster.client)
    assert found["trades"].price.tolist() == [price(SPREAD, MODEL).value]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vols": MARKET.set_index("ticker").vol}, "vols is a Series"),
        ({"spots": MARKET}, "spots is a DataFrame"),
        ({"trades": pd.DataFrame()}, "the DataFrame of trades: found no header"),
        ({"assets": pd.concat({"x": MARKET}, axis=1)}, "several rows of headings"),
        ({"corelation": 0.5}, "did you mean 'correlation'"),
    ],
)
def test_a_faulty_key_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        tables(**keys)


@pytest.mark.parametrize(
    "call", [{"book": MARKET}, {"rtol": 0}, {"greeks": ["delta"]}, {"workers": 0}, {"client": "x"}]
)
def test_a_faulty_argument_is_named(call):
    with pytest.raises(InputError, match=f"^{next(iter(call))} "):
        price_book(**{"book": {}} | call)
