import json

import numpy as np
import pytest
import xarray as xr

from pipeline.analysis.bias import bias, frontier
from pipeline.analysis.cheapest import contests
from pipeline.analysis.curves import curve
from pipeline.report.figures.kinds import figures
from pipeline.report.looks import looks
from pipeline.report.page.charts import chart
from pipeline.report.tables.experiment import experiment_tables
from pipeline.spec.schema import Figure

WHERE = {"dimension": 3, "moneyness": "ATM"}
STEPS = [2, 4, 8, 16, 32]


@pytest.fixture
def stepped(varied):
    """A bias of 0.01 / steps, and a quadrature error of 1 / points on top of it."""
    plain = varied["plain"].sel(method_name=["MC"], level=range(4))
    kept = ["points", "status", "machine", "strike", "reference_method", "estimated_error"]
    data = plain[[*kept, "rate", "rate_low", "rate_high"]].expand_dims(steps=STEPS)
    data = data.transpose("method_name", "dimension", "moneyness", "steps", ...)
    one = xr.ones_like(data.strike)
    data["reference"], data["bias"] = one, one * 0.01 / data.steps
    data["stepped_reference"] = 1 + data.bias
    data["reference_uncertainty"] = data["stepped_reference_uncertainty"] = 2e-4 * one
    data["quadrature_error"], data["work"] = 1 / data.points, data.points * data.steps
    data["error"], data["seconds"] = data.quadrature_error + data.bias, 1e-6 * data.work
    return data


def test_the_weak_order_is_fitted_where_the_references_resolve_the_bias(stepped):
    stepped.bias.loc[{"steps": 32}] = 1e-6
    found = bias(stepped, WHERE)
    assert found.resolved.tolist() == [True] * 4 + [False]
    assert found.order()[0] == pytest.approx(1)


def test_the_bias_does_not_flatten_a_methods_rate(stepped):
    assert curve(stepped, "MC", WHERE | {"steps": 2}).rate()[0] == pytest.approx(1)
    assert curve(stepped, "MC", WHERE | {"steps": 2}, total=True).rate()[0] < 0.4


def test_no_pair_of_steps_and_points_is_best_because_its_errors_cancel(stepped):
    stepped.error.loc[{"steps": 32, "level": 0}] = 1e-9
    best, steps = frontier(stepped, "MC", WHERE)
    assert (np.diff(best.work) > 0).all() and (np.diff(best.error) < 0).all()
    np.testing.assert_allclose(best.error, 1 / best.points + 0.01 / steps)
    assert (steps[0], steps[-1], best.points[-1]) == (2, 32, 32768)


def test_the_answer_chooses_the_steps(stepped):
    (contest,) = contests(stepped)
    assert list(map(str, contest.ranking(1e-3))) == ["MC with 16 steps"]  # 1/1600 + 1/4096


def test_the_report_shows_bias_and_work(stepped):
    asked = [Figure(kind=kind, name=kind).model_dump() for kind in ("bias", "work")]
    stepped.attrs["parameters"] = json.dumps({"figures": asked, "tables": []})
    against_steps, against_work = figures(stepped)
    (axes,) = against_steps.drawing.figure.axes
    assert axes.get_title().endswith("weak order 1.00")
    drawn = chart(against_steps.plot, looks(stepped))
    assert [entry["name"] for entry in drawn["legend"]] == ["bias", "MC"]
    assert drawn["panels"][0]["traces"][0]["median"] == pytest.approx(0.01 / np.array(STEPS))
    assert against_work.drawing.figure.axes[0].get_xlabel().startswith("work")
    table = next(one for one in experiment_tables(stepped, []) if one.name == "bias")
    assert list(map(str, table.rows[0][1:5])) == ["2", "5.00e-03", "4.0e-04", "1.00"]
