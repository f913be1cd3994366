import math
from functools import cache

import numpy as np
import pytest

from benchmarks.coverage.sums_references import reference
from engine import Basket, BlackScholes, ConvergenceWarning, price

OPTION, MODEL = Basket(100, 1), BlackScholes([95, 100, 110], [0.2, 0.25, 0.3], 0.4)


@cache
def exact():
    value, uncertainty = reference(OPTION, MODEL)
    assert uncertainty < 1e-9  # far below any error that is judged here
    return value


@pytest.mark.parametrize("method", ["MC", "QMC", "RQMC", "MC+CS", "QMC+CS", "RQMC+NS"])
def test_a_sampler_uses_the_points_asked_for_and_threads_change_nothing(method):
    one, two = (price(OPTION, MODEL, method, points=700_001, seed=0, threads=n) for n in (1, 2))
    assert (one.points, one.evaluations, one.status) == (700_001, 700_001, "fixed")
    assert one.value == two.value
    assert one.value == pytest.approx(exact(), rel=1e-2)
    if method.startswith("QMC"):
        assert math.isnan(one.error)
        assert not one.converged
        assert price(OPTION, MODEL, method, points=700_001, seed=1).value == one.value
    else:
        assert abs(one.value - exact()) <= one.error
        assert price(OPTION, MODEL, method, points=700_001, seed=1).value != one.value


@pytest.mark.parametrize(
    ("method", "low", "high"),
    [("MC", 0.4, 0.6), ("MC+CS", 0.4, 0.6), ("QMC+CS", 0.75, 1.2), ("RQMC+CS", 0.8, 1.3)],
)
def test_the_error_falls_at_the_order_of_the_sampler(method, low, high):
    sizes = 4 ** np.arange(4, 9)
    values = [
        [price(OPTION, MODEL, method, points=n, seed=s).value for s in range(40)] for n in sizes
    ]
    errors = np.sqrt(np.mean((np.array(values) - exact()) ** 2, axis=1))
    assert low < -np.polyfit(np.log(sizes), np.log(errors), 1)[0] < high


@pytest.mark.parametrize(("method", "rtol"), [("MC", 3e-2), ("RQMC", 3e-3), ("RQMC+CS", 1e-4)])
def test_the_bound_holds_99_times_in_100_when_it_decides_the_stop(method, rtol):
    results = [price(OPTION, MODEL, method, rtol=rtol, seed=seed) for seed in range(400)]
    assert all(result.converged for result in results)
    assert sum(abs(result.value - exact()) > result.error for result in results) <= 4


def test_plain_sobol_refuses_to_stop_on_a_tolerance():
    with pytest.raises(ValueError, match="give `points`"):
        price(OPTION, MODEL, "QMC")


@pytest.mark.parametrize("method", ["MC", "RQMC"])
def test_samples_that_all_miss_the_payoff_do_not_converge(method):
    with pytest.warns(ConvergenceWarning, match="zero at every point"):
        result = price(Basket(900, 1), MODEL, method, max_points=10_000, seed=0)
    assert result.value == 0 and not result.converged
    assert reference(Basket(900, 1), MODEL)[0] <= result.error < 1


@pytest.mark.parametrize("method", ["MC+CS", "RQMC+CS"])
def test_a_variance_that_underflows_is_not_taken_for_accuracy(method):
    with pytest.warns(ConvergenceWarning):
        result = price(Basket(35_000, 1), MODEL, method, max_points=10_000, seed=0)
    assert 0 < result.value < 1e-170
    assert not result.converged
