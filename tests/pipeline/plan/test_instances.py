import json
import math

import pytest

from pipeline.base.errors import InputError
from pipeline.commands.cli import main
from pipeline.plan.problems import problems
from pipeline.spec.study import read_study

CASH = {"times": ["1Y", -0.2, 0.5, 0, 1], "amounts": [1, 9, 2, 9, 0.5]}
HESTON = {"model": "heston", "variances": 0.04, "kappa": 1, "theta": 0.04, "xi": 0.3, "rho": -0.5}


def problem(**keys):
    study = read_study(
        {"experiments": {"e": {"spots": [100, 50], "correlation": 0.5} | keys}}
    ).study
    return next(problems(study.experiments["e"], 0))


@pytest.mark.parametrize("model", [{}, {"model": "variance_gamma"}, HESTON])
def test_the_cash_dividends_to_come_reach_every_model_in_order(model):
    cash, other = problem(dividends=[CASH, 0.02], **model).model.dividends
    assert (cash.times.tolist(), cash.amounts.tolist(), other) == ([0.5, 1], [2, 1.5], 0.02)


def test_the_amounts_reach_the_identity_and_their_order_does_not():
    def key(times, amounts):
        return problem(dividends={"times": times, "amounts": amounts}).key

    assert key([0.5, 1], [1, 2]) == key([1, 0.5], [2, 1]) != key([0.5, 1], [2, 1])
    assert key([-1], [5]) == problem().key


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dividends": CASH | {"amounts": [1, 2]}}, "5 times and 2 amounts"),
        ({"dividends": CASH | {"amounts": "2%"}}, "it is no percentage"),
        ({"dividends": CASH | {"amounts": -1}}, "cannot be negative"),
        ({"dividends": CASH | {"values": [0.1]}}, r"write \{ times = \[...\], amounts"),
        ({"vols": CASH}, r"write \{ times = \[...\], values"),
        ({"dividends": CASH, "sweep": {"dividends_shift": [0.01]}}, "some dividends are cash"),
    ],
)
def test_what_is_no_schedule_of_cash_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        problem(**keys)


@pytest.mark.parametrize("dividends", ['"d.csv"', "{ times = [2027-12-18], amounts = [5] }"])
def test_a_price_file_takes_dated_cash_from_a_sheet_or_a_table(tmp_path, capsys, dividends):
    (tmp_path / "d.csv").write_text("ex date,amount\n01/12/2026,7\n18/12/2027,5\n")
    keys = "valuation_date = 2026-12-18\nspots = 105\nvols = 0.2\nmaturity = 1\nstrike = 100\n"
    (tmp_path / "p.toml").write_text(f"{keys}dividends = {dividends}\n")
    assert main(["price", str(tmp_path / "p.toml"), "--json"]) == 0
    at_the_money = 100 * math.erf(0.1 / math.sqrt(2))
    assert json.loads(capsys.readouterr().out)[0]["price"] == pytest.approx(at_the_money)
