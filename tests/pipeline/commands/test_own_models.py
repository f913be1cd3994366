"""A model in a user's file, from a study or a price file to the numbers."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.base.errors import InputError
from pipeline.commands.cli import main
from pipeline.commands.runner import prepare

FILES = {
    "euler.py": """
import numpy as np

def paths(spots, times, dw, rate, vol=0.2):
    return spots * (1 + rate * np.diff(times, prepend=0)[:, None] + vol * dw).cumprod(axis=1)
""",
    "bet.py": """
def payoff(prices, level):
    return prices[:, -1, 0] > level

def kink(prices, level):
    return prices[:, -1, 0] - level
""",
    "market.csv": "ticker,spot\nA,100\nB,50\n",
    "trades.csv": "name,assets,strike,maturity\nwhole,,75,1\npart,B,50,1\n",
}
EULER = {"model": "euler.py", "factors": 1, "spots": [100], "repeats": 3}
CALL, DIGITAL = 100 * math.erf(0.2 / 2**0.5), 0.5 * math.erfc(0.2 / 2**0.5)  # at a vol of 0.4
STEPPED = EULER | {
    "settings": {"vol": 0.4},
    "strikes": [100],
    "sweep": {"steps": [1, 2]},
    "methods": ["RQMC+NS"],
    "points": [256],
    "figures": [],
    "reference": {"value": CALL, "uncertainty": 1e-9, "rtol": 1e-4},
}
LEVELS = EULER | {
    "payoff": "bet.py",
    "settings": {"vol": 0.4, "level": 100},
    "methods": ["MLMC", "MLQMC+NS", "fixed"],
    "points": [256],
    "tolerances": [5e-2, 2e-2],
    "reference": {"value": DIGITAL, "uncertainty": 0},
}
STUDY = {
    "methods": {"fixed": {"name": "MC", "steps": 8}},
    "experiments": {"stepped": STEPPED, "levels": LEVELS},
}


@pytest.fixture(scope="module")
def home(run_beside):
    return run_beside(STUDY, FILES)


def test_the_bias_is_measured_against_the_given_reference(home):
    data = pipeline.load(home / "out")["stepped"].squeeze()
    assert (data.reference == CALL).all() and (data.reference_method == "given").all()
    assert data.bias[0] == pytest.approx(40 / math.sqrt(2 * math.pi) / CALL - 1, abs=1e-4)
    assert (data.quadrature_error <= data.estimated_error + 1e-4).all()


def test_a_multilevel_cell_keeps_its_levels(home):
    data = pipeline.load(home / "out")["levels"].squeeze()
    own = data.sel(method_name=["MLMC", "MLQMC+NS"])
    assert (own.error <= own.estimated_error).all() and own.level_tolerance.notnull().all()
    np.testing.assert_allclose(own.correction_mean.sum("step_level"), own.value)
    np.testing.assert_allclose(own.correction_work.sum("step_level"), own.work)
    assert data.work.sel(method_name="fixed").max() == 8 * 256 and data.notes == "[]"


def test_the_report_shows_the_levels_and_the_work(home):
    table = pd.read_csv(home / "out" / "tables" / "levels.levels.csv")
    assert table[table.steps == 16].set_index("method")["kurtosis"].to_dict() == {
        "MLMC": pytest.approx(45, rel=0.4),
        "MLQMC+NS": pytest.approx(4, rel=0.4),
    }
    for figure in ("levels", "work"):
        assert (home / "out" / "figures" / f"levels.{figure}.png").stat().st_size


def test_the_records_alone_give_the_same_levels(home, tmp_path):
    for name in ("study.json", "records.jsonl"):
        (tmp_path / name).write_bytes((home / "out" / name).read_bytes())
    stored, rebuilt = (pipeline.load(x)["levels"] for x in (home / "out", tmp_path))
    assert rebuilt.correction_kurtosis.equals(stored.correction_kurtosis)


def test_an_edit_of_the_model_or_its_settings_is_another_problem(home, monkeypatch, tmp_path):
    def key(source, **settings):
        (tmp_path / "euler.py").write_text(source)
        study = {"experiments": {"a": STEPPED | {"settings": settings}}}
        return prepare(study, ())[1]["a"].problems[0].key

    monkeypatch.chdir(tmp_path)
    source = FILES["euler.py"]
    assert key(source) == key(f"# why\n{source}")
    assert len({key(source), key(source, vol=0.3), key(source.replace("0.2", "0.1"))}) == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"factors": None}, "factors is missing"),
        ({"vols": 0.2}, "vols belongs to model"),
        ({"model": "bet.py"}, "has no function 'paths'"),
        ({"model": "heston"}, 'factors belongs to model = "FILE.py"'),
        ({"settings": {"vole": 1}}, "did you mean 'vol'?"),
        ({"methods": ["aSG+CS"]}, "use 'aSG+NS'"),
        ({"methods": ["MLMC"]}, "MLMC chooses its own"),
        ({"figures": ["levels"]}, "needs MLMC or MLQMC"),
        ({"domain": "unit"}, "domain has no use without an integrand"),
        ({"strikes": [90, 100]}, "has several strikes"),
        ({"sweep": None, "methods": ["auto"]}, "reference.rtol has no use"),
        ({"reference": {"uncertainty": 1}}, "an uncertainty and no value"),
    ],
)
def test_what_could_not_run_or_would_go_unused_is_refused(home, monkeypatch, keys, message):
    monkeypatch.chdir(home)
    with pytest.raises(InputError, match=re.escape(message)):
        prepare({"experiments": {"a": STEPPED | keys}}, ())


def quoted(home, capsys, text, *flags):
    shared = 'model = "euler.py"\nfactors = 1\nsettings = { vol = 0.4 }\nrtol = 2e-2\n'
    (home / "book.toml").write_text(shared + text)
    capsys.readouterr()
    main(["price", str(home / "book.toml"), "--json", *flags])
    return json.loads(capsys.readouterr().out)


def test_a_price_file_takes_a_model_with_its_greeks(home, capsys):
    options = '[[options]]\n[[options]]\nmodel = "black_scholes"\nvols = 0.4\n'
    terms = 'spots = 100\nstrike = 100\nmaturity = 1\ngreeks = ["delta"]\n'
    own, built_in = quoted(home, capsys, terms + options, "--greeks")
    assert abs(own["price"] - CALL) <= own["error"] and built_in["price"] == pytest.approx(CALL)
    assert own["delta"] == pytest.approx([1 - DIGITAL], rel=2e-2)


def test_a_trade_cannot_take_some_of_the_models_assets(home, capsys):
    whole, part = quoted(home, capsys, 'assets = "market.csv"\ntrades = "trades.csv"\n')
    assert abs(whole["price"] - 0.75 * CALL) <= whole["error"]
    assert part["price"] is None and "all of the market's assets" in part["reason"]


def test_a_trades_settings_join_those_of_the_model(home, capsys):
    (home / "one.csv").write_text("ticker,spot\nA,100\n")
    rows = "first,bet.py,1,100,\ncalm,bet.py,1,100,0.2\nlast,bet.py,1,100,\n"
    (home / "bets.csv").write_text(f"name,option,maturity,settings level,settings vol\n{rows}")
    found = quoted(home, capsys, 'assets = "one.csv"\ntrades = "bets.csv"\n')
    for answer, exact in zip(found, [DIGITAL, 0.5 * math.erfc(0.1 / 2**0.5), DIGITAL], strict=True):
        assert abs(answer["price"] - exact) <= answer["error"]
