"""The fast path takes plain baskets, leaves all else, and gives the numbers of the table."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from benchmarks.coverage.sector_references import sector_reference
from engine import Basket, BlackScholes, Curve, Method, price, price_many
from engine.routes import table
from engine.routes.route import Route

THREE = BlackScholes([95, 100, 110], [0.2, 0.25, 0.3], 0.4, rate=0.03)
CURVED = BlackScholes([95, 100, 110], [Curve([0.5, 2], [0.3, 0.2]), 0.25, 0.3], 0.4)
TWENTY = BlackScholes(np.repeat([80, 120], 10), 0.3, 0.36)


@pytest.fixture
def by_table(monkeypatch):
    """The queries that reached the table of routes."""
    queries, prices = [], table.prices
    monkeypatch.setattr(table, "prices", lambda query: queries.append(query) or prices(query))
    return queries


@pytest.mark.parametrize(
    ("option", "model", "method", "rtol"),
    [
        (Basket(100, 1), THREE, "auto", 1e-9),
        (Basket(100, 1, side="put", digital=True), THREE, "auto", 1e-6),
        (Basket(100, 1), CURVED, "auto", 1e-6),
        (Basket(100, 1), TWENTY, "auto", 1e-2),
        (Basket(100, 1), THREE, "aSG+CS", 1e-6),
    ],
)
def test_a_plain_basket_takes_the_fast_path_to_the_tables_numbers(
    by_table, option, model, method, rtol
):
    fast = price(option, model, method, rtol=rtol)
    assert price_many([option], model, method, rtol=rtol)[0].value == fast.value
    assert by_table == []
    general = price(option, model, method, rtol=rtol, max_points=10**7)
    assert len(by_table) == 1
    assert (fast.method, fast.points, fast.status) == (general.method, general.points, "converged")
    assert (fast.value, fast.error) == pytest.approx(
        (general.value, general.error), rel=1e-9, abs=1e-13
    )


@pytest.mark.parametrize(
    ("option", "model", "method"),
    [
        pytest.param(Basket(260, 1), THREE, "auto", id="a rare exercise"),
        pytest.param(Basket(40, 1, digital=True), THREE, "auto", id="a rare lack of exercise"),
        pytest.param(Basket(100, 9), BlackScholes([100] * 2, 0.9, 0.9), "auto", id="a heavy tail"),
        pytest.param(
            Basket(100, 1),
            BlackScholes([100] * 2, [0.1, 0.4], -0.9),
            "auto",
            id="a term that falls",
        ),
        pytest.param(
            Basket(100, 1), BlackScholes([100] * 30, 0.4, 0.0), "auto", id="many weak variables"
        ),
        pytest.param(Basket(100, 1), THREE, Method("aSG+CS2"), id="another method"),
    ],
)
def test_what_needs_a_guard_or_a_rival_is_left_to_the_table(by_table, option, model, method):
    price(option, model, method, rtol=1e-2)
    assert len(by_table) == 1


@pytest.mark.parametrize("terms", [{}, {"side": "put"}, {"digital": True}])
@pytest.mark.parametrize("rtol", [1e-3, 3e-7])
def test_many_assets_are_sampled_on_the_fast_path_with_a_bound_that_holds(by_table, terms, rtol):
    option = Basket(100, 1, np.full(20, 0.05), **terms)
    exact, doubt = sector_reference(np.full(20, 0.6), option, TWENTY)
    fast = price(option, TWENTY, rtol=rtol)
    assert price_many([Basket(90, 2), option], TWENTY, rtol=rtol)[1].value == fast.value
    assert by_table == [] and fast.method == "RQMC+NS+MCV" and fast.error <= rtol * fast.value
    assert abs(fast.value - exact) <= fast.error + doubt


def test_over_seeds_or_over_trades_that_sampler_scatters_and_bounds_as_the_tables_does():
    def summary(results, units=1.0):
        values, errors = np.array([(one.value, one.error) for one in results]).T / units
        return values.std(), np.median(errors)

    call, units = partial(price, Basket(100, 1), TWENTY, rtol=1e-3), 1 + np.arange(300) / 1e3
    general = summary(call(seed=seed, max_points=10**6) for seed in range(300))
    assert summary(call(seed=seed) for seed in range(300)) == pytest.approx(general, rel=0.25)
    scaled = [(Basket(100 * x, 1), replace(TWENTY, spots=TWENTY.spots * x)) for x in units]
    found = price_many(*zip(*scaled, strict=True), rtol=1e-3)
    assert summary(found, units) == pytest.approx(general, rel=0.25)
    assert call(seed=7).value == call(seed=7).value


def test_a_route_can_claim_plain_baskets_of_auto(by_table, monkeypatch):
    route = Route(lambda query: False, claims_plain_basket=lambda option, model: option.digital)
    monkeypatch.setattr(table, "ROUTES", [route, *table.ROUTES])
    options = [Basket(100, 1), Basket(100, 1, digital=True)]
    for method in ("auto", "aSG+CS"):
        price_many(options, THREE, method)
        for option in options:
            price(option, THREE, method)
    assert [(one.method.name, one.problem.contract.digital) for one in by_table] == [
        ("auto", True)
    ] * 2
