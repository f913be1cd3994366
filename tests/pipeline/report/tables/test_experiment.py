import numpy as np
import pytest

from pipeline.analysis.cheapest import contests
from pipeline.report.tables.experiment import experiment_tables


def table(data, name):
    found = next(one for one in experiment_tables(data, contests(data)) if one.name == name)
    return [dict(zip(found.header, row, strict=True)) for row in found.rows]


def test_the_time_table_takes_each_methods_nearest_level(varied):
    data = varied["plain"].squeeze()
    (row,) = table(varied["plain"], "times")
    cells = data.sel(method_name="MC", level=1)
    assert row["MC points"].value == row["QMC points"].value == 512
    assert row["MC time (s)"].value == pytest.approx(float(cells.seconds.median()))
    assert row["MC error"].value == pytest.approx(float(cells.error.median()))
    sizes = data.points.sel(method_name="aSG+CS", repeat=0).values
    assert row["aSG+CS points"].value == sizes[abs(np.log(sizes / 512)).argmin()]


def test_the_cheapest_method_must_stay_accurate(varied):
    data = varied["plain"]
    data["seconds"] = data.points * 1e-6
    data["error"] = 1 / data.points**2
    data.error.loc["MC"] = data.error.loc["MC"] * 0 + 1
    data.error.loc[{"method_name": "MC", "level": 0}] = 0  # luck, which the next level undoes
    data.error.loc["aSG+CS"] = data.error.loc["aSG+CS"] * 0 + 1
    (row,) = table(data, "cheapest")
    cells = [str(row[accuracy]) for accuracy in ("1e-03", "1e-06", "1e-10")]
    assert cells == ["QMC, 0.064 ms", "QMC, 4.1 ms", "none"]


def test_the_share_of_bounds_that_held(varied):
    data = varied["plain"]
    data["estimated_error"] = data.estimated_error * 0 + 1
    data.error.loc[{"method_name": "MC", "level": 0}] = 3
    mc, qmc, _ = table(data, "bounds")
    assert (mc["cells with an estimate"].value, mc["held"].value) == (80, 0.75)
    assert mc["worst error / estimate"].value == pytest.approx(3)
    assert qmc["cells with an estimate"].value == 0


def test_the_lambda_table_follows_the_lemma(varied):
    data = varied["plain"].squeeze()
    vols = data.instance_vols.values
    precision = np.linalg.inv(data.instance_correlation.values * np.outer(vols, vols))
    common, best = table(varied["plain"], "lambdas")
    assert common["λ₁²"].value == pytest.approx(1 / precision.sum())
    assert best["λ₁²"].value >= common["λ₁²"].value
