import numpy as np
import pytest

from pipeline.execution.study.extras import KINDS
from pipeline.plan.cells import expand
from pipeline.spec.study import read_study


def extras(experiment, **study):
    return expand(read_study({"experiments": {"e": experiment}, **study}))["e"].extras


def computed(extra):
    return KINDS[extra.kind](extra.problem, **extra.settings)


def test_the_lambdas_cover_every_date_and_no_asset_without_a_weight():
    keys = {"option": "asian", "fixings": [0.25, 1], "weights": [1, 0, 2], "strikes": [40]}
    keys |= {
        "vols": [0.2, 0.9, 0.3],
        "correlation": 0.5,
        "methods": ["mine"],
        "tables": ["lambdas"],
    }
    _, table = extras(keys, methods={"mine": {"name": "aSG+CS2", "v": [1, 1, 0]}})
    found = {name: values for name, (_, values) in computed(table).items()}
    covariance = np.kron([[0.25, 0.25], [0.25, 1]], [[0.04, 0.03], [0.03, 0.09]])
    assert found["v"][:2] == [[1, 1, 1], [1, 1, 0]] and found["v"][2][1] == 0
    for v, variances in zip(found["v"], found["variances"], strict=True):
        v = np.array([v[0], v[2]] * 2)
        assert variances[0] == pytest.approx(1 / (v @ np.linalg.solve(covariance, v)))
    assert found["least_eigenvalue"] == pytest.approx(np.linalg.eigvalsh(covariance)[0])


def test_a_claim_gets_its_exhibit_for_every_instance():
    claim = {"text": "t", "kind": "lambda", "moneyness": "ATM", "at_least": 1}
    found = extras({"dimensions": [2], "instances": 3}, claims=[claim])
    assert len({extra.problem.key for extra in found if extra.kind == "lambdas"}) == 3


@pytest.fixture
def reference(tmp_path):
    def reference(exact):
        source = f"def integrand(z):\n    return z[:, 0] ** 2\ndef exact():\n    return {exact}"
        (tmp_path / "f.py").write_text(source)
        keys = {"integrand": tmp_path / "f.py", "dimensions": [1], "reference": {"rtol": 1e-3}}
        return computed(*extras(keys))

    return reference


def test_exact_is_the_reference_unless_it_knows_none(reference):
    assert reference(7) == {
        "value": 7,
        "uncertainty": pytest.approx(0, abs=1e-13),
        "method": "exact",
    }
    assert reference("7, 0.5")["uncertainty"] == pytest.approx(0.5)
    assert reference(None)["value"] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("exact", ["float('nan')", "[1, 2]", "1, -1", "'one'"])
def test_an_exact_that_is_no_number_is_named(reference, exact):
    with pytest.raises(ValueError, match=r"exact of f\.py returned"):
        reference(exact)
