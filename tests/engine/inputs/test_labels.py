from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from engine import Basket, BlackScholes, Curve, InputWarning, Method, Quanto, WorstOf, price

NAMES, OTHER = ["a", "b", "c"], ["c", "a", "b"]
SPOTS, VOLS, WEIGHTS = (
    pd.Series(x, NAMES) for x in ([190.0, 410, 110], [0.28, 0.22, 0.45], [0.2, 0.05, 0.4])
)
MATRIX = pd.DataFrame([[1, 0.8, 0.1], [0.8, 1, -0.2], [0.1, -0.2, 1]], NAMES, NAMES)
PLAIN = BlackScholes(SPOTS.values, VOLS.values, MATRIX.values)
EXPECTED = price(Basket(100, 1, WEIGHTS.values), PLAIN).value
pytestmark = pytest.mark.filterwarnings("error::engine.InputWarning")


@pytest.mark.parametrize(
    "change",
    [
        {"spots": SPOTS[OTHER]},
        {"vols": VOLS[OTHER]},
        {"vols": xr.DataArray(VOLS[OTHER])},
        {"vols": VOLS[OTHER].map(lambda vol: Curve([1], [vol]))},
        {"correlation": MATRIX.loc[OTHER, OTHER]},
        {"correlation": MATRIX.loc[OTHER]},
        {"correlation": MATRIX.loc[OTHER, OTHER].reset_index(drop=True)},
    ],
)
@pytest.mark.parametrize("order", [NAMES, OTHER])
def test_labelled_inputs_are_aligned_across_model_and_option(change, order):
    model = BlackScholes(**{"spots": SPOTS, "vols": VOLS, "correlation": MATRIX} | change)
    assert price(Basket(100, 1, WEIGHTS[order]), model).value == pytest.approx(EXPECTED)


def test_labels_survive_a_changed_copy():
    model = replace(BlackScholes(SPOTS, VOLS * 2, MATRIX), vols=VOLS[OTHER])
    option = replace(Basket(1, 1, WEIGHTS[OTHER]), strike=100)
    assert price(option, model).value == pytest.approx(EXPECTED)


def test_extremes_quantos_and_methods_are_aligned_too():
    def value(order):
        quanto = Quanto(0.01, (VOLS / 2)[order], 0.5)
        option, model = (
            WorstOf(20, 1, weights=WEIGHTS[order]),
            BlackScholes(SPOTS, VOLS, MATRIX, quanto=quanto),
        )
        return price(option, model, Method("QMC+NS", direction=VOLS[order]), points=64).value

    assert value(OTHER) == value(NAMES)


def test_sorted_rows_keep_their_numbers_as_labels():
    spots, vols, weights = (x.reset_index(drop=True) for x in (SPOTS, VOLS, WEIGHTS))
    model = BlackScholes(spots, vols.sort_values(), MATRIX.values)
    assert price(Basket(100, 1, weights.sort_values()), model).value == pytest.approx(EXPECTED)


@pytest.mark.parametrize("labels", [range(3), ["x", "y", "z"]])
def test_default_or_wholly_different_labels_are_read_by_position_with_a_warning(labels):
    with pytest.warns(InputWarning, match="vols has the labels.*by position") as caught:
        model = BlackScholes(SPOTS, VOLS.set_axis(labels), MATRIX)
    assert caught[0].filename == __file__
    with pytest.warns(InputWarning, match="weights has the labels"):
        assert price(Basket(100, 1, WEIGHTS.set_axis(labels)), model).value == pytest.approx(
            EXPECTED
        )


def test_a_partial_match_is_refused():
    with pytest.raises(ValueError, match="lacks 'c', and has 'x'"):
        BlackScholes(SPOTS, VOLS.set_axis(["b", "a", "x"]), MATRIX)
    with pytest.raises(ValueError, match=r"weights match.*lacks 'c'"):
        price(Basket(1, 1, WEIGHTS[:2]), BlackScholes(SPOTS, VOLS, MATRIX))


def test_assets_can_be_named_without_pandas():
    model = BlackScholes(PLAIN.spots, PLAIN.vols, PLAIN.correlation, labels=NAMES)
    option = Basket(100, 1, np.roll(WEIGHTS.values, 1), labels=OTHER)
    assert price(option, model).value == pytest.approx(EXPECTED)
