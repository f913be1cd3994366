import numpy as np

from pipeline.plan.cells import expand
from pipeline.spec.study import read_study
from pipeline.storage.parameters import parameters


def stored(**keys):
    found = parameters(expand(read_study({"experiments": {"e": keys}}))["e"])
    return {name.removeprefix("instance_"): x.squeeze() for name, x in found.items()}


def test_curves_quanto_and_barrier_are_stored():
    found = stored(
        option="worst_of",
        spots=[10, 20],
        weights=[2, 3],
        vols=[0.1, {"times": [1, 2], "values": [0.2, 0.3]}],
        rate={"times": [1, 2, 3], "values": [0, 0.01, 0.02]},
        quanto={"foreign_rate": 0.01, "fx_vol": [0.1, 0.2], "correlation": -0.5},
        barrier={"kind": "down-and-in", "dates": [0.5, 1]},
        sweep={"barrier_level": ["50%", "75%"]},
        strikes=[5],
    )
    assert found["barrier_level"].values.tolist() == [10, 15]
    expected = {
        "strike": 5,
        "maturity": 1,
        "weights": [2, 3],
        "vols": [0.1, np.nan],
        "vols_times": [[np.nan, np.nan], [1, 2]],
        "vols_values": [[np.nan, np.nan], [0.2, 0.3]],
        "rate_times": [1, 2, 3],
        "rate_values": [0, 0.01, 0.02],
        "quanto_fx_vol": [0.1, 0.2],
        "quanto_correlation": [-0.5, -0.5],
        "barrier_dates": [0.5, 1],
    }
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name].isel(barrier_level=0), values, name)


def test_an_option_without_a_strike_has_none_and_fewer_assets_are_padded():
    found = stored(option="average_strike", fixings=2, dimensions=[1, 2], vols=0.2)
    assert found["strike"].isnull().all()
    np.testing.assert_array_equal(found["vols"], [[0.2, np.nan], [0.2, 0.2]])


def test_a_notes_terms_and_cash_dividends_are_stored():
    dividends = [{"times": [0.5, 1.5], "amounts": 2}, {"times": [1], "values": [0.03]}, 0.01]
    note = {"option": "autocallable", "fixings": 2, "trigger": ["none", 1], "protection": 0.6}
    found = stored(**note, spots=[90, 95, 99], initial=100, coupon=0.04, dividends=dividends)
    assert found["trigger"].dims == ("date",) and found["trigger"].values.tolist() == [np.inf, 1]
    assert found["initial"].values.tolist() == [100] * 3
    np.testing.assert_array_equal(found["dividends_amounts"][:, 0], [2, np.nan, np.nan])
    np.testing.assert_array_equal(found["dividends_values"][:, 0], [np.nan, 0.03, np.nan])
