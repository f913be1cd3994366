import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

# Awkward on purpose: markup in every name, methods that fail or decline, and a price of 0.
VARIED = r"""
seed = 3
title = "<script>document.title = 'run'</script> & more"

[methods."=1+1 $x_2$ <b>"]
name = "RQMC+NS"

[methods.broken]
file = "own.py"
function = "broken"

[methods.picky]
file = "own.py"
function = "picky"

[experiments."../up"]
methods = ["MC", "aSG+CS", "=1+1 $x_2$ <b>", "broken", "picky"]
dimensions = [3]
moneyness = { "100% <i>" = 1.0 }
sweep = { maturity = [0.5, 2] }
instances = 2
points = [256, 1024, 4096, 16384]
tolerances = [1e-2, 1e-4, 1e-6]
repeats = 10

[experiments.plain]
methods = ["MC", "QMC", "aSG+CS"]
dimensions = [3]
moneyness = { ATM = 1.0 }
points = [64, 512, 4096, 32768]
figures = ["error", "steps", "grid", { kind = "integrand", name = "../../out" }]
tables = [{ kind = "times", problems = [{ points = 512 }] }, "lambdas"]

[experiments.exact]
methods = ["aSG+CS"]
dimensions = [1]
moneyness = { ATM = 1.0 }
maturity = 0
spots = 100
side = "put"
tolerances = [1e-2, 1e-4]
figures = ["error"]

[[claims]]
text = "MC has rate <u>1/2</u>"
kind = "rate"
experiment = "plain"
method = "MC"
at_least = 0.35
at_most = 0.65

[[claims]]
text = "MC has rate 1"
kind = "rate"
experiment = "plain"
method = "MC"
at_least = 0.9

[[claims]]
text = "A method that never ran is fast"
kind = "rate"
experiment = "../up"
method = "broken"
at_least = 1
"""
OWN = """
from pipeline import Decline

def broken(option, model, points):
    raise RuntimeError("<img src=x> went wrong")

def picky(option, model, points):
    raise Decline("not my kind")
"""


@pytest.fixture(scope="session")
def checkout():
    return ROOT


@pytest.fixture(scope="session")
def shell():
    """Runs `python -m pipeline` as a user would."""

    def run(*arguments, cwd):
        return subprocess.run(
            [sys.executable, "-m", "pipeline", *map(str, arguments)],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
            timeout=500,
        )

    return run


@pytest.fixture(scope="session")
def varied_run(tmp_path_factory, shell):
    """The output folder of a finished run. Tests must not change it."""
    home = tmp_path_factory.mktemp("varied")
    (home / "study.toml").write_text(VARIED)
    (home / "own.py").write_text(OWN)
    done = shell("run", "study.toml", "--output", "deep/run", "--workers", 1, cwd=home)
    assert done.returncode == 1 and "Report:" in done.stdout, done.stdout + done.stderr
    return home / "deep" / "run"


@pytest.fixture
def varied(varied_run):
    import pipeline

    return pipeline.load(varied_run)
