import numpy as np
import pytest
from scipy import stats

from engine.integration.lines.quadrature import LineBlock
from engine.integration.lines.truncated_normal import stretch_means


def one_root(f, roots, size):
    """The means and errors on lines whose values are f(line, x) beyond a root, and else 0."""
    lines = LineBlock(lambda k, x: f(k, x) * (x > roots[k]), None, np.full(len(roots), 9.0))
    return stretch_means(lines, np.arange(len(roots)), roots, size, 1e-12)[:2]


@pytest.mark.parametrize(("size", "accuracy"), [(6, 1e-5), (10, 1e-10), (24, 1e-10)])
def test_a_few_nodes_give_a_call_many_digits_wherever_its_root_lies(size, accuracy):
    roots = np.linspace(-5, 5, 333)
    means, errors = one_root(lambda k, x: np.exp(0.2 * (x - roots[k])) - 1, roots, size)
    exact = np.exp(0.02 - 0.2 * roots) * stats.norm.sf(roots - 0.2) - stats.norm.sf(roots)
    np.testing.assert_allclose(means, exact, rtol=accuracy)
    assert (np.abs(means - exact) <= errors + 1e-13 * exact).all()


@pytest.mark.parametrize("size", [6, 8, 12, 24])
@pytest.mark.parametrize("jump", [False, True])
def test_a_stretchs_error_covers_a_kink_or_a_jump_anywhere(size, jump):
    starts, places = np.meshgrid(np.linspace(-8.9, 4, 60), np.linspace(0.001, 0.999, 400))
    roots, at = starts.ravel(), (starts + places * (6 - starts)).ravel()

    def broken(k, x):
        return (x > at[k]) * (1.0 if jump else x - at[k])

    means, errors = one_root(broken, roots, size)
    exact = stats.norm.sf(at) if jump else stats.norm.pdf(at) - at * stats.norm.sf(at)
    assert (np.abs(means - exact) <= errors + 1e-13).all()
