import json

import numpy as np
import pytest

import engine
from pipeline.commands.cli import main

MARKET = "assets = 'a.csv'\ncorrelation = 0.5\nrate = '3%'\nmaturity = 2\n"
MODEL = engine.BlackScholes([10, 12], [0.2, 0.3], 0.5, 0.03)
CALL = engine.Basket(11, 2, [0.6, 0.4])


@pytest.fixture
def price(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("name;spot;vol;weight\nOil;10;20%;0,6\nGas;12;30%;0,4\n")

    def price(text, *flags, status=0):
        (tmp_path / "p.toml").write_text(text)
        assert main(["price", str(tmp_path / "p.toml"), *flags]) == status
        return capsys.readouterr()

    return price


def test_one_asset_gives_the_black_scholes_price(price):
    text = "spots = 100\nvols = 0.2\nrate = 0.05\nstrike = 100\nmaturity = 1"
    (answer,) = json.loads(price(text, "--json").out)
    assert answer["price"] == pytest.approx(10.450583572185565, rel=1e-12)


def test_each_option_takes_the_defaults_that_apply_to_it(price):
    options = {
        "": CALL,
        "weights = [1, -1]\nstrike = 0": engine.Basket(0, 2, [1, -1]),
        "weights = 1": engine.Basket(11, 2, [1, 1]),
        "option = 'best_of'": engine.BestOf(11, 2),
        "option = 'asian'\nside = 'put'": engine.Asian(11, [1, 2], None, [0.6, 0.4], "put"),
    }
    text = MARKET + "strike = 11\nfixings = 2\n" + "".join(f"[[options]]\n{o}\n" for o in options)
    answers = json.loads(price(text, "--json").out)
    assert [a["price"] for a in answers] == [engine.price(o, MODEL).value for o in options.values()]


def test_the_settings_of_the_method_reach_the_engine(price):
    (answer,) = json.loads(
        price(MARKET + "strike = 11\nmethod = 'MC'\npoints = 1e3\nseed = 0", "--json").out
    )
    assert answer["price"] == engine.price(CALL, MODEL, "MC", points=1000, seed=0).value


def test_greeks_come_by_asset_name_and_whole_in_json(price):
    expected = engine.greeks(CALL, MODEL)
    (answer,) = json.loads(price(MARKET + "strike = 11", "--greeks", "--json").out)
    assert answer["assets"] == ["Oil", "Gas"]
    for name in ("delta", "gamma", "vega", "gamma_error"):
        assert np.array_equal(answer[name], getattr(expected, name))
    table = price(MARKET + "strike = 11", "--greeks").out
    (gas,) = (line.split() for line in table.splitlines() if "Gas" in line)
    assert abs(float(gas[1]) - expected.delta[1]) <= expected.delta_error[1] + 1e-12


def test_a_missing_error_is_null_and_a_missed_tolerance_warns_on_stderr(price):
    text = MARKET + "strike = 11\n[[options]]\nmethod = 'QMC'\npoints = 64\n"
    printed = price(text + "[[options]]\nmethod = 'MC'\nmax_points = 1000\nseed = 1", "--json")
    plain, short = json.loads(printed.out)
    assert plain["error"] is None and not short["converged"]
    assert "Warning: option 2" in printed.err


@pytest.mark.parametrize("bad", ["side = 'cal'", "stirke = 1", "maturity = -1", "method = 'CS'"])
def test_one_bad_option_spares_the_others(price, bad):
    printed = price(f"{MARKET}strike = 11\n[[options]]\n{bad}\n[[options]]\n", "--json", status=2)
    first, second = json.loads(printed.out)
    assert first["price"] is None and first["reason"] in printed.err
    assert second["price"] == engine.price(CALL, MODEL).value


def test_an_option_without_greeks_keeps_its_price(price):
    text = "spots = 10\nvols = 0.2\nstrike = 10\nmaturity = 0"
    (answer,) = json.loads(price(text, "--json", "--greeks", status=2).out)
    assert answer["price"] == 0 and "no Greeks" in answer["reason"]


@pytest.mark.parametrize("method", ["aSG", "SG+CS"])
def test_an_error_that_is_no_bound_says_so(price, method):
    text = MARKET + f"strike = 11\nrtol = 1e-2\n[[options]]\n[[options]]\nmethod = '{method}'"
    printed = price(text)
    assert ["no bound" in line for line in printed.out.splitlines()[-2:]] == [False, True]
    assert printed.err.count("no bound") == 1
    assert [answer["bounded"] for answer in json.loads(price(text, "--json").out)] == [True, False]


def test_a_slip_of_unit_is_queried_once_and_a_percentage_never(price):
    text = "spots = [1, 2]\nvols = '350%'\ncorrelation = 0.5\nweights = [50, 50]\nmaturity = 0.1\n"
    (note,) = price(text + "[[options]]\nstrike = 150\n[[options]]\nstrike = 160").err.splitlines()
    assert "weights add up to 100" in note


def test_dates_and_relative_strikes_serve_options_too(price):
    text = MARKET.replace("= 2", "= 2028-12-17") + "valuation_date = 2026-12-18\nstrike = '150%'"
    (answer,) = json.loads(price(text, "--json").out)
    expected = engine.price(engine.Basket(16.2, 2, [0.6, 0.4]), MODEL).value
    assert answer["price"] == pytest.approx(expected, rel=1e-12)


def test_the_file_chooses_the_greeks_and_the_output_takes_options_too(price, tmp_path):
    text = MARKET + "strike = 11\ngreeks = ['Theta', 'correlation']"
    expected = engine.greeks(CALL, MODEL, which=["theta", "correlation"])
    shown = price(text, "--greeks", "--output", str(tmp_path / "o.csv")).out
    assert str(expected.theta)[:8] in shown and str(expected.correlation[0, 1])[:8] in shown
    assert "delta" not in shown and str(float(expected.theta)) in (tmp_path / "o.csv").read_text()


def test_the_trades_example_prices_all_its_trades(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "trades"]) == 0
    capsys.readouterr()
    assert main(["price", "trades.toml", "--json"]) == 0
    answers = json.loads(capsys.readouterr().out)
    assert len(answers) == 11 and all(a["converged"] and not a["notes"] for a in answers)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MARKET, "option 1: strike is missing"),
        (MARKET + "stirke = 1", "did you mean 'strike'?"),
        (MARKET + "strike = 1\nmethod = 'qmc'", "did you mean 'QMC'?"),
        (MARKET + "strike = 1\ndividends = { uniform = [0, 0.1] }", "is a range"),
        (MARKET + "nu = 0.2\n[[options]]\nstrike = 1", "nu belongs to"),
        (MARKET + "[[options]]\nstrike = 1\nfixings = 2", "option 1: fixings belongs to"),
        (MARKET + "name = 'x'\n[[options]]\nstrike = 1", "name belongs to one option"),
        ("spots = 1\nvols = 0.2\ncorrelation = 0.5\nstrike = 1\nmaturity = 1", "several assets"),
        ("[experiments.e]", "is a study; use `run`"),
    ],
)
def test_a_bad_file_exits_with_2_and_prints_no_price(price, text, message):
    printed = price(text, status=2)
    assert message in printed.err and not printed.out


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path, shell, monkeypatch):
    text = 'name = "Zürich"\nspots = 1\nvols = 0.2\nstrike = 1\nmaturity = 1'
    (tmp_path / "one.toml").write_text(text, "utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert r"Z\xfcrich" in shell("price", "one.toml", cwd=tmp_path).stdout
