"""Users' problems and methods, from their files to the dataset and the `price` command."""

import json
import math
import shutil

import pytest

import pipeline
from pipeline.commands import examples
from pipeline.commands.cli import main

FILES = {
    "power.py": """
def integrand(z, power):
    return z[:, -1] ** power

def exact(power):
    return {2: 1, 4: 3}[power]
""",
    "forward.py": """
def payoff(prices, strike):
    return prices[:, -1, 0] - strike

def exact(strike, spots):
    return spots[0] - strike
""",
    "broken.py": """
def integrand(z):
    return z[:, 0] + 1 // 0
""",
    "method.py": """
import numpy as np
import engine

def price(option, model, points, seed, sign):
    np.random.seed(seed)
    f = engine.integrand(option, model)
    values = f(sign * np.random.standard_normal((points, f.variables)))
    return {"value": values.mean(), "spread": values.std(), "rule": "plain", "rate": sign}
""",
}
COMMON = {"dimensions": [2], "points": [4096], "repeats": 2, "figures": [], "tables": []}
METHODS = {"methods": ["RQMC", "mine", "lattice"]}
STUDY = {
    "methods": {
        "mine": {"file": "method.py", "sweep": {"sign": [1, -1]}},
        "lattice": {"file": "lattice.py"},
    },
    "experiments": {
        "power": COMMON | METHODS | {"integrand": "power.py", "sweep": {"settings_power": [2, 4]}},
        "forward": COMMON | METHODS | {"payoff": "forward.py", "spots": 10, "strikes": [4]},
        "broken": COMMON | {"integrand": "broken.py", "methods": ["MC"]},
    },
}


@pytest.fixture(scope="module")
def home(run_beside):
    return run_beside(STUDY, FILES | {"lattice.py": (examples.FOLDER / "lattice.py").read_text()})


@pytest.mark.parametrize(("name", "exact"), [("power", [1, 3]), ("forward", [6])])
def test_every_method_is_judged_against_exact(home, name, exact):
    data = pipeline.load(home / "out")[name]
    assert data.reference.values.ravel().tolist() == exact
    assert data.sizes["method_name"] == 4 and (data.error < 0.25).all()


def test_what_else_a_method_returns_is_kept_and_reported(home):
    data = pipeline.load(home / "out")["power"].sel(method_name="mine (sign = -1)")
    assert data.spread.sel(settings_power=2).mean() == pytest.approx(math.sqrt(2), rel=0.1)
    assert (data.rule == "plain").all() and (data.returned_rate == -1).all()
    assert "spread, rule, returned_rate" in (home / "out" / "report.html").read_text("utf-8")


def test_a_function_that_fails_is_named_with_its_line(home):
    remarks = json.loads(pipeline.load(home / "out")["broken"].remarks)
    assert {who for who, *_ in remarks} == {"MC", "reference"}
    assert all("ZeroDivisionError" in why and "broken.py, line 3" in why for *_, why in remarks)


def test_comments_recompute_nothing_and_are_no_change(home, cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(home, tmp_path / "copy"))
    for name, source in FILES.items():
        (tmp_path / "copy" / name).write_text(f"# A remark\n\n{source}")
    pipeline.run(STUDY, "out", client=cluster.client, only=["power", "forward"])
    said = capsys.readouterr().out
    assert said.startswith("0 tasks") and "changed" not in said


def test_a_price_file_takes_a_payoff(home, capsys):
    market = "spots = 10\nvols = 0.2\nrate = 0.05\nfixings = [2]\nrtol = 1e-5\n"
    options = "[[options]]\npayoff = 'forward.py'\nstrike = 4\n"
    options += "[[options]]\noption = 'average_strike'\n"
    (home / "book.toml").write_text(market + options)
    assert main(["price", str(home / "book.toml"), "--json"]) == 0
    prices = [answer["price"] for answer in json.loads(capsys.readouterr().out)]
    assert prices == pytest.approx([10 - 4 * math.exp(-0.1), 0], rel=1e-5)


def test_a_price_file_gives_the_greeks_of_a_payoff(home, capsys):
    market = "spots = 10\nvols = 0.2\nrate = 0.05\nfixings = [2]\nrtol = 1e-2\n"
    terms = "payoff = 'forward.py'\nstrike = 4\ngreeks = ['delta', 'rho']\n"
    (home / "risk.toml").write_text(market + terms)
    assert main(["price", str(home / "risk.toml"), "--json", "--greeks"]) == 0
    (answer,) = json.loads(capsys.readouterr().out)
    assert abs(answer["delta"][0] - 1) <= answer["delta_error"][0]
    assert abs(answer["rho"] - 8 * math.exp(-0.1)) <= answer["rho_error"]
