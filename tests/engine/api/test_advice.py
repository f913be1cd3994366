"""A refusal never advises a part of a method that would be refused in its turn."""

import re
from functools import partial
from itertools import product

import numpy as np
import pytest

from engine import (
    Asian,
    Barrier,
    Basket,
    BlackScholes,
    Heston,
    Method,
    Payoff,
    Process,
    VarianceGamma,
    greeks,
    integrate,
    price,
)

MARKET = [100, 100], 0.2, 0.5
MODELS = [
    (BlackScholes(*MARKET), None),
    (VarianceGamma(*MARKET, nu=0.2, theta=-0.1), None),
    (Heston(*MARKET, kappa=1, theta=0.1, xi=0.3, rho=-0.5), 2),
    (Process(lambda spots, times, dw: spots + 20 * dw.cumsum(axis=1), [100, 100], 2), 2),
]
OPTIONS = [
    Asian(100, [0.5, 1]),
    Barrier(Basket(100, 1), 80, "down-and-out", [0.5]),
    Payoff(lambda prices: prices[:, 0, 0], [1]),
]
PARTS = ("RQMC", "aSG", "MLMC"), ("", "+CS", "+NS"), ("", "+CV", "+MCV", "+IS")
NAMES = ["".join(parts) for parts in product(*PARTS)]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def refusal(call, name):
    try:
        call(name)
    except ValueError as error:
        return str(error)
    return ""


def second_refusals(call):
    """A name with two faults may get two refusals, so advice is judged by what it brings in."""
    found = []
    for name in NAMES:
        for advised in re.findall(r"use '([\w+]+)'", refusal(call, name)):
            new = [part for part in advised.split("+")[1:] if part not in name.split("+")]
            if new and refusal(call, "+".join(["RQMC", *new])):
                found.append((name, advised))
    return found


@pytest.mark.parametrize("name", [*NAMES, "QMC+NS"])
def test_on_a_plain_function(name):
    call = partial(integrate, lambda z: np.cos(z[:, 0]), 2, max_points=99)
    if first := refusal(call, name):
        (advised,) = re.findall(r"'([\w+]+)'", first.partition(":")[2])
        assert refusal(call, advised) == ""


@pytest.mark.parametrize("entry", [price, partial(greeks, which=["delta"])])
@pytest.mark.parametrize("option", OPTIONS, ids=lambda option: type(option).__name__)
@pytest.mark.parametrize(("model", "steps"), MODELS, ids=lambda x: type(x).__name__)
def test_on_an_option(entry, option, model, steps):
    def call(name):
        entry(option, model, Method(name, steps=None if "ML" in name else steps), points=128)

    assert second_refusals(call) == []
