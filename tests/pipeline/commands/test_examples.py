import json
import runpy
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.stats import norm, qmc

import engine
from pipeline import Decline
from pipeline.commands import examples
from pipeline.commands.cli import main
from pipeline.plan.cells import expand
from pipeline.spec.study import read_study

OPTION = engine.Basket(11, 0.7, [0.5, 0.3, 0.2], side="put")
MODEL = engine.BlackScholes([10, 12, 9], [0.2, 0.3, 0.4], 0.5, 0.03, [0.01, 0, 0.04])
STUDIES = [
    name
    for name in examples.available()
    if "[experiments" in (examples.FOLDER / f"{name}.toml").read_text("utf-8")
]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", STUDIES)
def test_init_copies_all_that_a_study_needs(tmp_path, capsys, name):
    assert main(["init", name]) == 0
    assert f"run {name}.toml" in capsys.readouterr().out
    definition = read_study(tmp_path / f"{name}.toml")
    assert expand(definition) and not definition.notes


def test_the_book_example_prices_all_its_options(capsys):
    assert main(["init", "book"]) == 0
    capsys.readouterr()
    assert main(["price", "book.toml", "--json"]) == 0
    assert [answer["converged"] for answer in json.loads(capsys.readouterr().out)] == [True] * 3


def test_init_overwrites_nothing_and_suggests_a_name(tmp_path, capsys):
    (tmp_path / "assets.csv").write_text("mine")
    assert main(["init", "portfolio"]) == main(["init", "portfolo"]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "did you mean 'portfolio'?" in capsys.readouterr().err


def test_the_lattice_example_finds_the_price_or_declines():
    price = runpy.run_path(examples.FOLDER / "lattice.py")["price"]
    exact = engine.price(OPTION, MODEL).value
    assert price(OPTION, MODEL, 2**14, 1) == pytest.approx(exact, rel=1e-4)
    with pytest.raises(Decline):
        price(engine.Basket(1, 1), engine.BlackScholes([1] * 20, 0.2, 0.5), 16, 1)


def test_the_quantlib_example_finds_the_price_or_declines():
    pytest.importorskip("QuantLib")
    price = runpy.run_path(examples.FOLDER / "quantlib_sobol.py")["price"]
    exact = engine.price(OPTION, MODEL).value
    assert price(OPTION, MODEL, 2**16 - 1) == pytest.approx(exact, rel=1e-3)
    with pytest.raises(Decline):
        price(engine.BestOf(1, 1), MODEL, 16)
    with pytest.raises(Decline):
        price(OPTION, replace(MODEL, quanto=engine.Quanto(0.01, 0.1, 0.3)), 16)


@pytest.mark.parametrize(
    ("file", "settings"),
    [
        ("keister", {}),
        ("geometric_asian", {}),
        *(
            ("genz", {"family": family, "difficulty": 3})
            for family in (
                "oscillatory",
                "product peak",
                "corner peak",
                "Gaussian",
                "continuous",
                "discontinuous",
            )
        ),
    ],
)
def test_a_test_integrand_has_its_exact_mean(file, settings):
    own = runpy.run_path(examples.FOLDER / f"{file}.py")
    for dimension in (1, 3):
        u = qmc.Sobol(dimension, bits=52, seed=0).random(2**16)
        mean = own["integrand"](u if file == "genz" else norm.ppf(u), **settings).mean()
        assert mean == pytest.approx(own["exact"](dimension, **settings), rel=2e-3)


def test_the_autocallable_pays_as_its_terms_say():
    payoff = runpy.run_path(examples.FOLDER / "autocall.py")["payoff"]
    worst = np.array([[0.9, 1, 1.2], [0.9, 0.9, 0.7], [0.9, 0.9, 0.5], [1.1, 0.5, 0.5]])
    prices = np.stack([10 * worst, np.full_like(worst, 60)], axis=2)
    paid = payoff(prices, np.array([10, 20]), trigger=1, protection=0.6, coupon=4)
    assert paid.tolist() == [[0, 108, 0], [0, 0, 100], [0, 0, 50], [104, 0, 0]]


def test_the_rough_bergomi_example_has_the_models_variance_and_its_published_price():
    paths = runpy.run_path(examples.FOLDER / "rough_bergomi.py")["paths"]
    model = engine.Process(partial(paths, H=0.07, eta=1.9, rho=-0.9, xi=0.235**2), [1], 3)
    method, sample = engine.Method("RQMC", steps=8), {"points": 2**16, "seed": 0}
    logs = engine.price(engine.Payoff(lambda s: np.log(s[:, 0, 0]), [1]), model, method, **sample)
    assert abs(logs.value + 0.235**2 / 2) <= logs.error < 3e-3
    call = engine.price(engine.Basket(1, 1), model, rtol=0.1)
    assert abs(call.value - 0.0791) <= call.error


def test_the_local_volatility_example_is_log_normal_without_its_skew():
    own = runpy.run_path(examples.FOLDER / "local_vol.py")
    paths = partial(own["paths"], rate=0.02, vol=0.3, skew=0, correlation=0.5, initial=100)
    payoff, kink = (
        partial(own[name], level=np.exp(-0.025), initial=100) for name in ("payoff", "kink")
    )
    option, model = engine.Payoff(payoff, [1], kink), engine.Process(paths, [100] * 3, 3, 0.02)
    found = engine.price(option, model, engine.Method("auto", steps=2), rtol=1e-3)
    # The level is the median, and three normals with correlation 1/2 all rise one time in four.
    assert abs(found.value - np.exp(-0.02) / 4) <= found.error
