import ast
import gc
import re

import pytest

import engine
import pipeline
from pipeline.base.errors import InputError
from pipeline.spec.methods import define_method
from pipeline.spec.schema import MethodSpec
from pipeline.spec.study import Definition, read_study

PLAIN = "def price(option, model, points): ...\n"


@pytest.fixture
def define(tmp_path):
    (tmp_path / "helper.py").write_text("")

    def define(source, **keys):
        (tmp_path / "m.py").write_text(source)
        return define_method("mine", MethodSpec(file="m.py", **keys), tmp_path)

    return define


def test_the_signature_says_how_to_call_and_no_code_runs(define):
    method = define("raise SystemExit\ndef price(o, m, *, tolerance, seed, k=1): ...")
    assert (method.levels, method.random) == ("tolerances", True)
    assert (define(PLAIN).levels, define(PLAIN).random) == ("points", False)


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ("def price(:", {}, "m.py, line 1"),
        (PLAIN + "return 1", {}, "m.py, line 2: 'return' outside function"),
        (PLAIN.replace("price", "prize"), {}, "did you mean 'prize'?"),
        (PLAIN.replace("points", "n"), {}, "write def price(option, model, points)"),
        (PLAIN.replace("points", "points, tolerance"), {}, "write def price("),
        (PLAIN.replace("points", "points, /"), {}, "write def price("),
        (PLAIN.replace("points", "points, order"), {}, "price needs 'order'"),
        (PLAIN.replace("points", "points, order=1"), {"settings": {"ordre": 2}}, "mean 'order'?"),
        (PLAIN.replace("points", "points, **more"), {"settings": {"seed": 2}}, "study supplies"),
        (PLAIN, {"level": 2}, "level belongs to an engine method"),
    ],
)
def test_a_method_that_could_not_be_called_is_refused(define, source, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        define(source, **keys)


def test_code_and_settings_reach_the_identity_and_style_does_not(define):
    source = PLAIN.replace("points", "points, k=1") + PLAIN.replace("price", "other")
    keys = [
        define(source).key("engine"),
        define(source).key("another engine"),
        define(source + "x = 1").key("engine"),
        define(source, settings={"k": 2}).key("engine"),
        define(source, function="other").key("engine"),
    ]
    assert len(set(keys)) == len(keys)
    assert define(source, color="teal", marker="s").key("engine") == keys[0]


def test_comments_and_layout_do_not_reach_the_identity_but_text_in_strings_does(define):
    source = "def price(option, model, points):\n    return len('''a\n# b''') + 1\n"
    key = define(source).key("engine")
    remarked = '"""Mine."""\n\n# why\n' + source.replace(":\n", ":  # so\n\n").replace(" + ", "+")
    assert define(remarked).key("engine") == key
    for old, new in (("# b", "# c"), ("a\n", "a\n\n"), ("+ 1", "+ 1.0"), ("+ 1", "- 1")):
        assert define(source.replace(old, new)).key("engine") != key


def test_a_file_named_like_the_engine_does_not_hide_it(define, tmp_path):
    (tmp_path / "engine.py").write_text("")
    assert define("import engine\n" + PLAIN).levels == "points"


def test_each_value_of_a_swept_setting_is_a_method_of_its_own(tmp_path):
    (tmp_path / "m.py").write_text("def price(option, model, points, order, shift): ...")
    own = {"file": tmp_path / "m.py", "settings": {"shift": 0.5}, "sweep": {"order": [1, 2]}}
    vectors = {"name": "aSG+CS2", "sweep": {"v": [[1] * 30, [0, 1] * 15]}}
    figure = {"kind": "error", "methods": ["SG+CS", "own (order = 2)"]}
    definition = read_study(
        {
            "methods": {"SG+CS": {"sweep": {"level": [2, 3]}}, "own": own, "v": vectors},
            "experiments": {"e": {"methods": ["SG+CS", "MC", "own", "v"], "figures": [figure]}},
        }
    )
    experiment = definition.study.experiments["e"]
    assert {label: definition.methods[label].settings for label in experiment.methods} == {
        "SG+CS (level = 2)": {"level": 2},
        "SG+CS (level = 3)": {"level": 3},
        "MC": {},
        "own (order = 1)": {"shift": 0.5, "order": 1},
        "own (order = 2)": {"shift": 0.5, "order": 2},
        "v (1)": {"v": [1] * 30},
        "v (2)": {"v": [0, 1] * 15},
    }
    assert experiment.figures[0].methods == [*experiment.methods[:2], "own (order = 2)"]
    assert Definition.model_validate(definition.model_dump(), context="stored") == definition


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("aSG+CS2", {"v": [1, 0]}),
        ("QMC+NS", {"direction": [1, 2]}),
        ("SG+CS", {"level": 2}),
        ("MC", {"factor": "pca"}),
    ],
)
def test_an_engine_setting_reaches_the_engine_and_the_identity(tmp_path, name, setting):
    plain, tuned = (define_method(name, MethodSpec(**keys), tmp_path) for keys in ({}, setting))
    assert plain.key("engine") != tuned.key("engine")
    assert getattr(engine.Method(tuned.name, **tuned.settings), *setting) is not None


STUDY = """
[methods.mine]
file = "m.py"
settings = { bias = 0.25 }

[experiments.e]
methods = ["QMC", "mine"]
dimensions = [2, 3]
moneyness = 1
points = [16, 64, 256, 1024]
figures = ["error"]
"""
OWN = """
import engine
from pipeline import Decline

def price(option, model, points, bias):
    if len(model.spots) > 2:
        raise Decline("two assets at most")
    return engine.price(option, model, rtol=1e-10).value * (1 + bias / points), 1.0
"""


def test_an_own_method_is_reported_and_an_edit_recomputes_it_alone(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(STUDY)
    (tmp_path / "m.py").write_text(OWN)
    first = pipeline.run(tmp_path / "s.toml", tmp_path / "out", workers=1)["e"]
    assert first.rate.sel(method_name="mine", dimension=2).item() == pytest.approx(1, abs=1e-3)
    assert "two assets at most" in (tmp_path / "out/report.html").read_text("utf-8")
    for table in ("times", "rates", "bounds"):
        assert "mine" in (tmp_path / f"out/tables/e.{table}.csv").read_text("utf-8")

    (tmp_path / "m.py").write_text(OWN.replace("/ points", "/ points**2"))
    capsys.readouterr()
    second = pipeline.run(tmp_path / "s.toml", tmp_path / "out", workers=1)["e"]
    assert "the code of method mine changed" in capsys.readouterr().out
    assert second.rate.sel(method_name="mine", dimension=2).item() == pytest.approx(2, abs=1e-2)
    assert second.seconds.sel(method_name="QMC").equals(first.seconds.sel(method_name="QMC"))


def test_a_garbage_collection_that_parses_does_not_break_the_reading(tmp_path):
    (tmp_path / "own.py").write_text("x = [1, 2]\n" * 2000 + PLAIN)
    gc.callbacks.append(lambda *_: ast.parse("1"))
    try:
        method = define_method("own", MethodSpec(file="own.py"), tmp_path)
    finally:
        gc.callbacks.pop()
    assert method.levels == "points" and gc.isenabled()


@pytest.mark.parametrize("sweep", [{"settings": {"order": [1, 2]}}, {"settings.order": [1, 2]}])
def test_a_sweep_may_name_a_setting_as_an_experiments_does(tmp_path, sweep):
    (tmp_path / "m.py").write_text("def price(option, model, points, order): ...")
    study = {
        "methods": {"own": {"file": tmp_path / "m.py", "sweep": sweep}},
        "experiments": {"e": {"methods": ["own"]}},
    }
    assert read_study(study).methods["own (order = 2)"].settings == {"order": 2}
    study["methods"]["own"]["sweep"] = sweep | {"order": [3]}
    with pytest.raises(InputError, match="'order' twice"):
        read_study(study)
