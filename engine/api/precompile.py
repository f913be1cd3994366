"""Compile every kernel ahead of its first use."""

import warnings
from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np

from engine.api.greeks import greeks
from engine.api.integrate import integrate
from engine.api.many import price_many
from engine.api.price import price
from engine.inputs.autocallable import Autocallable
from engine.inputs.curves import Curve
from engine.inputs.heston import Heston
from engine.inputs.models import BlackScholes, VarianceGamma
from engine.inputs.options import Asian, Barrier, Basket, BestOf, Payoff
from engine.inputs.process import Process
from engine.integration.method import Method


def _models() -> list[Any]:
    market = [95, 100, 110], [0.2, 0.25, 0.3], [[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]]
    return [
        BlackScholes(*market, Curve([1], [0.01])),
        VarianceGamma(*market, nu=0.3, theta=-0.1),
        Heston(*market, kappa=1, theta=0.1, xi=0.3, rho=-0.5),
    ]


def _options() -> list[Any]:
    def gap(prices: Any) -> Any:
        return prices[:, -1, 0] - 100

    return [
        Basket(100, 1),
        Basket(5, 1, [1, -1, 0.1]),
        Basket(100, 1, [1, 0, 0]),
        Asian(100, [0.5, 1]),
        Asian(100, [0.5, 1], weights=[1, 0, 0]),
        Barrier(Basket(100, 1, [1, 0, 0]), 80, "down-and-in", [0.5, 1]),
        BestOf(100, 1),
        Barrier(Basket(100, 1), 80, "down-and-out", np.arange(1, 31) / 30),
        Autocallable([0.5, 1], 100, 1, 0.04, 0.6),
        Payoff(lambda prices: gap(prices).clip(0), [1], gap),
    ]


def compile_kernels() -> None:
    """Fill the disk cache, so that no later call on this kind of processor has to compile.

    Kernels compile when they are first used, so this makes a small call of every kind. The cache is
    a folder `basketlab` under the first writable of NUMBA_CACHE_DIR, XDG_CACHE_HOME and ~/.cache.
    It may be made read-only afterwards.

    Examples
    --------
    >>> from engine import compile_kernels
    >>> compile_kernels()
    """
    with warnings.catch_warnings(action="ignore"):
        models, options = _models(), _options()
        for method in ("auto", "aSG+CS"):
            price(options[0], models[0], method)
            price(options[0], BlackScholes(np.full(3, 100.0), 0.3, 0.5), method)
            price_many(options[:1] * 2, [models[0], _models()[0]], method)
        # A copy, such as a worker gets, has arrays that can be written to.
        price(options[0], deepcopy(models[0]), Method("aSG+NS", direction=[1, -2, 1]), points=9)
        many = BlackScholes(np.ones(40), 0.3, 0.5)
        price(Basket(1, 1), many, rtol=1e-7, threads=2, max_points=300_000)
        price(Basket(1, 1), many, rtol=1e-2)
        some = BlackScholes(np.ones(9), 0.3, 0.5)
        price_many([Basket(1, 1)], some, rtol=1e-5)  # tight enough for the sampler to go first
        price(Basket(1, 1), some, "aSG+CS", points=100_000)  # outgrows a grid's first arrays
        price(BestOf(1, 1, weights=[1] * 10 + [0] * 30), many, rtol=1e-2)
        integrate(lambda u: u[:, 0], 1, "MC", domain="unit", points=64)
        walk = Process(lambda spots, times, dw: spots + dw.cumsum(axis=1), [1], 1)
        price(Basket(1, 1), walk, Method("MC", steps=2), points=64)
        for method in ("MC+CS+CV", "QMC+CS+IS"):
            price(Basket(1, 1), many, method, points=64)
        greeks(options[0], models[2], Method("MC+NS", steps=1), which=["vega"], points=64)
        for model in models:
            for option in options:
                for call in (price, greeks):
                    for method in ("auto", "aSG+CS", "RQMC", "RQMC+NS", "RQMC+NS+CV"):
                        with suppress(ValueError):  # not every pairing applies
                            call(option, model, method, rtol=0.03, max_points=20_000)
