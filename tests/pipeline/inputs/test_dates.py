from datetime import date

import pytest

from pipeline.base.errors import InputError
from pipeline.inputs.dates import Calendar
from pipeline.inputs.sheets import Sheet

TODAY = date(2026, 12, 18)


def years(cell, *others, notes=None, today=TODAY, day_first=None):
    sheet = Sheet("t.csv", {k: [one] for k, one in enumerate([cell, *others], 1)}, ".")
    return Calendar(sheet, [] if notes is None else notes, today, day_first).years(1, cell, "x")[0]


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-12-18", "2027/12/18", "2027.12.18", "20271218", 20271218.0, "2027年12月18日"),
        *("2027-12-18 00:00:00", "2027-12-18T17:30:00Z", "12/18/2027 12:00:00 AM"),
        *("18/12/2027", "12/18/2027", "18.12.2027", "18-12-27", "18. 12. 2027"),
        *("18-Dec-27", "18DEC2027", "18 December 2027", "Dec. 18, 2027", "2027-Dec-18"),
        *("Saturday, December 18th, 2027", "Sat 18 Dec 2027", "18th of December 2027"),
        *("46739", 46739.0, "1Y", "12m", "365 days", "1 year", "1", 1.0),
    ],
)
def test_a_year_from_today_in_every_spelling(cell):
    assert years(cell) == 1


@pytest.mark.parametrize(
    ("cell", "expected"), [("3M", 0.25), ("1Y6M", 1.5), ("2W", 14 / 365), ("O/N", 1 / 365)]
)
def test_tenors(cell, expected):
    assert years(cell) == pytest.approx(expected, rel=1e-15)


def test_the_order_of_day_and_month_comes_from_the_key_or_from_other_dates():
    notes = []
    assert years("01/02/2027", "25/12/2027", notes=notes) == 45 / 365
    assert "read as 1 February 2027" in notes[0]
    assert years("01/02/2027", "12/25/2027") == years("01/02/2027", day_first=False) == 15 / 365
    assert years("01/01/2027") == 14 / 365


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        (["01/02/2027"], {}, "day and month are ambiguous"),
        (["01/02/2027", "25/12/2027", "12/25/2027"], {}, "day and month are ambiguous"),
        (["12/25/2027"], {"day_first": True}, "no such day"),
        (["2027-02-30"], {}, "no such day"),
        (["Dec-27"], {}, "give a date such as"),
        (["50%"], {}, "give a date such as"),
        (["2027-12-18"], {"today": None}, "give a valuation_date"),
    ],
)
def test_what_is_no_one_day_is_refused(cells, settings, message):
    with pytest.raises(InputError, match=f"t.csv, row 1: .*{message}"):
        years(*cells, **settings)
