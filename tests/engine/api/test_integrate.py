import numpy as np
import pytest
from scipy.special import hyp1f1, ndtr, ndtri
from scipy.stats import qmc

from engine import Method, integrand, integrate


def keister(z):
    return np.pi ** (z.shape[1] / 2) * np.cos(np.sqrt((z * z).sum(axis=1) / 2))


def exact(variables):
    return np.pi ** (variables / 2) * hyp1f1(variables / 2, 0.5, -0.25)


@pytest.mark.parametrize(
    ("method", "settings", "accuracy"),
    [
        ("auto", {"rtol": 1e-9}, 1e-9),
        ("aSG", {"rtol": 1e-9}, 1e-8),
        (Method("SG", level=8), {}, 1e-6),
        ("RQMC", {"rtol": 1e-3, "seed": 0}, 1e-3),
        ("MC", {"rtol": 2e-2, "seed": 0}, 2e-2),
    ],
)
def test_every_integrator_takes_a_function(method, settings, accuracy):
    result = integrate(keister, 4, method, **settings)
    assert result.value == pytest.approx(exact(4), rel=accuracy)
    assert result.bounded == (method in ("auto", "RQMC", "MC"))
    assert not result.bounded or abs(result.value - exact(4)) <= result.error


@pytest.mark.parametrize(
    ("f", "variables", "truth"),
    [
        pytest.param(lambda z: z.sum(1) > 2, 4, ndtr(-1), id="a jump off the axes"),
        pytest.param(lambda z: 1 + (z > 0.5).all(1), 5, 1 + ndtr(-0.5) ** 5, id="in a corner"),
        pytest.param(lambda z: 1 + (z[:, 0] * z[:, 1] > 0), 3, 1.5, id="one that the nodes halve"),
        pytest.param(lambda z: 1 + z.prod(1) ** 2, 5, 2, id="flat on every plane of the axes"),
        pytest.param(
            lambda z: 1 + 100 * np.exp(-((z - 1.1) ** 2).sum(1) / 0.02),
            2,
            1 + 100 * 0.01 / 1.01 * np.exp(-1.21 / 1.01),
            id="a spike",
        ),
        pytest.param(lambda z: -np.log1p(-ndtr(z[:, 0])), 1, 1, id="infinite only at far nodes"),
    ],
)
@pytest.mark.parametrize("rtol", [3e-2, 3e-3])
@pytest.mark.filterwarnings("ignore:divide by zero")
def test_auto_is_not_fooled(f, variables, truth, rtol):
    result = integrate(f, variables, rtol=rtol)
    assert result.converged and abs(result.value - truth) <= result.error


def test_plain_sobol_points_leave_out_the_origin_and_nothing_else():
    z = ndtri(qmc.Sobol(4, scramble=False).random(2**14)[1:10_002])
    assert integrate(keister, 4, "QMC", points=10_001).value == pytest.approx(keister(z).mean())


def test_a_constant_converges():
    result = integrate(lambda z: np.full(len(z), 3.0), 2, rtol=1e-4)
    assert result.converged and result.value == 3


def test_a_grid_calls_the_function_on_large_blocks_and_once_for_each_node():
    sizes = []
    result = integrate(lambda z: sizes.append(len(z)) or keister(z), 8, "aSG", points=10**6)
    assert sum(sizes) == result.evaluations > 500 * len(sizes)


def test_a_function_may_change_its_argument():
    def squares(z):
        z *= z
        return z.sum(axis=1)

    assert integrate(squares, 3, "aSG", rtol=1e-12).value == pytest.approx(3)
    z = np.ones((1, 3)) * 2
    assert integrand(squares, 3)(z) == 12 and z.max() == 2


def test_ctrl_c_passes_through():
    def interrupted(z):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        integrate(interrupted, 2)


@pytest.mark.parametrize(
    ("f", "variables", "method", "message"),
    [
        (lambda z: z[:3, 0], 2, "MC", r"<lambda> returned shape \(3,\)"),
        (lambda z: 1.0, 2, "auto", r"returned shape \(\)"),
        (lambda z: None, 2, "auto", "returned None"),
        (lambda z: z[:, 0] * 1j, 2, "MC", "real numbers"),
        (lambda z: np.where(z[:, 0] > 1, np.nan, 1), 2, "auto", r"returned nan at \["),
        (lambda z: z[:, 5], 2, "aSG", "<lambda> raised IndexError"),
        (keister, 0, "auto", "variables is 0"),
        (keister, 10**5, "auto", "at most 21,200"),
        (keister, 2, "aSG+CS", "use 'aSG'"),
        (3, 2, "auto", "f is 3"),
    ],
)
def test_a_fault_names_its_cause(f, variables, method, message):
    with pytest.raises(ValueError, match=message):
        integrate(f, variables, method)
