import tomllib

import numpy as np
import pytest

import engine
import pipeline
from pipeline.plan.problems import problems
from pipeline.spec.schema import Terms
from pipeline.spec.study import read_study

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


@pytest.fixture
def expanded(tmp_path):
    (tmp_path / "a.csv").write_text("spot,vol\n11,20%\n12,30%\n")

    def expanded(keys, seed=1):
        lines = [f"{key} = {value}" for key, value in keys.items() if value]
        (tmp_path / "s.toml").write_text("\n".join(["[experiments.e]", *lines]))
        return list(problems(read_study(tmp_path / "s.toml").study.experiments["e"], seed))

    return expanded


def value(problem):
    return engine.price(problem.option, problem.model, "QMC", points=512).value


def test_every_term_reaches_both_the_price_and_the_identity(expanded):
    assert set(EDITS) >= set(Terms.model_fields) - {
        "repair_correlation",
        *["variances", "kappa", "xi", "rho", "quanto", "steps", "barrier", "payoff", "settings"],
    }
    (base,) = expanded(BASE)
    for key, edit in EDITS.items():
        (edited,) = expanded(BASE | edit)
        assert edited.key != base.key and value(edited) != value(base), key


def test_spelling_and_labels_do_not_reach_the_identity(expanded):
    same = {"vols": "['20%', '30%']", "fixings": "[0.5, 1]", "strikes": "{ K = 10 }"}
    same |= {"title": "'x'", "correlation": "[[1, 0.5], [0.5, 1]]", "theta": "[-0.1, -0.1]"}
    assert expanded(BASE | same)[0].key == expanded(BASE)[0].key


@pytest.mark.parametrize(
    "key", ["rate", "maturity", "nu", "spots", "vols", "dividends", "theta", "correlation"]
)
def test_a_swept_value_gives_the_problem_that_setting_it_gives(expanded, key):
    base = BASE | {"dimensions": "[2]"}
    swept = expanded(base | {key: None, "sweep": f"{{ {key} = [0.1, 0.2] }}"})
    assert [p.key for p in swept] == [expanded(base | {key: x})[0].key for x in ("0.1", "0.2")]
    assert swept[0].key != swept[1].key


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
