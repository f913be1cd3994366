import math
from functools import reduce
from itertools import product

import numpy as np
import pytest

from engine import (
    Asian,
    Basket,
    BlackScholes,
    ConvergenceWarning,
    Method,
    VarianceGamma,
    integrand,
    price,
)
from engine.integration.laws.normal import genz_keister
from engine.integration.sparse.differences import NEW_NODES, POINTS, differences

OPTION = Basket(100, 1)
MARKET = [95, 100, 110, 90], [0.2, 0.25, 0.3, 0.35], 0.4
MODEL, CLOCKED = BlackScholes(*MARKET), VarianceGamma(*MARKET, nu=0.3, theta=-0.1)


def plain_difference(function, index):
    """Delta_alpha f, from its definition."""
    axes = []
    for level in index:
        rule, before = genz_keister(level), genz_keister(level - 1) if level else {}
        axes.append({s * x: w - before.get(x, 0) for x, w in rule.items() for s in (1, -1)})
    weights = reduce(np.kron, [list(axis.values()) for axis in axes])
    return weights @ function(list(product(*axes)))


def test_value_indicator_and_points_follow_from_the_index_set():
    result, function = price(OPTION, MODEL, "aSG+CS", rtol=1e-7), integrand(OPTION, MODEL, "CS")
    indices = result.grid.indices
    changes = np.array([plain_difference(function, index) for index in indices])
    assert result.value == pytest.approx(changes.sum(), rel=1e-13)
    assert result.error == pytest.approx(np.abs(changes[result.grid.active]).sum(), abs=1e-12)
    assert result.points == np.array([1, 3, 7, 9, 17, 19, 31, 33, 35])[indices].prod(axis=1).sum()


@pytest.mark.parametrize("method", ["aSG+CS", "SG+CS", "auto"])
@pytest.mark.parametrize("model", [MODEL, CLOCKED])
def test_each_distinct_node_is_evaluated_once(method, model):
    result = price(OPTION, model, method, rtol=1e-5)
    nodes = result.grid.nodes
    assert result.evaluations == len(nodes) == len(np.unique(nodes, axis=0)) < result.points


def test_every_index_below_another_is_old():
    grid = price(OPTION, MODEL, "aSG+CS", rtol=1e-9).grid
    old = {tuple(index) for index in grid.indices[~grid.active]}
    steps = np.eye(grid.variables, dtype=int)
    assert all(tuple(index - step) in old for index in grid.indices for step in steps[index > 0])


@pytest.mark.parametrize("level", [0, 1, 4])
def test_sg_holds_every_index_up_to_its_total_degree(level):
    result = price(OPTION, MODEL, Method("SG+CS", level=level))
    expected = {index for index in product(range(5), repeat=3) if sum(index) <= level}
    assert set(map(tuple, result.grid.indices)) == expected
    assert result.status == "fixed"


def test_sg_without_a_level_rises_to_the_tolerance():
    result = price(OPTION, MODEL, "SG+CS", rtol=1e-8)
    assert result.converged
    assert result.value == pytest.approx(price(OPTION, MODEL, rtol=1e-11).value, rel=1e-8)


@pytest.mark.parametrize("method", ["aSG+CS", "SG+CS"])
@pytest.mark.parametrize("budget", [1, 50, 500])
def test_a_spent_budget_shows_in_the_status(method, budget):
    with pytest.warns(ConvergenceWarning, match="max_points"):
        result = price(OPTION, MODEL, method, rtol=1e-12, max_points=budget)
    assert (result.status, result.converged) == ("out_of_budget", False)
    assert result.points <= budget


@pytest.mark.parametrize("method", ["aSG", "SG"])
def test_a_payoff_that_vanishes_on_the_first_nodes_is_refined_further(method):
    option, model = Basket(120, 1), BlackScholes([100] * 3, 0.2, 0.0)
    assert price(option, model, method, atol=0.1, max_points=10**5).value > 0
    with pytest.warns(ConvergenceWarning, match="zero at every point"):
        result = price(Basket(1e4, 1), model, method, atol=0.1, max_points=2000)
    assert (result.value, result.error, result.converged) == (0, math.inf, False)


def test_laguerre_rules_price_a_clock_that_is_nearly_calendar_time():
    result = price(OPTION, VarianceGamma(*MARKET, nu=1e-6, theta=-0.1), "aSG+CS", rtol=1e-8)
    assert result.value == pytest.approx(price(OPTION, MODEL).value, rel=1e-5)


def test_a_grid_refuses_several_clocks():
    with pytest.raises(ValueError, match="RQMC"):
        price(Asian(100, [0.5, 1]), CLOCKED, "aSG+NS")


@pytest.mark.parametrize("method", ["auto", "aSG+CS", "aSG+NS"])
@pytest.mark.parametrize("model", [MODEL, CLOCKED])
@pytest.mark.parametrize("other", [Basket(102, 1), Basket(170, 0.5, digital=True)])
def test_a_reused_grid_is_extended_until_its_bound_holds(method, model, other):
    grid = price(OPTION, model, method, rtol=1e-4).grid
    result = price(other, model, Method(method, grid=grid), rtol=1e-4)
    assert result.converged
    assert np.array_equal(result.grid.indices[: len(grid.indices)], grid.indices)
    assert abs(result.value - price(other, model, rtol=1e-7).value) <= result.error


@pytest.mark.parametrize("method", ["auto", "aSG+CS"])
def test_a_grid_reused_at_its_own_size_keeps_its_nodes(method):
    first, other = price(OPTION, MODEL, method), Basket(130, 1)
    result = price(other, MODEL, Method(method, grid=first.grid), points=first.points)
    assert np.array_equal(result.grid.nodes, first.grid.nodes)
    assert abs(result.value - price(other, MODEL, rtol=1e-10).value) <= result.error


def test_a_grid_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="grid has 3 variables"):
        price(OPTION, CLOCKED, Method("auto", grid=price(OPTION, MODEL).grid))


def test_the_index_set_in_the_paper_has_183_points_of_which_65_are_distinct():
    """The paper prints 64."""
    pictured = {(i, j) for j, width in enumerate([5, 4, 3, 1]) for i in range(width)}
    sizes = differences(False, None, (9,)).layout[0]
    assert sum(sizes[list(index), POINTS].prod() for index in pictured) == 183
    mirrored = np.where(np.arange(9) > 0, 2, 1) * sizes[:, NEW_NODES]
    assert sum(mirrored[list(index)].prod() for index in pictured) == 65
