import math

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import qmc

from engine import Basket, BlackScholes, doust_correlation, integrand, price

MODEL = BlackScholes(
    np.linspace(80, 120, 8), np.linspace(0.3, 0.4, 8), doust_correlation([0.9] * 7)
)
CALL = Basket(100, 1)


def smolyak(f, leading, z):
    """The interpolant of total degree 2 at `z`, by the combination formula, and its mean."""

    def rule(level, x):
        nodes, weights = np.polynomial.hermite_e.hermegauss(2 * level + 1)
        basis = np.vander(x, len(nodes)) @ np.linalg.inv(np.vander(nodes))
        return nodes, np.vstack([basis, weights / weights.sum()])

    def tensor(i, a, j, b):
        (x, left), (y, right) = rule(a, z[:, i]), rule(b, z[:, j])
        units = np.eye(f.variables)
        grid = x[:, None, None] * units[i] + y[:, None] * units[j]
        return ((left @ f(grid.reshape(-1, f.variables)).reshape(len(x), -1)) * right).sum(axis=1)

    total = centre = tensor(0, 0, 0, 0)
    for i in range(leading):
        total = total + tensor(i, 2, 0, 0) - centre
        for j in range(i):
            total = total + tensor(i, 1, j, 1) - tensor(i, 1, j, 0) - tensor(i, 0, j, 1) + centre
    return total[:-1], total[-1]


@pytest.mark.parametrize(("name", "leading"), [("CV", 7), ("CV5", 5)])
def test_the_control_variate_is_the_sparse_grid_interpolant(name, leading):
    f = integrand(CALL, MODEL, "CS")
    z = ndtri(qmc.Sobol(7, scramble=False).random(128)[1:])
    values, mean = smolyak(f, leading, z)
    found = price(CALL, MODEL, f"QMC+CS+{name}", points=127)
    assert found.value == pytest.approx((f(z) - values).mean() + mean, rel=1e-12)
    # The origin, the 3- and 5-node rules on each axis, and four corners for each pair of axes
    assert found.evaluations == 127 + 1 + (2 + 4) * leading + 4 * math.comb(leading, 2)


@pytest.mark.parametrize("assets", [17, 20])
def test_single_precision_leaves_a_long_random_run_ten_digits(assets, monkeypatch):
    model = BlackScholes(np.linspace(80, 120, assets), 0.3, doust_correlation([0.9] * (assets - 1)))
    single = price(CALL, model, "MC+CS+CV", points=2**16 + 3, seed=0).value
    monkeypatch.setattr("engine.integration.named._is_noisy", lambda *_: False)
    double = price(CALL, model, "MC+CS+CV", points=2**16 + 3, seed=0).value
    assert 0 < abs(single / double - 1) < 1e-10


def test_smoothing_and_then_the_control_variate_each_cut_the_error():
    raw, smooth, controlled = (
        price(CALL, MODEL, name, points=2**14, seed=0).error for name in ("MC", "MC+CS", "MC+CS+CV")
    )
    assert raw > 2 * smooth > 10 * controlled
