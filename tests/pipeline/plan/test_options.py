import json
import math

import pytest

import engine
from pipeline.base.errors import InputError
from pipeline.commands.cli import main
from pipeline.plan.problems import problems
from pipeline.spec.study import Definition, read_study

MARKET = {"spots": [80, 60], "vols": 0.2, "correlation": 0.5}
NOTE = {"option": "autocallable", "fixings": [0.5, 1], "trigger": 1, "coupon": "4%"}
NOTE |= {"protection": "60%"}
KNOCK_IN = {"barrier": {"level": "60%", "kind": "down-and-in", "dates": 2}, "moneyness": 1}
KNOCK_OUT = KNOCK_IN | {"barrier": KNOCK_IN["barrier"] | {"kind": "down-and-out"}}


def problem(keys):
    study = read_study({"experiments": {"e": MARKET | keys}}).study
    return next(problems(study.experiments["e"], 0))


def test_a_note_is_struck_at_todays_spots_unless_it_has_initial_levels():
    assert problem(NOTE).option.initial.tolist() == [80, 60]
    assert problem(NOTE | {"initial": [100, 50]}).option.initial.tolist() == [100, 50]


def test_a_notes_past_dates_go_with_their_triggers():
    dates = {"fixings": [-0.5, 0.5, 1], "barrier_dates": [-0.1, 0.1]}
    note = problem(NOTE | dates | {"trigger": [1.1, "none", "90%"]}).option
    assert (note.dates.tolist(), note.barrier_dates.tolist()) == ([0.5, 1], [0.1])
    assert note.trigger.tolist() == [math.inf, 0.9]


def test_a_note_whose_barrier_dates_are_all_past_cannot_be_knocked_in_any_more():
    assert problem(NOTE | {"barrier_dates": [-0.1]}).option.barrier_dates.size == 0


def test_a_trigger_of_infinity_is_stored_as_plain_json():
    stored = read_study({"experiments": {"e": NOTE | {"trigger": [math.inf, 1]}}}).model_dump_json()
    again = Definition.model_validate(json.loads(stored), context="stored")
    assert next(problems(again.study.experiments["e"], 0)).option.trigger[0] == math.inf


def test_shares_refer_to_the_level_at_the_initial_fixings():
    basket = problem(KNOCK_IN | {"initial": [100, 50], "weights": [1, 2]}).option
    assert (basket.option.strike, basket.level) == (200, 120)
    worst = problem(KNOCK_IN | {"initial": [100, 50], "option": "worst_of"}).option
    assert (worst.option.weights.tolist(), worst.option.strike) == ([0.01, 0.02], 1)


def test_an_option_that_is_knocked_in_is_the_plain_one():
    assert problem(KNOCK_IN | {"knocked_in": True}).key == problem({"moneyness": 1}).key


def test_a_barrier_that_was_never_touched_is_settled_once_its_dates_are_past():
    def lapsed(keys):
        return problem(keys | {"barrier": keys["barrier"] | {"dates": [-1]}, "knocked_in": False})

    assert lapsed(KNOCK_OUT).key == problem({"moneyness": 1}).key
    assert lapsed(KNOCK_IN).price(engine.Method("auto")).value == 0


@pytest.mark.parametrize("keys", [KNOCK_OUT, NOTE])
def test_what_is_knocked_out_has_no_value_and_no_risk(keys):
    dead = problem(keys | {"knocked_out": True})
    greeks = engine.greeks(dead.option, dead.model)
    assert engine.price(dead.option, dead.model).value == 0
    assert not (greeks.delta.any() or greeks.gamma.any() or greeks.vega.any())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (KNOCK_IN | {"knocked_out": True}, "knocked_out is set, but the barrier is down-and-in"),
        (KNOCK_OUT | {"knocked_in": True}, "knocked_in is set, but the barrier is down-and-out"),
        ({"barrier": KNOCK_IN["barrier"] | {"dates": [-1, 1]}}, "or set knocked_in, true or false"),
        ({"knocked_in": True}, "there is no barrier"),
        ({"initial": [90, 60], "strikes": 70}, "initial has no use"),
        ({"initial": [90, 0]}, "initial has 0"),
        ({"initial": [90, 60, 70]}, "lengths differ"),
        ({"coupon": 0.04}, 'coupon belongs to option = "autocallable"'),
        (NOTE | {"barrier": KNOCK_IN["barrier"]}, "barrier belongs to"),
        (NOTE | {"side": "put"}, "side belongs to"),
        (NOTE | {"moneyness": 1}, "takes no strike"),
        (NOTE | {"protection": 60}, "protection is 60, which is 6000% of `initial`"),
        (NOTE | {"coupon": None, "sweep": {"coupon": [4]}}, "400% of the face"),
        (NOTE | {"coupon": None}, "coupon is missing"),
        (NOTE | {"trigger": [1, 1, 1]}, "trigger has 3 entries, and fixings 2"),
        (NOTE | {"fixings": [-1, -0.5]}, "the note has ended"),
        (NOTE | {"maturity": 2}, "repaid on its last date"),
    ],
)
def test_terms_that_contradict_each_other_or_go_unused_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        problem(keys)


def test_a_payoff_gets_the_initial_levels_and_is_never_struck_again(tmp_path):
    for name in ("initial", "spots"):
        (tmp_path / f"{name}.py").write_text(f"def payoff(prices, {name}):\n    return {name}")
    live = {"initial": [100, 50], "payoff": str(tmp_path / "initial.py")}
    assert problem(live).option.function(None).tolist() == [100, 50]
    with pytest.raises(InputError, match="name that argument `initial`"):
        problem(live | {"payoff": str(tmp_path / "spots.py")})


def test_a_price_file_strikes_at_the_initial_level(tmp_path, capsys):
    market = 'spots = [100]\nvols = 0.2\nmaturity = 1\ninitial = 125\nstrike = "80%"\n'
    (tmp_path / "p.toml").write_text(market)
    assert main(["price", str(tmp_path / "p.toml"), "--json"]) == 0
    at_the_money = 100 * math.erf(0.1 / math.sqrt(2))
    assert json.loads(capsys.readouterr().out)[0]["price"] == pytest.approx(at_the_money)


def test_a_note_takes_its_initial_levels_from_the_sheet_of_assets(tmp_path):
    (tmp_path / "a.csv").write_text("name,spot,Initial level\nA,80,$100\nB,60,50\n")
    note = problem(NOTE | {"assets": str(tmp_path / "a.csv"), "spots": None}).option
    assert note.initial.tolist() == [100, 50]
