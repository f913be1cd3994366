from datetime import date

import pytest

from pipeline.base.errors import InputError
from pipeline.book.file import _in_years, checked_book


def test_dates_become_years_in_barrier_dates_and_in_dividends():
    day, today = date(2027, 12, 18), date(2026, 12, 18)
    keys = {"barrier_dates": [day, 2.0], "dividends": [{"times": [day], "amounts": [2.5]}, 0.01]}
    assert _in_years(keys, "", today) == {
        "barrier_dates": [1.0, 2.0],
        "dividends": [{"times": [1.0], "amounts": [2.5]}, 0.01],
    }


def test_one_column_to_group_by_needs_no_list():
    assert checked_book({"trades": "t.csv", "group_by": "desk"}, "p").group_by == ["desk"]


@pytest.mark.parametrize("keys", [{"group_by": ["desk"]}, {"columns": {"Amt": "notional"}}])
def test_columns_are_those_of_a_trade_sheet(keys):
    with pytest.raises(InputError, match="names columns of a trade sheet"):
        checked_book(keys, "p")
