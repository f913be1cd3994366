import csv
from pathlib import Path

import pytest

import engine

HEAD = "name,assets,strike,expiry,method\n"


def test_a_trade_that_the_engine_refuses_spares_its_batch(price):
    trades = HEAD + "a,A;B,100,1\nhuge,A;B,100,1e9\nb,A;B,100,1\n"
    a, huge, b = price(trades, "--json", status=1).rows
    assert a["price"] == b["price"] > 0 and huge["price"] is None and huge["reason"]


def test_each_trade_is_priced_with_its_own_settings(price):
    loose, tight = price(
        "assets,strike,expiry,rtol\nA;B;C,100,1,1e-2\nA;B;C,100,1,1e-10", "--json"
    ).rows
    assert abs(loose["price"] - tight["price"]) <= loose["error"] and tight["error"] < 2e-9


def test_a_missed_tolerance_is_laid_at_the_right_trades_door(price):
    trades = HEAD + "exact,A,100,1\nshort,A;B;C,100,1\nalso,A;B;C,90,1\n"
    done = price(trades, "--json", more="max_points = 4")
    assert [(row["converged"], bool(row["notes"])) for row in done.rows] == [
        (True, False),
        (False, True),
        (False, True),
    ]
    assert done.err.count("Warning") == 1 and "2 of 3 have missed the tolerance" in done.err


@pytest.mark.parametrize("wrapped", [False, True])
def test_ctrl_c_keeps_what_is_done(price, monkeypatch, wrapped):
    real = engine.price

    def interrupted(option, *arguments, **settings):
        if option.strike != 77:
            return real(option, *arguments, **settings)
        if wrapped:  # as from compiled code
            raise SystemError from KeyboardInterrupt()
        raise KeyboardInterrupt

    monkeypatch.setattr(engine, "price", interrupted)
    trades = HEAD + "done,A;B,100,1,aSG+CS\nslow,A;B,77,1,aSG+CS\n"
    trades += "".join(f"later {k},A;B,100,1,aSG+CS\n" for k in range(300))
    done = price(trades, "--output", "o.csv", status=130)
    first, *rest = csv.DictReader(Path("o.csv").read_text().splitlines())
    assert float(first["price"]) > 0 and len(rest) == 301
    assert {(row["price"], row["note"]) for row in rest} == {("", "the run was interrupted")}
    assert "301 of 302 have no price" in done.err
