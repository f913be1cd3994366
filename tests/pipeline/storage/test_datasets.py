import json

import numpy as np
import pytest
import xarray as xr

import engine


@pytest.fixture
def data(varied_run):
    return xr.load_dataset(varied_run / "plain.nc")


def flags(data):
    return dict(zip(data.status.flag_meanings.split(), data.status.flag_values, strict=True))


def test_the_layout_is_flat_and_plain_xarray_reads_it(data):
    cell = ("method_name", "dimension", "moneyness", "level", "repeat")
    for name in ("value", "error", "estimated_error", "points", "evaluations", "seconds", "status"):
        assert data[name].dims == cell
    assert data.reference.dims == data.reference_uncertainty.dims == cell[1:3]
    assert data.rate.dims == data.rate_low.dims == data.rate_high.dims == cell[:3]
    assert data.format_version == 3
    assert "[experiments.plain]" in data.study
    assert "numba" in json.loads(data.versions)
    np.testing.assert_allclose(data.error, abs(data.value / data.reference - 1))


def test_a_deterministic_method_fills_the_first_repeat_only(data):
    cells = data.sel(method_name="QMC", level=0).squeeze()
    assert cells.status.values.tolist() == [0] + [flags(data)["not_applicable"]] * 19
    np.testing.assert_array_equal(cells.points, [64] + [np.nan] * 19)


def test_the_stored_instance_gives_the_stored_value(data):
    one = data.sel(method_name="aSG+CS", level=3, repeat=0).squeeze()
    model = engine.BlackScholes(one.instance_spots, one.instance_vols, one.instance_correlation)
    option = engine.Basket(one.strike.item(), one.instance_maturity.item(), one.instance_weights)
    result = engine.price(option, model, "aSG+CS", rtol=0, atol=one.level_tolerance.item())
    assert (one.value, one.points) == (pytest.approx(result.value, rel=1e-13), result.points)
    assert one.estimated_error == pytest.approx(result.error / one.reference)
    assert "CS" not in one.reference_method.item()


def test_sweeps_and_instances_are_dimensions_and_failures_have_no_value(varied):
    data = varied["../up"]
    assert data.reference.dims == ("dimension", "moneyness", "maturity", "instance")
    assert len(np.unique(data.reference)) == 4
    for method, flag in (("broken", "failed"), ("picky", "declined")):
        cells = data.sel(method_name=method, repeat=0)
        assert (cells.status == flags(data)[flag]).all()
        assert cells.value.isnull().all()
