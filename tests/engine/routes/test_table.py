"""Which route a call takes, and that one line in the table adds another."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from engine import (
    Asian,
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    Heston,
    Method,
    greeks,
    ladder,
    price,
    price_many,
)
from engine.bounds.estimate import closed_form
from engine.routes import table
from engine.routes.route import Route

ONE, TWO = BlackScholes(100, 0.2, 1), BlackScholes([95, 100], [0.2, 0.3], 0.5)
HESTON = {"kappa": 1.5, "theta": 0.05, "xi": 0.3, "rho": -0.5}
HESTON_ONE, HESTON_TWO = (Heston([100] * n, 0.04, 0.5, **HESTON) for n in (1, 2))
ASIAN, KNOCK_OUT = Asian(100, [0.5, 1]), Barrier(Basket(100, 1), 80, "down-and-out", [0.5, 1])


@pytest.fixture
def taken(monkeypatch):
    """The modules of the routes that have answered, in order."""
    names = []

    def watched(answer):
        def call(*arguments):
            if estimate := answer(*arguments):
                names.append(answer.__module__.split(".")[2])
            return estimate

        return answer and call

    services = ("prices", "greeks", "long_ladder")
    routes = [
        replace(route, **{name: watched(getattr(route, name)) for name in services})
        for route in table.ROUTES
    ]
    monkeypatch.setattr(table, "ROUTES", routes)
    return names


@pytest.mark.parametrize(
    ("option", "model", "method", "for_price", "for_greeks"),
    [
        (Basket(0, 1, [1, -1]), TWO, "auto", "margrabe", "preintegration"),
        (Basket(-5, 1, digital=True), HESTON_TWO, "auto", "settled", "settled"),
        (BestOf(90, 0), TWO, "RQMC+NS", "settled", "settled"),
        (BestOf(100, 1), TWO, "RQMC+NS", "named_method", "named_method"),
        (KNOCK_OUT, ONE, "auto", "recursions", "recursions"),
        (ASIAN, ONE, "auto", "recursions", "recursions"),
        (Basket(100, 1), HESTON_ONE, "auto", "fourier_inversion", "fourier_inversion"),
        (Basket(100, 1), HESTON_ONE, Method("auto", steps=4), "fixed_steps", "fixed_steps"),
        (BestOf(100, 1), HESTON_TWO, "auto", "multilevel", "multilevel"),
        (BestOf(100, 1), TWO, "auto", "johnson", "johnson"),
        (ASIAN, TWO, "auto", "preintegration", "preintegration"),
    ],
)
def test_each_problem_takes_its_route(taken, option, model, method, for_price, for_greeks):
    for call in (price, greeks):
        call(option, model, method, rtol=0.05, seed=0)
    assert taken == [for_price, for_greeks]


def test_a_long_ladder_gets_its_nodes_from_the_same_table(taken):
    ladder(BestOf(1, 1), BlackScholes([100] * 3, 0.2, 0.5), np.linspace(95, 105, 40))
    assert taken == ["johnson", "chebyshev"]


def test_a_new_route_serves_prices_and_ladders_of_auto_and_may_decline(monkeypatch):
    def black(query):
        strikes = query.problem.contract.strikes
        if strikes.max() > 150:
            return None
        d = np.log(100 / strikes) / 0.2 + 0.1
        values = 100 * ndtr(d) - strikes * ndtr(d - 0.2)
        return closed_form(values, 1e-13 * values, query.request, method="new")

    route = Route(lambda query: len(query.problem.weights) == 1, prices=black)
    monkeypatch.setattr(table, "ROUTES", [route, *table.ROUTES])
    option = Asian(100, [1])
    found = [price(option, ONE), *price_many([option], ONE), *ladder(option, ONE, [100, 110])]
    assert {(one.method, one.status) for one in found} == {("new", "converged")}
    assert found[0].value == pytest.approx(100 * math.erf(0.1 / math.sqrt(2)), rel=1e-13)
    assert price(Asian(160, [1]), ONE).method == greeks(option, ONE).method == "closed form"
    assert price(option, ONE, "aSG+CS").method == "aSG+CS"
