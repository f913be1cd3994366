import mpmath
import numpy as np

from engine.kernels.elementary import exp, log


def last_places(computed, exact, x):
    with mpmath.workdps(40):
        truth = [exact(mpmath.mpf(float(one))) for one in x]
        errors = [
            float(abs(a - b) / np.spacing(abs(float(b))))
            for a, b in zip(computed.tolist(), truth, strict=True)
        ]
    return max(errors)


def test_exp_is_right_to_the_last_places_over_its_range(elementwise):
    tiny = np.geomspace(1e-300, 1, 300)
    x = np.concatenate([np.linspace(-708, 709.4, 4001), np.linspace(-1, 1, 2001), tiny, -tiny])
    assert last_places(elementwise(exp)(x), mpmath.exp, x) < 2


def test_exp_saturates_and_keeps_nan(elementwise):
    x = np.array([-np.inf, -1e300, -709, 0, 710, 1e300, np.inf, np.nan])
    np.testing.assert_array_equal(elementwise(exp)(x), [0, 0, 0, 1, np.inf, np.inf, np.inf, np.nan])


def test_log_is_right_to_the_last_places_over_its_range(elementwise):
    near = np.geomspace(1e-15, 0.5, 500)
    x = np.concatenate(
        [np.geomspace(3e-308, 1e308, 3000), np.linspace(0.5, 2, 3000), 1 + near, 1 - near]
    )
    assert last_places(elementwise(log)(x), mpmath.log, x) < 2


def test_log_stays_finite_at_its_ends(elementwise):
    np.testing.assert_allclose(
        elementwise(log)(np.array([0, 1, np.inf])), [-709, 0, 710], rtol=1e-3
    )
