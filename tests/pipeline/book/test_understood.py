import basketlab

TRADES = """name,option,side,assets,weights,strike,expiry,fixings,barrier,barrier kind,barrier dates
w,worst-of,put,A;B,1/spot,90%,2027-12-18,,60%,DI,2
a,asian,call,A;B,,100%,6M,2,,,
bad,basket,call,Q,,100,1,,,,
"""
NOTE = {
    "option": "autocallable",
    "spots": [80],
    "vols": 0.2,
    "fixings": [-0.5, 0.5, 1],
    "initial": [100],
    "trigger": [1.1, 1.0, 0.9],
    "coupon": "4%",
    "protection": "60%",
    "missed": 1,
    "rtol": 1e-2,
}


def test_terms_are_shown_as_amounts_and_years(price):
    worst, asian, bad = price(TRADES, "--json", status=1, more="points = 64").rows
    assert worst["terms"] == {
        "option": "worst-of", "side": "put", "assets": "A;B", "weights": "0.01052631579;0.01",
        "strike": 0.9, "expiry": 1, "expiry_date": "2027-12-18", "barrier": 0.6,
        "barrier_kind": "down-and-in", "barrier_dates": "0.5;1",
    }  # fmt: skip
    assert [asian["terms"][x] for x in ("weights", "strike", "fixings")] == [
        "0.5;0.5",
        97.5,
        "0.25;0.5",
    ]
    assert "terms" not in bad


def test_a_note_shows_what_is_left_of_its_schedule():
    note = basketlab.price_book(NOTE)["trades"].iloc[0]
    assert (note.fixings, note.trigger, note.initial, note.barrier_dates) == (
        "0.5;1",
        "1;0.9",
        "100",
        "1",
    )
    assert (note.coupon, note.protection, note.missed, note.knocked_in) == (0.04, 0.6, 1, "no")


def test_a_trade_that_has_ended_shows_no_terms_that_it_never_had():
    barrier = {"level": 80, "kind": "down-and-out", "dates": 4}
    keys = {"spots": 100, "vols": 0.2, "strike": 95, "maturity": 1, "barrier": barrier}
    ended = basketlab.price_book(keys | {"knocked_out": True})["trades"]
    assert ended.knocked_out.item() == "yes" and "strike" not in ended
