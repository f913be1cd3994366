import pytest

from pipeline.book.screen import figure


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (7.931849, 0.0066, "7.932"),
        (-12345.678, 270.0, "-12300"),
        (0.99996, 0.002, "1.000"),
        (-0.0004, 0.02, "0.00"),
        (10.450583572185565, 1e-15, "10.4505835722"),
        (1.23456e-20, 2e-23, "1.235e-20"),
        (1e-30, 1e-20, "0"),
        (0.0, 0.0, "0"),
        (1.25, None, "1.25"),
    ],
)
def test_a_figure_ends_at_the_first_digit_of_its_error(value, error, shown):
    assert figure(value, error) == shown


def test_the_totals_of_the_greeks_are_shown_beside_an_output(price):
    shown = price(
        "assets,strike,expiry,notional\nB,100,1,1000", "--greeks", "--output", "o.csv"
    ).out
    rows = {" ".join(line.split()[:-4]): line.split()[-4] for line in shown.splitlines()[3:]}
    assert rows == {  # Black and Scholes
        "value": "11348.48",
        "delta B": "596.772",
        "gamma B": "15.4859",
        "vega B": "38714.69",
        "cash delta": "59677.18",
        "vega for a point": "387.147",
    }
