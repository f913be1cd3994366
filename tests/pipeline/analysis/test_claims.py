import numpy as np
import pytest

from pipeline.analysis.claims import judge
from pipeline.analysis.reading import stored
from pipeline.report.page import claims as page
from pipeline.spec.schema import Claim


def judged(datasets, **claim):
    return judge(Claim(text="", **{"experiment": "plain"} | claim).model_dump(), datasets)


def verdict(datasets, **claim):
    found = judged(datasets, **claim)
    return found.medians, found.verdict


@pytest.fixture
def known(varied):
    """MC errs by N^-1/2, and QMC by a tenth of that."""
    data = varied["plain"]
    data["error"] = data.points**-0.5 * np.array([1, 0.1, 1])[:, None, None, None, None]
    return varied


def test_a_studys_claims_hold_fail_or_lack_data(varied):
    verdicts = [judge(claim, varied).verdict for claim in stored(varied["plain"], "claims")]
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


@pytest.fixture
def many(varied):
    """21 instances, on which MC has the rates 0, 0.1, ..., 2, and aSG+CS half of each."""
    data = varied["../up"].isel(instance=[0] * 21, maturity=[0]).assign_coords(instance=range(21))
    halved = 1 + (data.method_name == "aSG+CS")
    data["points"] = data.points.fillna(0) * 0 + 10.0 ** (data.level + 1)
    data["error"] = data.points ** (-data.instance / 10 / halved)
    return {"plain": data}


def test_a_claim_is_measured_on_each_instance(many):
    found = judged(many, kind="rate", method="MC", at_least=0.9)
    assert found.samples[0] == pytest.approx(np.arange(21) / 10)
    assert (found.instances, found.verdict) == (21, "holds")
    assert [*found.medians, *found.middle] == pytest.approx([1, 0.1, 1.9])


@pytest.mark.parametrize(
    ("claim", "spread"),
    [
        ({"expected": 1.45, "at_least": 0}, "typical"),
        ({"expected": 1.55, "at_least": 0}, "within"),
        ({"expected": 0.15, "at_least": 0}, "within"),
        ({"expected": 1.95, "at_least": 0}, "outside"),
        ({"at_most": 0.6}, "typical"),
        ({"at_least": 1.6, "at_most": 5}, "within"),
        ({"at_most": 0.05}, "outside"),
    ],
)
def test_the_expected_figure_or_else_the_limits_are_placed_in_the_spread(many, claim, spread):
    assert judged(many, kind="rate", method="MC", **claim).spread == spread


@pytest.mark.parametrize(
    ("claim", "words", "style"),
    [
        ({"at_least": 0.9, "expected": 1.95}, "agrees", "good"),
        ({"at_least": 1.2, "expected": 1.4}, "depends on the instance", ""),
        ({"at_least": 1.95}, "disagrees: converges more slowly than claimed", "bad"),
        ({"at_most": 0.05}, "disagrees: converges faster than claimed", ""),
        (
            {"kind": "error", "points": 100, "at_least": 0.9},
            "disagrees: a smaller error than claimed",
            "",
        ),
        ({"kind": "error", "points": 10**9, "at_least": 1}, "not measured", ""),
    ],
)
def test_the_page_gives_one_plain_verdict(many, claim, words, style):
    found = page.verdict(judged(many, **{"kind": "rate", "method": "MC"} | claim))
    assert (str(found), found.style) == (words, style)


def test_a_ratio_pairs_each_instance_with_itself(many):
    many["plain"] = many["plain"].isel(instance=slice(1, None))
    under = {"kind": "rate", "experiment": "plain", "method": "aSG+CS"}
    found = judged(many, kind="rate", method="MC", over=under, at_least=0)
    assert found.samples[0] == pytest.approx([2] * 20)


def test_a_few_instances_that_happen_to_give_a_figure_decide_nothing(many):
    many["plain"]["error"] = many["plain"].error.where(many["plain"].instance < 5)
    found = judged(many, kind="rate", method="MC", at_least=1)
    assert (found.instances, found.drawn, found.verdict) == (5, 21, "not measured")


def test_a_claim_on_one_instance_says_so(varied):
    assert judged(varied, kind="rate", method="MC", at_least=0).spread == "one instance"
