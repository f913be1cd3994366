import json
import runpy

import pytest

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
