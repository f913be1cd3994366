import pytest

TERMS = {"trigger": "100%", "coupon": "4%", "protection": "60%"}
ROW = {"option": "autocallable", "fixings": "2"} | TERMS
KEYS = {"option": "autocallable", "maturity": 1, "fixings": 2} | TERMS


@pytest.mark.parametrize(
    "cells",
    [
        {"option": "Worst-of Phoenix note", "strike": "100%", "weights": "1/spot"},
        {"trigger": None, "Autocall Level (%)": "100", "coupon": "400bp"},
        {"protection": None, "KI": "60%"},
        {"barrier": "0.6", "barrier kind": "DI"},
        {"coupon": "8% p.a.", "fixings": "semi-annual"},
        {"coupon": None, "Annual coupon (%)": "8"},
    ],
)
def test_a_note_as_desks_write_it(one, cells):
    trade = one(**ROW | cells)
    assert (trade.fault, trade.keys) == (None, KEYS)


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ({"barrier": "70%"}, "differs from the protection"),
        ({"KO": "105%"}, 'columns = { "KO" = "trigger" }'),
        ({"coupon": "8% p.a.", "fixings": "1M;6M;1Y"}, "no even period"),
        ({"coupon": None, "Coupon Rate": "8%"}, '"coupon p.a."'),
        ({"coupon": None, "Coupon %": "0.04"}, "may be a fraction"),
        ({"KI Observation": "daily"}, '"barrier dates"'),
    ],
)
def test_a_note_in_doubt_is_stopped(one, cells, fault):
    assert fault in one(**ROW | cells).fault


def test_a_live_notes_triggers_keep_their_dates(one):
    cells = {"fixings": "quarterly", "trigger": "NC;100%;95%;90%", "initial": "9;8"}
    assert one(**ROW | cells).keys["trigger"] == ["none", "100%", "95%", "90%"]
    trade = one(**ROW | cells, expiry="2027-05-03")
    assert (len(trade.keys["fixings"]), trade.keys["trigger"]) == (2, ["95%", "90%"])


def test_a_note_with_past_dates_needs_no_past_but_is_queried_without_initial(one):
    trade = one(**ROW | {"fixings": "2026-06-18;1Y", "barrier dates": "2026-06-18;1Y"})
    assert (trade.fault, trade.keys["barrier_dates"]) == (None, [1])
    assert "struck at today's spots" in trade.notes[-1]
