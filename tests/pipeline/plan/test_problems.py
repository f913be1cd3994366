import tomllib

import numpy as np
import pytest

import pipeline
from pipeline.plan.problems import problems
from pipeline.spec.schema import Terms
from pipeline.spec.study import read_study
from pipeline.spec.sweeps import SHIFTS, SWEPT

BASE = {
    "model": "'variance_gamma'",
    "option": "'asian'",
    "spots": "[10, 12]",
    "vols": "[0.2, 0.3]",
    "dividends": "0.01",
    "theta": "-0.1",
    "weights": "[0.5, 0.4]",
    "correlation": "0.5",
    "rate": "0.02",
    "nu": "0.2",
    "maturity": "1",
    "fixings": "2",
    "past": "[10]",
    "strikes": "10",
}
EDITS = {
    "model": {"model": "'black_scholes'", "nu": None, "theta": None},
    "option": {"option": "'basket'", "fixings": None, "past": None},
    "assets": {"assets": "'a.csv'", "spots": None, "vols": None},
    "spots": {"spots": "[10, 13]"},
    "vols": {"vols": "[0.2, 0.4]"},
    "dividends": {"dividends": "[0.01, 0.05]"},
    "theta": {"theta": "-0.2"},
    "weights": {"weights": "[0.4, 0.5]"},
    "correlation": {"correlation": "[[1, 0.1], [0.1, 1]]"},
    "rate": {"rate": "0.05"},
    "nu": {"nu": "0.4"},
    "maturity": {"maturity": "2"},
    "fixings": {"fixings": "[0.1, 1]"},
    "past": {"past": "[11]"},
    "side": {"side": "'put'"},
    "digital": {"digital": "true"},
    "strikes": {"strikes": "11"},
    "moneyness": {"strikes": None, "moneyness": "1.1"},
}

GAUSSIAN = {
    "spots": "[10, 12]",
    "vols": "[{ times = [0.5, 2], values = [0.2, 0.3] }, 0.3]",
    "correlation": "0.5",
    "rate": "{ times = [0.5, 2], values = [0.01, 0.03] }",
    "quanto.foreign_rate": "0.01",
    "quanto.fx_vol": "0.1",
    "quanto.correlation": "-0.3",
    "barrier.level": "9",
    "barrier.kind": "'down-and-out'",
    "barrier.dates": "2",
    "option": "'worst_of'",
    "strikes": "10",
}
HESTON = {
    "model": "'heston'",
    "spots": "[10, 12]",
    "correlation": "0.5",
    "variances": "0.04",
    "kappa": "1",
    "theta": "0.09",
    "xi": "0.3",
    "rho": "-0.5",
    "steps": "3",
    "strikes": "10",
}
OWN = {"payoff": "'own.py'", "settings.power": "1", "dimensions": "[2]", "strikes": "10"}
PROCESS = {"process": "'walk.py'", "factors": "1", "spots": "10", "steps": "2", "strikes": "10"}
LIVE = GAUSSIAN | {"initial": "[11, 12]", "strikes": "0.7", "barrier.level": "'60%'"}
NOTE = {
    "option": "'autocallable'",
    "spots": "[10, 12]",
    "fixings": "2",
    "initial": "[11, 12]",
    "trigger": "1",
    "coupon": "0.04",
    "protection": "0.7",
    "coupon_barrier": "0.8",
}
MORE_EDITS = [
    (LIVE, "initial", "[10, 13]"),
    (LIVE, "knocked_out", "true"),
    (LIVE | {"barrier.kind": "'down-and-in'"}, "knocked_in", "true"),
    *((NOTE, key, "0.3") for key in ("trigger", "coupon", "protection", "coupon_barrier")),
    (NOTE, "initial", "[10, 13]"),
    (NOTE, "memory", "false"),
    (NOTE, "missed", "1"),
    (NOTE, "barrier_dates", "4"),
    (NOTE, "knocked_in", "true"),
    (GAUSSIAN, "vols", GAUSSIAN["vols"].replace("0.5", "0.6")),
    (GAUSSIAN, "rate", GAUSSIAN["rate"].replace("0.03", "0.04")),
    (GAUSSIAN, "option", "'best_of'"),
    (GAUSSIAN, "weights", "[1, 0.9]"),
    (GAUSSIAN, "quanto.foreign_rate", "[0.01, 0.02]"),
    (GAUSSIAN, "quanto.fx_vol", "0.2"),
    (GAUSSIAN, "quanto.correlation", "0.3"),
    (GAUSSIAN, "barrier.level", "'95%'"),
    (GAUSSIAN, "barrier.kind", "'down-and-in'"),
    (GAUSSIAN, "barrier.dates", "[0.4, 1]"),
    *((HESTON, key, "0.2") for key in ("variances", "kappa", "theta", "xi", "rho")),
    (HESTON, "steps", "4"),
    (OWN, "payoff", "'other.py'"),
    (OWN, "settings.power", "2"),
    (OWN, "fixings", "[0.5]"),
    (OWN, "strikes", "11"),
    (PROCESS, "process", "'run.py'"),
    (PROCESS, "factors", "2"),
    (PROCESS, "settings.vol", "2"),
]


@pytest.fixture
def expanded(tmp_path):
    (tmp_path / "a.csv").write_text("spot,vol\n11,20%\n12,30%\n")

    own = "def payoff(prices, strike, power):\n    return (prices[:, -1, 0] - strike) ** power"
    (tmp_path / "own.py").write_text(own)
    (tmp_path / "other.py").write_text(own.replace(", 0]", ", 1]"))
    walk = "def paths(spots, times, dw, vol=1):\n    return spots + vol * dw.sum(2)[..., None]"
    (tmp_path / "walk.py").write_text(walk)
    (tmp_path / "run.py").write_text(walk.replace("vol=1", "vol=3"))

    def expanded(keys, seed=1):
        lines = [f"{key} = {value}" for key, value in keys.items() if value]
        (tmp_path / "s.toml").write_text("\n".join(["[experiments.e]", *lines]))
        return list(problems(read_study(tmp_path / "s.toml").study.experiments["e"], seed))

    return expanded


def value(problem):
    return problem.price(problem.method("QMC"), points=512).value


def test_every_term_reaches_both_the_price_and_the_identity(expanded):
    edited = {*EDITS, *(key.partition(".")[0] for _, key, _ in MORE_EDITS)}
    assert edited >= set(Terms.model_fields) - {"repair_correlation", "order"}
    (base,) = expanded(BASE)
    for key, edit in EDITS.items():
        (edited,) = expanded(BASE | edit)
        assert edited.key != base.key and value(edited) != value(base), key


@pytest.mark.parametrize(("keys", "key", "edit"), MORE_EDITS, ids=[edit[1] for edit in MORE_EDITS])
def test_every_term_of_the_other_kinds_does_too(expanded, keys, key, edit):
    (base,), (edited,) = expanded(keys), expanded(keys | {key: edit})
    assert edited.key != base.key and value(edited) != value(base)


def test_a_weak_order_reaches_the_model_and_the_identity(expanded):
    (assumed,), (known,) = expanded(PROCESS), expanded(PROCESS | {"order": "1"})
    assert (assumed.model.order, known.model.order) == (None, 1) and assumed.key != known.key


def test_spelling_and_labels_do_not_reach_the_identity(expanded):
    same = {"vols": "['20%', '30%']", "fixings": "[0.5, 1]", "strikes": "{ K = 10 }"}
    same |= {"title": "'x'", "correlation": "[[1, 0.5], [0.5, 1]]", "theta": "[-0.1, -0.1]"}
    assert expanded(BASE | same)[0].key == expanded(BASE)[0].key


@pytest.mark.parametrize("name", [*sorted(set(SWEPT.values()) - set(SHIFTS)), "settings_power"])
def test_a_swept_value_gives_the_problem_that_setting_it_gives(expanded, name):
    key = name if name in NOTE else name.replace("_", ".", 1)
    values = [2, 3] if name == "steps" else [0.1, 0.2]
    base = next(keys for keys in (BASE, GAUSSIAN, HESTON, OWN, NOTE) if key in keys)
    base = base | {"dimensions": "[2]"}
    for spelling in {name, key}:
        swept = expanded(base | {key: None, "sweep": f"{{ {spelling} = {values} }}"})
        assert [p.key for p in swept] == [expanded(base | {key: x})[0].key for x in values]
        assert swept[0].key != swept[1].key


def test_a_shift_moves_every_quote(expanded):
    sweep = "{ rate_shift = ['1%'], vols_shift = [-0.1], dividends_shift = [0.02] }"
    model = expanded(GAUSSIAN | {"sweep": sweep})[0].model
    moved = [*model.rate.values, *model.vols[0].values, model.vols[1], *model.dividends]
    assert moved == pytest.approx([0.02, 0.04, 0.1, 0.2, 0.2, 0.02, 0.02])


@pytest.mark.parametrize(
    ("option", "weights", "level"),
    [
        ("basket", None, 22),
        ("worst_of", None, 10),
        ("worst_of", [0, 2, 1], 24),
        ("best_of", [5, 1, 1], 50),
    ],
)
def test_shares_refer_to_todays_level_of_the_underlying(expanded, option, weights, level):
    keys = {"option": f"'{option}'", "weights": weights, "spots": [10, 12, 44], "moneyness": 1.5}
    keys |= {"barrier": "{ kind = 'Up and out', dates = 4 }", "sweep.barrier_level": "['200%']"}
    (problem,) = expanded(keys)
    assert (problem.option.option.strike, problem.option.level) == pytest.approx(
        (1.5 * level, 2 * level)
    )
    assert problem.option.dates.tolist() == [0.25, 0.5, 0.75, 1]


def test_an_extreme_takes_its_own_weights_and_never_a_sheets(expanded, tmp_path):
    (tmp_path / "a.csv").write_text("spot,vol,weight\n11,20%,3\n12,30%,4\n")
    keys = {"option": "'worst_of'", "assets": "'a.csv'", "correlation": 0.5}
    assert expanded(keys)[0].option.weights is None
    assert expanded(keys | {"weights": [1, 2]})[0].option.weights.tolist() == [1, 2]


def test_curves_from_a_sheet_are_those_written_inline(expanded, tmp_path):
    (tmp_path / "a.csv").write_text("name,spot\nA,11\nB,12\n")
    (tmp_path / "c.csv").write_text("tenor,rate,B vol,A vol\n6M,1%,30%,20%\n2Y,3%,35%,25%\n")
    keys = {"assets": "'a.csv'", "correlation": 0.5}
    curve = "{{ times = ['6M', 2], values = {} }}".format
    inline = {"rate": curve([0.01, 0.03]), "vols": f"[{curve([0.2, 0.25])}, {curve([0.3, 0.35])}]"}
    read = expanded(keys | {"rate": "'c.csv'", "vols": "'c.csv'"})
    assert read[0].key == expanded(keys | inline)[0].key


def test_draws_lie_in_their_ranges_and_depend_on_seed_and_instance_only(expanded):
    keys = {"dimensions": "[4]", "moneyness": "1", "instances": "3"}
    found = expanded(keys)
    spots = np.array([problem.model.spots for problem in found])
    assert ((spots >= 8) & (spots <= 20)).all() and len(np.unique(spots)) == 12
    assert found[0].option.strike == pytest.approx(spots[0].mean())
    more = expanded(keys | {"dimensions": "[2, 4]", "instances": "4"})
    assert [p.key for p in more[4:7]] == [p.key for p in found]
    assert not {p.key for p in expanded(keys, seed=2)} & {p.key for p in found}


STUDY = """
[experiments.e]
model = "{model}"
option = "{option}"
{extra}
side = "put"
dimensions = [2]
moneyness = 1.1
sweep = {{ rate = [0.05, 0] }}
instances = 2
methods = ["RQMC+NS"]
points = [4096]
repeats = 2
reference = {{ rtol = 1e-4 }}
figures = []
"""


def test_every_model_and_option_runs_with_a_sweep_and_instances(tmp_path):
    text = "".join(
        STUDY.format(model=model, option=option, extra=extra).replace(".e]", f".{model}_{option}]")
        for model in ("black_scholes", "variance_gamma")
        for option, extra in (
            ("basket", "digital = true"),
            ("asian", "fixings = 3"),
            ("best_of", ""),
        )
    )
    (tmp_path / "s.toml").write_text(text)
    datasets = pipeline.run(tmp_path / "s.toml", tmp_path / "out", workers=1)
    assert list(datasets) == list(tomllib.loads(text)["experiments"])
    for data in datasets.values():
        assert data.interest_rate.values.tolist() == [0, 0.05] and data.sizes["instance"] == 2
        assert (data.error < 0.02).all()
        assert (data.reference.diff("interest_rate") < 0).all()
