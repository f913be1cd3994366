import warnings

import numpy as np
import pytest

from engine import (
    Asian,
    Barrier,
    Basket,
    BlackScholes,
    Curve,
    InputWarning,
    VarianceGamma,
    query_units,
)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: BlackScholes([1, 1], [0.2, 25], 0), "vols is 25.*write 0.25"),
        (lambda: BlackScholes(1, 0.2, 0, rate=3), "rate is 3.*write 0.03"),
        (lambda: BlackScholes(1, 0.2, 0, Curve([1], [-1])), "rate is -1"),
        (lambda: BlackScholes(1, 0.2, 0, dividends=2), "dividends is 2"),
        (lambda: VarianceGamma(1, 0.2, 0, nu=0.2, theta=-14), "theta is -14"),
        (lambda: Basket(1, 365), "maturity is 365.*days, write 1"),
        (lambda: Basket(1, 1, [33.3, 33.3, 33.4]), "weights add up to 100"),
        (lambda: Asian(1, 4), r"fixings is the one time 4.*\[4\]"),
        (lambda: Barrier(Basket(1, 20), 1, "up-and-in", 12), "dates is the one time 12"),
        (lambda: Curve([30, 365], [0.01, 0.02]), "times is 365"),
    ],
)
def test_a_slip_of_unit_is_queried_at_the_callers_line(make, message):
    with pytest.warns(InputWarning, match=message) as caught:
        make()
    assert [warning.filename for warning in caught] == [__file__]


def test_usual_numbers_pass_in_silence():
    with warnings.catch_warnings(action="error"):
        (
            BlackScholes([1, 1], [0.05, 1.5], 0, 0.2, -0.01),
            Basket(1, 30, [100]),
            Asian(1, [4]),
            Asian(1, 1),
        )
    assert query_units("moneyness", [0.5, 4]) is None


@pytest.mark.parametrize(("span", "years"), [((6, "M"), 0.5), ((73, "D"), 0.2), ((2, "Y"), 2)])
def test_a_span_of_time_becomes_years(span, years):
    assert Basket(1, np.timedelta64(*span)).maturity == pytest.approx(years)
