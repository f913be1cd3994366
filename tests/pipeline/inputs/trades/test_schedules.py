from datetime import date, timedelta

import pytest

TODAY = date(2026, 12, 18)  # a Friday


@pytest.mark.parametrize(
    ("word", "days"),
    [
        ("monthly", "2027-01-15 2027-02-15 2027-03-15"),
        ("monthly", "2026-12-31 2027-01-29 2027-02-26 2027-03-31 2027-04-30"),
        ("monthly", "2026-12-30 2027-01-29 2027-02-26 2027-03-30"),
        ("monthly", "2026-12-31 2027-01-31 2027-02-28"),  # a Sunday, so that none is moved
        ("Semi-Annual", "2027-01-11 2027-07-12 2028-01-10"),
        ("every 2M", "2027-02-01 2027-04-01"),
        ("weekly", "2026-12-23 2026-12-30 2027-01-06"),
        ("daily", "2026-12-21 2026-12-22 2026-12-23 2026-12-24 2026-12-25 2026-12-28"),
        ("daily", "2026-12-21 2026-12-22 2026-12-23 2026-12-24 2026-12-25 2026-12-27"),
    ],
)
@pytest.mark.parametrize("begun", ["past", "initial"])
def test_the_dates_of_a_live_trade_count_back_from_expiry(one, word, days, begun):
    times = one(expiry=days[-10:], fixings=word, **{begun: "97"}).keys["fixings"]
    assert [str(TODAY + timedelta(round(365 * time))) for time in times] == days.split()


def test_a_tenor_counts_back_in_years_and_a_new_trade_takes_the_nearest_count(one):
    assert one(expiry="0.6", fixings="quarterly", past="9").keys["fixings"] == pytest.approx(
        [0.1, 0.35, 0.6]
    )
    assert one(expiry="0.6", fixings="quarterly").keys["fixings"] == 2


def test_a_fixing_that_falls_today_is_past_with_a_note(one):
    trade = one(expiry="2027-02-18", fixings="monthly", past="9")
    assert len(trade.keys["fixings"]) == 2 and "falls today" in trade.notes[0]
