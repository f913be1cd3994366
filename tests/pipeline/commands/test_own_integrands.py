"""Integrands on the cube, and means of 0, from a study to its report."""

import json

import numpy as np
import pytest

import pipeline
from pipeline.commands.cli import main

FILES = {
    "shifted.py": """
def integrand(u, mean):
    return (u**2).sum(axis=1) - u.shape[1] / 3 + mean

def exact(mean):
    return mean
""",
    "columns.py": "def integrand(z):\n    return z\n",
    "rules.py": """
import numpy as np
import engine

def normal(option, model, points):
    return engine.integrand(option, model)(np.zeros((1, model))).item()

def told(option, model, points, domain):
    return option(np.full((1, model), {"unit": 0.25}[domain])).item()
""",
}
CUBE = {"integrand": "shifted.py", "domain": "unit", "smooth": True, "dimensions": [3]}
CUBE |= {"points": [256, 1024, 4096], "tolerances": [1e-9], "repeats": 20, "figures": ["error"]}
STUDY = {
    "methods": {name: {"file": "rules.py", "function": name} for name in ("normal", "told")},
    "experiments": {
        "zero": CUBE | {"settings": {"mean": 0}, "methods": ["MC", "aSG", "normal", "told"]},
        "mixed": CUBE | {"sweep": {"settings_mean": [0, 100]}, "methods": ["MC"], "figures": []},
        "columns": {"integrand": "columns.py", "dimensions": [2], "methods": ["QMC"], "figures": []}
        | {"points": [16]},
    },
}


@pytest.fixture(scope="module")
def out(run_beside):
    return run_beside(STUDY, FILES) / "out"


def test_a_mean_of_zero_has_absolute_errors_and_a_rate(out):
    data = pipeline.load(out)["zero"].squeeze()
    assert data.absolute and data.error.equals(abs(data.value))
    assert 0.3 < data.rate.sel(method_name="MC") < 0.7
    assert data.error.sel(method_name="aSG").max() < 1e-14  # three nodes are exact for a square
    assert "absolute error" in (out / "report.html").read_text("utf-8")
    assert "Errors are absolute" in (out / "tables" / "zero.times.md").read_text("utf-8")


def test_only_the_problems_that_need_it_are_absolute(out):
    data = pipeline.load(out)["mixed"].squeeze()
    assert data.absolute.values.tolist() == [True, False]
    np.testing.assert_allclose(data.error[1], abs(data.value[1] / 100 - 1), atol=1e-15)
    rows = (out / "tables" / "mixed.times.csv").read_text("utf-8").splitlines()[1:]
    assert ["absolute errors" in row for row in rows] == [True, False]
    assert main(["compare", str(out), str(out)]) == 0


def test_an_own_method_gets_normal_variables_unless_it_asks_for_the_domain(out):
    values = pipeline.load(out)["zero"].value.squeeze().isel(level=0, repeat=0)
    assert values.sel(method_name=["normal", "told"]).values.tolist() == [3 / 4 - 1, 3 / 16 - 1]


def test_an_integrand_with_columns_fails_with_its_cure(out):
    remarks = json.loads(pipeline.load(out)["columns"].remarks)
    assert remarks and all("choose the column by a setting" in why for *_, why in remarks)
