"""The coverage benchmark follows the engine's tables, and its first cases hold their bounds."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from benchmarks.coverage.kinds import FAMILIES, KINDS, draw
from benchmarks.coverage.routes import every_route, watching
from engine.models.kinds import PATHS
from engine.payoffs.kinds import CONTRACTS

pytestmark = pytest.mark.filterwarnings(
    "ignore::engine.InputWarning", "ignore::engine.ConvergenceWarning"
)


@cache
def first_sharp_case(name):
    """Its figures at the loosest tolerance, their references, and the routes taken so far."""
    kind, routes = KINDS[name], set()
    for number in range(9):
        case = draw(name, 0, number)
        with watching() as taken:
            found = case.ask(*case[:2], rtol=kind.tolerances[0], max_points=kind.max_points)
        routes |= taken
        exact = np.reshape(case.reference(), (-1, 2)) if found else np.empty((0, 2))
        if (exact[:, 1] < 0.02 * np.abs(exact[:, 0])).any():
            return found, exact, routes
    pytest.fail("no reference is sharp enough to judge by")


@pytest.mark.parametrize("name", KINDS)
def test_the_bound_holds_on_each_kind_of_case(name):
    found, exact, _ = first_sharp_case(name)
    for figure, (value, doubt) in zip(found, exact, strict=True):
        assert abs(figure.value - value) <= figure.error + doubt
        assert figure.converged or KINDS[name].max_points


@pytest.mark.parametrize("route", every_route())
def test_each_route_has_a_kind_of_case(route):
    def routes_of(name, number):
        case = draw(name, 0, number)
        with watching() as taken:
            case.ask(*case[:2], rtol=0.1, max_points=None if route == "fast_path" else 500)
        return taken

    assert any(route in first_sharp_case(name)[2] for name in KINDS) or any(
        route in routes_of(name, number) for number in range(1, 6) for name in KINDS
    )


def test_each_model_with_each_option_has_a_kind_of_case():
    cases = (draw(name, 0, number) for name in KINDS for number in range(20))
    pairs = {(type(case.model), type(case.option)) for case in cases}
    assert set(product(PATHS, CONTRACTS)) - pairs == set()


def test_no_two_kinds_share_a_name():
    assert len(KINDS) == sum(map(len, FAMILIES.values()))
