import numpy as np
import pytest
from scipy.stats import linregress, t

from pipeline.analysis.curves import Curve, curve, quartiles
from pipeline.plan.cells import Status

POINTS = 3.0 * 6 ** np.arange(1, 8)


def line(error, floor=0.0, points=POINTS):
    no = np.zeros(len(points), bool)
    errors = dict.fromkeys(("error", "low", "high", "rms"), error)
    costs = dict.fromkeys(("level", "points", "seconds", "work"), points)
    return Curve(**errors, **costs, incomplete=no, spent=no, floor=floor, counts={})


def test_the_rate_and_its_interval_are_those_of_a_regression():
    error = POINTS**-0.7 * np.random.default_rng(0).lognormal(0, 0.3, 7)
    fit = linregress(np.log(POINTS), np.log(error))
    half = t.ppf(0.975, 5) * fit.stderr
    assert line(error).rate() == pytest.approx([-fit.slope + x for x in (0, -half, half)])


def test_levels_below_the_references_uncertainty_do_not_flatten_the_rate():
    error = np.maximum(POINTS**-2, 1e-9)
    assert line(error, floor=2e-9).rate()[0] == pytest.approx(2)


def test_an_error_of_zero_and_a_repeated_grid_are_left_out():
    points = np.array([20, 20, 20, 200, 2000, 20000.0])
    error = np.append(1 / points[:-1], 0)
    assert line(error, points=points).trusted.tolist() == [True, False, False, True, True, False]


def test_two_levels_give_no_rate():
    assert np.isnan(line(POINTS**-1, floor=5e-3).rate()).all()


def test_errors_are_interpolated_but_never_extrapolated():
    found = line(1 / POINTS).error_at(np.array([5, 1000, 1e9]))
    np.testing.assert_allclose(found, [np.nan, 1e-3, np.nan])


def test_a_curve_pools_instances_and_repeats(varied):
    data, where = varied["../up"], {"dimension": 3, "moneyness": "100% <i>", "maturity": 2.0}
    wanted = data.error.sel(method_name="MC", **where).median(["instance", "repeat"])
    np.testing.assert_allclose(curve(data, "MC", where).error, wanted)


def test_a_failed_repeat_marks_its_level(varied):
    data, cell = varied["plain"], {"method_name": "MC", "level": 1, "repeat": 4}
    data.status.loc[cell], data.error.loc[cell] = Status.failed, np.nan
    found = curve(data, "MC", {"dimension": 3, "moneyness": "ATM"})
    assert found.incomplete.tolist() == [False, True, False, False]
    assert found.counts[Status.failed] == 1


def test_one_instance_can_be_picked_and_its_root_mean_square_taken(varied):
    data = varied["../up"]
    where = {"instance": 1, "maturity": 0.5, "dimension": 3, "moneyness": "100% <i>"}
    wanted = (data.error.sel(method_name="MC", **where) ** 2).mean("repeat") ** 0.5
    np.testing.assert_allclose(curve(data, "MC", where).rms, wanted)


def test_quartiles_are_numpys():
    samples = np.random.default_rng(0).normal(size=(7, 7))
    samples[np.triu_indices(7, 1)] = np.nan
    np.testing.assert_allclose(quartiles(samples), np.nanpercentile(samples, [25, 50, 75], axis=1))
