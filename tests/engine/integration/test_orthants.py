import numpy as np
import pytest
from scipy import integrate, stats

from engine.integration.orthants import exact as orthants
from engine.integration.orthants.exact import ORDERS, Orthants


def bounded(limits, normals, order, negate=False):
    """The value and the whole bound of one event."""
    one = Orthants(np.array([[limits]], float), np.array([normals], float), negate)
    one.apply(ORDERS[ORDERS.index(order) - 1])
    value, error, floor = one.refine(order).ravel()
    return value, error + floor


def test_three_variables_at_the_origin_follow_sheppards_formula():
    normals = np.random.default_rng(0).normal(size=(50, 3, 3))
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    many = Orthants(np.zeros((1, 50, 3)), normals)
    many.apply(28)
    values, errors, floors = many.refine(40)[:, 0]
    angles = np.arcsin(np.triu(normals @ normals.transpose(0, 2, 1), 1)).sum(axis=(1, 2))
    assert (np.abs(values - 1 / 8 - angles / (4 * np.pi)) <= errors + floors).all()
    assert np.median(errors) < 1e-14


@pytest.mark.parametrize("size", range(1, 9))
def test_one_of_n_exchangeable_normals_is_the_largest_with_chance_one_over_n(size):
    normals = np.column_stack([np.eye(size), np.ones(size)]) / np.sqrt(2)
    value, bound = bounded(np.zeros(size), normals, 7)
    assert abs(value - 1 / (size + 1)) <= bound < 1e-6


@pytest.mark.parametrize("order", ORDERS[1:])
def test_the_bound_holds_for_a_singular_matrix_at_every_order(order):
    """Three lines enclose a triangle in the plane."""
    normals, limits = [[-1, 0], [0, -1], [0.6, 0.8]], [0.3, 0.5, 0.7]

    def strip(x):
        return stats.norm.pdf(x) * (stats.norm.cdf((0.7 - 0.6 * x) / 0.8) - stats.norm.cdf(-0.5))

    value, bound = bounded(limits, normals, order)
    assert abs(value - integrate.quad(strip, -0.3, 1.1 / 0.6)[0]) <= bound
    assert order < 160 or bound < 1e-12


def test_repeated_and_contradictory_conditions_are_settled():
    value, bound = bounded([0.4, 0.4, 0.9], [[1, 0]] * 3, 56)
    assert abs(value - stats.norm.cdf(0.4)) <= bound < 1e-9
    assert bounded([0.4, -0.4], [[1, 0], [-1, 0]], 4) == (0, 0)


def test_a_tiny_complement_keeps_its_digits():
    value, _ = bounded([20, 21], [[1, 0], [0.1, np.sqrt(0.99)]], 20, negate=True)
    assert value == pytest.approx(stats.norm.sf([20, 21]).sum(), rel=1e-13, abs=0)


def test_a_peak_that_no_node_sees_leaves_no_false_bound():
    """The chance is below 1e-300, while that of independent variables is 1e-177."""
    value, bound = bounded([-20, -20], [[1, 0], [-0.8, 0.6]], 4)
    assert value <= bound


def test_cutting_the_work_into_short_calls_changes_nothing(monkeypatch):
    random = np.random.default_rng(1)
    normals = random.normal(size=(3, 4, 6))
    problem = random.normal(size=(7, 3, 4)), normals / np.linalg.norm(normals, axis=2)[..., None]
    whole, cut = Orthants(*problem), Orthants(*problem)
    whole.apply(5)
    monkeypatch.setattr(orthants, "_CALL_WORK", 1.0)
    cut.apply(5)
    assert (whole.parts == cut.parts).all()
