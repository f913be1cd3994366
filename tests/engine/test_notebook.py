import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from engine import Basket, BlackScholes, greeks, price
from engine.notebook import with_error

SPOTS = pd.Series({"<b>A": 95.0, "B": 100.0})


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (10.450583572, 1.23e-4, "10.45058 ± 0.00012"),
        (-0.5, 2e-3, "-0.5000 ± 0.002"),
        (123456.7, 3100.0, "1.235e+05 ± 3.1e+03"),
        (1234.4, 12.0, "1234 ± 12"),
        (1e-9, 1e-3, "1e-09 ± 0.001"),
        (0.0, 1e-3, "0 ± 0.001"),
        (2.5, math.nan, "2.5"),
        (2.5, math.inf, "2.5 ± ∞"),
    ],
)
def test_a_value_has_the_digits_that_its_error_supports(value, error, text):
    assert with_error(value, error) == text


def test_a_result_shows_its_error_and_whether_that_is_a_bound():
    option, model = Basket(100, 1), BlackScholes(SPOTS, 0.2, 0.4)
    assert "±" in (html := price(option, model)._repr_html_()) and "no bound" not in html
    assert "no bound" in price(option, model, "aSG+CS")._repr_html_()


def test_greeks_keep_the_models_labels_in_xarray_and_as_text_in_a_notebook(tmp_path):
    option = Basket(100, 1, pd.Series({"B": 1.0, "<b>A": 0.0}))
    found = greeks(option, BlackScholes(SPOTS, 0.2, 0.4), which=["delta", "gamma", "theta"])
    found.to_xarray().to_netcdf(tmp_path / "g.nc")
    data = xr.load_dataset(tmp_path / "g.nc")
    normal = math.exp(-(0.1**2) / 2) / math.sqrt(2 * math.pi)
    assert data.delta.sel(asset="B") == pytest.approx((1 + math.erf(0.1 / math.sqrt(2))) / 2)
    assert data.gamma.sel(asset="B", other="B") == pytest.approx(normal / 20)
    assert data.theta == pytest.approx(-10 * normal) and data.delta.sel(asset="<b>A") == 0
    assert "vega" not in data and data.delta_error.max() < 1e-6 and data.converged
    assert "&lt;b&gt;A" in (html := found._repr_html_()) and "<b>" not in html and "theta" in html


@pytest.mark.parametrize("which", [["rho"], ["correlation"], ["vega"]])
def test_without_labels_the_assets_are_numbered(which):
    found = greeks(Basket(100, 1), BlackScholes([95, 100], 0.2, 0.4), which=which)
    data = found.to_xarray()
    assert np.array_equal(data[which[0]], getattr(found, which[0])) and not data.coords
    assert "tolerance met" in found._repr_html_()
