"""No route can return a bound that the limits of a price disprove, or write an error of its own."""

import ast
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import engine
from benchmarks.coverage.heston_references import Asset, Solvable, one_asset
from benchmarks.coverage.paths import simulated
from engine import (
    Asian,
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    ConvergenceWarning,
    Heston,
    VarianceGamma,
    WorstOf,
    ladder,
    price,
)
from engine.assembly.limits import exercise_ceilings, price_limits
from engine.assembly.problems import problem_of
from engine.bounds.estimate import closed_form
from engine.routes import table
from engine.routes.route import Route

ONE = BlackScholes(100, 0.2, 1)
WEEKS = np.arange(1, 27) / 52
# The sampling loop, the loop of finer rules, and the sparse grids
INTEGRATORS = {"loop.py", "finer_rules.py", "driver.py", "searched_grid.py"}


def writes_an_error(node):
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", "")
        return name == "Estimate" or (
            name == "replace" and any(word.arg == "errors" for word in node.keywords)
        )
    stored = isinstance(getattr(node, "ctx", None), ast.Store)
    target = node.value if isinstance(node, ast.Subscript) else node
    return stored and isinstance(target, ast.Attribute) and target.attr == "errors"


def test_only_the_bounds_and_the_integrators_loops_write_an_error():
    writers = {
        path.name
        for path in Path(engine.__file__).parent.rglob("*.py")
        if path.parent.name != "bounds"
        and any(map(writes_an_error, ast.walk(ast.parse(path.read_text("utf-8")))))
    }
    assert writers == INTEGRATORS


@pytest.mark.parametrize("value", [-1.0, 19.0, 101.0])
def test_a_route_that_breaks_no_arbitrage_does_not_converge(monkeypatch, value):
    def wrong(query):
        return closed_form(np.array([value]), np.array([1e-12]), query.request)

    monkeypatch.setattr(table, "ROUTES", [Route(lambda query: True, prices=wrong)])
    with pytest.warns(ConvergenceWarning, match="has failed"):
        result = price(Asian(80, [1]), ONE)
    d = np.log(100 / 80) / 0.2 + 0.1
    assert abs(result.value - (100 * ndtr(d) - 80 * ndtr(d - 0.2))) <= result.error < 81


@pytest.mark.parametrize("side", ["call", "put"])
@pytest.mark.parametrize("strike", [40, 100, 220])
@pytest.mark.parametrize(
    "make",
    [
        lambda strike, side: Basket(strike - 100, 1, [1, -1, 0.2], side),
        lambda strike, side: Basket(strike, 1, side=side, digital=True),
        lambda strike, side: Asian(strike, [0.5, 1], side=side),
        lambda strike, side: BestOf(strike, 1, side),
        lambda strike, side: WorstOf(strike, 1, side),
        lambda strike, side: Barrier(WorstOf(strike, 1, side), 45, "down-and-in", [0.5, 1]),
        lambda strike, side: Barrier(Basket(strike, 1, side=side), 60, "up-and-out", [0.5]),
    ],
)
def test_simulated_prices_lie_within_their_limits(market, make, strike, side):
    option, model = make(strike, side), market()
    problem, (value, doubt) = problem_of(option, model), simulated(option, model, 8)
    ((low, high),) = price_limits(problem)
    assert low - doubt <= value <= min(high, exercise_ceilings(problem)[0]) + doubt


@pytest.mark.parametrize(("strike", "side"), [(20, "put"), (50, "put"), (170, "call")])
def test_a_ceiling_lies_above_a_far_price_and_is_of_use(strike, side):
    option, asset = Basket(strike, 0.25, side=side), Asset(0.04, 1.5, 0.05, 0.5, -0.6)
    (ceiling,) = exercise_ceilings(problem_of(option, Solvable(option, [asset], 1).model))
    assert one_asset(asset, option)[0] <= ceiling < strike / 100


@pytest.mark.parametrize("assets", [1, 3])
@pytest.mark.parametrize(
    "model",
    [
        lambda spots: BlackScholes(spots, 0.25, 0.5),
        lambda spots: VarianceGamma(spots, 0.15, 0.5, nu=0.05, theta=-0.1),
        lambda spots: Heston(spots, 0.04, 0.5, kappa=1, theta=0.04, xi=0.3, rho=-0.6),
    ],
)
def test_a_dead_barrier_meets_an_atol(model, assets):
    option = Barrier(WorstOf(120, 0.5, "put"), 70, "down-and-out", WEEKS)
    result = price(option, model([25.0] * assets), atol=1e-8)
    assert result.converged and result.value <= 1e-8


def test_a_strike_beyond_the_barrier_leaves_the_others_their_recursion():
    option = Barrier(Basket(100, 1), 120, "up-and-out", [1])
    first, last = ladder(option, ONE, [100, 130], rtol=1e-10, atol=1e-20)
    d = np.log(100 / np.array([100, 120])) / 0.2 + 0.1
    exact = -np.diff(100 * ndtr(d) - 100 * ndtr(d - 0.2))[0]
    assert (first.method, first.value, last.value) == ("recursion", pytest.approx(exact, 1e-10), 0)
