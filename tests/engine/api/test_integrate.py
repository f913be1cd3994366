import numpy as np
import pytest
from scipy.special import hyp1f1, ndtr, ndtri
from scipy.stats import qmc

from engine import AccuracyWarning, ConvergenceWarning, Method, integrand, integrate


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
        (keister, 2, "RQMC+IS", "use 'RQMC'"),
        (keister, 2, "aSG+CV", "use 'aSG'"),
        (keister, 2, "QMC+CS", "use 'RQMC'"),
        (keister, 2, Method("MC", steps=4), "steps needs a model"),
        (lambda z: z[:, [0] * 1001], 2, "MC", "1,001 columns"),
        (3, 2, "auto", "f is 3"),
    ],
)
def test_a_fault_names_its_cause(f, variables, method, message):
    with pytest.raises(ValueError, match=message):
        integrate(f, variables, method)


@pytest.mark.parametrize("level", range(1, 8))
def test_a_gauss_patterson_rule_is_exact_up_to_its_degree(level):
    """With n nodes that is (3 n + 1) / 2. Each Legendre polynomial but the first has the mean 0."""
    nodes, sg = 2 ** (level + 1) - 1, Method("SG", level=level)

    def legendre(u):
        return np.polynomial.legendre.legvander(2 * u[:, 0] - 1, (3 * nodes + 1) // 2)

    first, *others = integrate(legendre, 1, sg, domain="unit", smooth=True)
    assert first.evaluations == nodes and first.value == pytest.approx(1)
    assert max(abs(one.value) for one in others) < 1e-13


def test_a_grid_on_the_cube_has_its_nodes_there_and_serves_no_other_domain():
    grid = integrate(lambda u: u[:, 0] ** 2, 1, Method("SG", level=1), domain="unit").grid
    np.testing.assert_allclose(sorted(grid.nodes[:, 0]), 0.5 + np.array([-1, 0, 1]) * 0.15**0.5)
    with pytest.raises(ValueError, match="another `domain`"):
        integrate(keister, 1, Method("aSG", grid=grid))


@pytest.mark.parametrize("method", ["auto", "RQMC", "MC"])
def test_points_stay_inside_the_cube_so_that_a_pole_on_a_face_does_no_harm(method):
    def poles(u):
        return -np.log(u[:, 0]) - np.log1p(-u[:, 1])

    result = integrate(poles, 2, method, domain="unit", rtol=1e-2, seed=0)
    assert result.converged and abs(result.value - 2) <= result.error
    assert np.isfinite(integrand(poles, 2, domain="unit")([[-50.0, 50.0]])).all()


def test_a_function_that_is_declared_smooth_takes_fewer_points_and_has_no_floor():
    def f(u):
        return np.exp(u.sum(axis=1) / 10)

    told, untold = (
        integrate(f, 6, "RQMC", domain="unit", smooth=x, rtol=1e-5, seed=0) for x in (True, False)
    )
    assert abs(told.value - (10 * np.expm1(0.1)) ** 6) <= told.error < 6 / told.points
    assert untold.points > 20 * told.points


def test_an_interaction_is_still_searched_for_in_a_function_that_is_declared_smooth():
    result = integrate(lambda z: 1 + 1e-4 * z.prod(1) ** 2, 5, smooth=True, rtol=1e-8)
    assert result.converged and abs(result.value - 1.0001) <= result.error


@pytest.mark.parametrize("method", ["auto", "aSG", "RQMC"])
def test_each_column_meets_its_own_tolerance_on_the_same_points(method):
    def f(z):
        return np.column_stack([1e-40 * np.exp(z[:, 0] / 2), 1e40 * np.cos(z.sum(axis=1))])

    results = integrate(f, 2, method, rtol=1e-3, seed=0)
    for result, truth in zip(results, [1e-40 * np.exp(1 / 8), 1e40 / np.e], strict=True):
        assert result.converged and abs(result.value - truth) <= result.error <= 1.01e-3 * truth
    assert results[0].points == results[1].points
    assert len(integrate(lambda z: z[:, :1] ** 2, 2, method, rtol=0.1)) == 1


def test_a_kink_far_out_in_a_later_column_is_inside_its_bound():
    def f(z):
        return np.column_stack([1e9 + z[:, 0] ** 2, 1 + (z.sum(axis=1) / 3 - 4).clip(0)])

    with pytest.warns(ConvergenceWarning, match="in column 1"):
        smooth, kinked = integrate(f, 9, rtol=1e-9, max_points=300_000)
    assert abs(smooth.value - 1e9 - 1) <= smooth.error
    assert abs(kinked.value - 1 - np.exp(-8) / np.sqrt(2 * np.pi) + 4 * ndtr(-4)) <= kinked.error


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("smooth", [False, True])
def test_auto_says_when_it_samples_for_want_of_a_value(smooth):
    def sinc(u):
        return np.sin(u[:, 0] - 0.5) / (u[:, 0] - 0.5) * np.exp(u.sum(axis=1))

    said = pytest.warns(AccuracyWarning, match="sampled.*integrand sinc returned nan at")
    with pytest.warns(ConvergenceWarning), said:
        result = integrate(sinc, 6, domain="unit", smooth=smooth, rtol=1e-9, max_points=10**5)
    assert result.method == "RQMC"
