import numpy as np
import pytest

from engine.assembly.stencil import stencil

FIRST = np.array([[-1, 0]])


@pytest.mark.parametrize("sizes", [2, 3])
def test_the_check_covers_the_bias_of_first_second_and_mixed_derivatives(sizes):
    found = stencil(np.array([[-1, 1], [0, 0], [1, 0]]), np.array([0.1, 0.05]), sizes)
    prices = np.exp(found.moves @ [1, 2])
    errors = np.abs(found.weights @ prices - [2, 1, 2])
    assert (errors < 1e-3).all() and (errors <= np.abs(found.checks[0] @ prices)).all()


@pytest.mark.parametrize("sizes", [2, 3])
@pytest.mark.parametrize("distance", [0.01, 0.1, 0.5, 0.9, 1.5])
def test_the_checks_cover_a_kink_that_lies_within_the_steps(sizes, distance):
    found = stencil(FIRST, np.ones(1), sizes, sides=True)
    prices = np.abs(found.moves[:, 0] - distance)
    assert abs(found.weights @ prices + 1) <= np.abs(found.checks @ prices).sum()
