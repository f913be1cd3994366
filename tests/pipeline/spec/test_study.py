import json
import re
from pathlib import Path

import numpy as np
import pytest

from pipeline.base.errors import InputError
from pipeline.commands.cli import main
from pipeline.plan.cells import expand
from pipeline.spec.study import Definition, file_name, read_study

HEAD = "[experiments.e]\n"
CLAIM = HEAD + "[[claims]]\ntext = 't'\n"
HESTON = "model = 'heston'\nvariances = 0.04\nkappa = 1\nxi = 0.3\nrho = -0.5\n"
BARRIER = "barrier = { level = '80%', kind = 'down-and-out', dates = 2 }\n"
ROUNDED = "correlation = [[1, 0.9, 0.9], [0.9, 1, 0.61], [0.9, 0.61, 1]]\n"


@pytest.fixture
def write(tmp_path):
    (tmp_path / "a.csv").write_text("name,spot,vol\nA,10,0.2\nB,20,0.3\n")

    def write(text):
        (tmp_path / "s.toml").write_text(text, "utf-8")
        return tmp_path / "s.toml"

    return write


BAD_EXPERIMENTS = [
    ("repeat = 3", "e.repeat is not a known key here; did you mean 'repeats'?"),
    ("seed = 3", "e.seed is not a known key here; it belongs at the top"),
    ("reference = { rtoll = 1 }", "reference.rtoll is not a known key here; did you mean 'rtol'?"),
    ("model = 'BlackScholes'", "did you mean 'black_scholes'?"),
    ("methods = ['asg+cs']", "did you mean 'aSG+CS'?"),
    ("methods = ['mine']", "needs a [methods.mine] table"),
    ("methods = ['aSG+CS', 'aSG+CS+CV']", "gains nothing from its own interpolant"),
    ("methods = ['MC', 'MC']", "e.methods has 'MC' twice"),
    ("methods = []", "e.methods is empty"),
    ("methods = 'MC'", "it should be a list"),
    ("reference = { method = 'nope' }", "reference.method: method 'nope' is unknown"),
    ("points = [10.5]", "e.points[0] is 10.5"),
    ("repeats = '5'", "e.repeats is the text '5'; give a number"),
    ("repeats = 0", "e.repeats is 0"),
    ("repeats = 1e7", "the limit is 5,000,000"),
    ("tolerances = [nan]", "e.tolerances[0] is nan"),
    ("points.3 = [8]", "points has no ladder for dimension 8"),
    ("vols = 25", "e.vols is 25, which is 2500%"),
    ("vols = -0.2", "vols is -0.2"),
    ("vols = { uniform = [0.4, 0.3] }", "write { uniform = [low, high] }"),
    (f"spots = 1{'0' * 400}", "give a finite number"),
    ("spots = '5%'", "it is no percentage"),
    ("spots = []", "e.spots is empty"),
    ("spots = [1, 2]\nvols = [0.1]", "lengths differ (spots has 2, vols has 1)"),
    ("spots = [1, 2]\ndimensions = [3]", "but 2 assets are given"),
    ("correlation = '0.5'", "without quotes"),
    ("correlation = [[1], [0.5, 1]]", "e.correlation is not square"),
    ("correlation = [[1, 0.4], [0.5, 1]]", "not symmetric"),
    (ROUNDED, "set repair_correlation = true"),
    (ROUNDED.replace("0.61", "-0.9") + "repair_correlation = true", "too much to repair"),
    ("nu = 0.3", 'nu belongs to model = "variance_gamma"'),
    ("fixings = 4", 'fixings belongs to option = "asian"'),
    ("option = 'asian'", "fixings must be a list of times"),
    ("option = 'best_of'\ndigital = true", 'digital belongs to option = "basket" or "asian"'),
    ("moneyness = 1\nstrikes = 10", "give one of them"),
    ("spots = 1\nweights = [1, -1]", "worth 0 today"),
    ("sweep = { maturty = [1] }", "did you mean 'maturity'?"),
    ("sweep = { strike = [1] }", "list them in `strikes`"),
    ("sweep = { nu = [1] }", "nu belongs to"),
    ("sweep = { rate = [0] }\nrate = 0", "rate is both set and swept"),
    ("spots = 1\nvols = 0.2\ncorrelation = 0.5\ninstances = 2", "would all be alike"),
    ("assets = 'a.csv'", "correlation is missing for the assets of a.csv"),
    ("assets = 'a.csv'\nvols = 0.2", "vols is also a column of a.csv"),
    ("assets = 'b.csv'", "b.csv: cannot be read"),
    ("assets = ''", "e.assets is empty"),
    ('title = "a\\u0000"', "control character"),
    ("figures = ['error', { kind = 'time', name = 'ERROR' }]", "would overwrite"),
    ("tables = [{ kind = 'times', name = 'Rates' }]", "would overwrite"),
    ("figures = [{ kind = 'error', tolerance = 1 }]", "takes no `tolerance`"),
    ("figures = [{ kind = 'error', methods = ['RQMC'] }]", "which the experiment lacks"),
    ("figures = ['sweep']", "nothing is swept"),
    ("figures = ['bias']", "needs a sweep of `steps`"),
    ("steps = 4", 'steps belongs to model = "heston"'),
    ("model = 'heston'\nvols = 0.2", "vols belongs to"),
    (HESTON, "theta is missing"),
    (HESTON + "theta = 0.04\nsweep = { steps = [2.5] }", "give whole numbers from 1"),
    ("rate = { times = [1, 2], values = [0.01] }", "has 2 times and 1 values"),
    ("rate = { times = [1], value = [0.01] }", "write { times = [...], values = [...] }"),
    ("rate = { times = [2, 1], values = [0, 0] }", "rate: times[1] is 1.0"),
    ("rate = { times = [1], values = [3] }", "e.rate is 3, which is 300%"),
    ("vols = { times = [1, 2], values = [0.4, 0.2] }", "total variance"),
    ("sweep = { rate = [{ times = [1], values = [0] }] }", "sweep rate_shift"),
    ("quanto = { foreign_rate = 0, fx_vol = 0.1 }", "quanto.correlation is missing"),
    ("spots = [1, 2]\nquanto = { foreign_rate = [0], fx_vol = 0, correlation = 0 }", "differ"),
    ("sweep = { fx_vol = [0.1] }", "there is no quanto"),
    ("option = 'average_strike'\nfixings = 2\nstrikes = [1]", "strikes has no use"),
    (BARRIER + "option = 'asian'\nfixings = 2", "barrier belongs to"),
    (BARRIER.replace("level = '80%', ", ""), "barrier.level is missing"),
    (BARRIER.replace("dates = 2", "dates = 0.5"), "barrier.dates must be a list of times"),
    (BARRIER.replace("level", "levle"), "did you mean 'level'?"),
    (BARRIER + "sweep = { barrier_level = [8, 9] }", "mix prices and percentages"),
    (BARRIER + "tables = ['lambdas']", "the lambdas are those of CS"),
    ("settings = { a = 1 }", 'settings belongs to model = "FILE.py", or option = "payoff"'),
    ("option = 'payoff'", "payoff is missing"),
]
BAD_STUDIES = [
    ("", "experiments is missing"),
    ("strike = 100", "use `price`"),
    ("dimensions = [3]\n" + HEAD, "it belongs in a study's [experiments.NAME]"),
    ("methods = ['MC']\n" + HEAD, "a list of methods belongs in"),
    ("[methods.m]\ncolor = 'red'\n" + HEAD, "methods.m: has neither `file` nor `name`"),
    ("[methods.MC]\ncolor = 'reed'\n" + HEAD, "color is 'reed'"),
    ("[methods.SG]\nlevel = 1e300\n" + HEAD, "methods.SG.level"),
    ("[methods.MC]\nv = [1]\n" + HEAD, "v is a setting of CS2"),
    ("[methods.mine]\nname = 'MC'\n" + HEAD + "methods = ['mien']", "did you mean 'mine'?"),
    ("[methods.SG]\nsweep = { levle = [1] }\n" + HEAD, "did you mean 'level'?"),
    ("[methods.SG]\nsweep = { level = [1, 1] }\n" + HEAD, "sweep.level has '1' twice"),
    ("[methods.SG]\nsweep = { level = [1.5] }\n" + HEAD, "level is 1.5"),
    ("[methods.SG]\nlevel = 1\nsweep = { level = [2] }\n" + HEAD, "both set and swept"),
    (HEAD + "[experiments.E]", "its file would be that of 'e'"),
    ("[experiments.'a/b']\n[experiments.'a b']", "its file would be that of 'a/b'"),
    (CLAIM + "kind = 'rate'\nmethod = 'MC'", "cannot be judged"),
    (CLAIM + "kind = 'rate'\nat_least = 1", "needs `method`"),
    (CLAIM + "kind = 'rate'\nat_least = 1\nat_most = 0", "can never hold"),
]


@pytest.mark.parametrize(
    ("text", "message"), [(HEAD + text, message) for text, message in BAD_EXPERIMENTS] + BAD_STUDIES
)
def test_a_bad_study_exits_with_2_before_anything_is_written(write, capsys, text, message):
    path = write(text)
    assert main(["run", str(path), "--output", str(path.parent / "out")]) == 2
    assert re.search(rf"s\.toml: .*{re.escape(message)}", capsys.readouterr().err)
    assert not (path.parent / "out").exists()


def test_whole_floats_percentages_and_bare_strikes_are_understood(write):
    text = (
        HEAD + "points = [1e6, 1e3]\ntolerances = [1e-6, 1e-2]\nvols = '7.3%'\nstrikes = [9, 10.5]"
    )
    experiment = read_study(write(text)).study.experiments["e"]
    assert experiment.points == {"default": [1000, 1_000_000]}
    assert experiment.tolerances == {"default": [1e-2, 1e-6]}
    assert experiment.vols == 0.073
    assert experiment.strikes == {"K = 9": 9, "K = 10.5": 10.5}


def test_a_rounded_matrix_is_repaired_on_request_and_the_change_reported(write):
    definition = read_study(write(HEAD + ROUNDED + "repair_correlation = true"))
    repaired = np.array(definition.study.experiments["e"].correlation)
    assert np.linalg.eigvalsh(repaired)[0] > -1e-12
    assert 0 < abs(repaired[0, 1] - 0.9) < 0.01
    assert "Repaired: the largest change is" in definition.notes[0]


def test_a_stored_definition_gives_the_same_problems_without_the_files(write):
    text = "assets = 'a.csv'\ncorrelation = 0.5\nsweep = { vols = ['400%'], rate = [0.1, 0] }"
    definition = read_study(path := write(HEAD + text))
    (path.parent / "a.csv").unlink()
    stored = Definition.model_validate(json.loads(definition.model_dump_json()), context="stored")
    before, after = ([p.key for p in expand(d)["e"].problems] for d in (definition, stored))
    assert before == after and len(set(before)) == 6


@pytest.mark.parametrize(
    "name", ["../up", "/etc/x", "C:\\x", "..", ".lock", "NUL", "com1", "-rf", "a.b", "名" * 80]
)
def test_a_name_becomes_one_plain_file_name(name):
    safe = file_name(name)
    assert re.fullmatch(r"\w[\w+=-]*", safe) and len(safe.encode()) <= 100
    assert safe.lower() not in ("nul", "com1")


def test_the_error_is_an_input_error_from_python(write):
    with pytest.raises(InputError, match=r"experiments\.e\.repeat"):
        read_study(write(HEAD + "repeat = 1"))


def test_a_dict_is_read_as_its_file_is(write, monkeypatch):
    text = (
        "assets = 'a.csv'\ncorrelation = 0.5\nside = 'put'\npoints.2 = [8, 16]\nstrikes = [9, 10]"
    )
    path = write(HEAD + text)
    monkeypatch.chdir(path.parent)
    keys = {"assets": Path("a.csv"), "correlation": np.float64(0.5), "side": "PUT", "rate": None}
    keys |= {"points": {2: 2 ** np.arange(3, 5)}, "strikes": range(9, 11)}
    given = read_study({"experiments": {"e": keys}})
    assert given.study.model_dump() == read_study(path).study.model_dump()
    assert keys["assets"] == Path("a.csv")
    with pytest.raises(InputError, match=r"the study: experiments\.e\.integrand .* a Python file"):
        read_study({"experiments": {"e": {"integrand": np.cos}}})


def test_scrambled_sobol_points_off_a_power_of_two_get_one_note():
    def notes(method, points):
        experiment = {"methods": [method, "aSG"], "points": points}
        return read_study({"experiments": {"a": experiment, "b": experiment}}).notes

    (note,) = notes("RQMC+NS", [648, 1024, 23328])
    assert "powers of two" in note and "23,328" in note and "16,384" in note
    assert notes("RQMC", [1024, 16384]) == notes("MC", [23328]) == []
