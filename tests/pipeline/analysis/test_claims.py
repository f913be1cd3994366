import numpy as np
import pytest

from pipeline.analysis.claims import judge
from pipeline.analysis.curves import stored
from pipeline.spec.schema import Claim


def verdict(datasets, **claim):
    return judge(Claim(text="", **{"experiment": "plain"} | claim).model_dump(), datasets)


@pytest.fixture
def known(varied):
    """MC errs by N^-1/2, and QMC by a tenth of that."""
    data = varied["plain"]
    data["error"] = data.points**-0.5 * np.array([1, 0.1, 1])[:, None, None, None, None]
    return varied


def test_a_studys_claims_hold_fail_or_lack_data(varied):
    verdicts = [judge(claim, varied)[1] for claim in stored(varied["plain"], "claims")]
    assert verdicts == ["holds", "does not hold", "not measured"]


@pytest.mark.parametrize(
    ("claim", "value"),
    [
        ({"kind": "rate", "method": "MC"}, 0.5),
        ({"kind": "error", "method": "MC", "points": 10_000}, 0.01),
        ({"kind": "gain", "method": "QMC", "against": "MC"}, 10),
        ({"kind": "gain", "method": "MC", "against": "QMC", "points": 1000}, 0.1),
    ],
)
def test_each_kind_measures_what_it_says(known, claim, value):
    assert verdict(known, at_least=0, **claim)[0] == pytest.approx([value])


def test_one_measure_can_be_set_over_another(known):
    under = {"kind": "error", "experiment": "plain", "method": "QMC", "points": 100}
    values, word = verdict(known, kind="error", method="MC", points=400, over=under, at_most=4)
    assert (values, word) == (pytest.approx([5]), "does not hold")


def test_points_beyond_the_curve_are_not_measured(known):
    assert verdict(known, kind="error", method="MC", points=10**9, at_most=1)[1] == "not measured"


def test_a_claim_must_hold_on_every_problem_that_it_covers(varied):
    claim = {"kind": "rate", "experiment": "../up", "method": "MC"}
    values, _ = verdict(varied, at_least=0, **claim)
    assert len(values) == 2
    assert verdict(varied, at_least=float(values.mean()), **claim)[1] == "does not hold"


@pytest.mark.parametrize("kind", ["range", "lambda"])
def test_claims_read_the_stored_figure_and_table_data(varied, kind):
    assert verdict(varied, kind=kind, at_least=1)[1] == "holds"
