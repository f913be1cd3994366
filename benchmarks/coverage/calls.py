"""Sums put to the other calls: Greeks, scenarios, named samplers, and the closed forms."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import engine
from benchmarks.coverage import sums
from benchmarks.coverage.case import (
    Case,
    Figure,
    Kind,
    any_of,
    any_side,
    between,
    figures,
    greeks_of,
    price_of,
)
from benchmarks.coverage.sums_references import greek_references, reference
from benchmarks.coverage.trials import trusted

Draw = Callable[[Generator], Case]
_SAMPLERS = "MC", "RQMC", "MC+NS", "RQMC+NS", "RQMC+CS", "MC+NS+CV", "RQMC+NS+CV", "RQMC+NS+IS"


def _greeks(draw: Draw, random: Generator, **fixed: Any) -> Case:
    """One entry each of delta, gamma and vega."""
    option, model = draw(random)[:2]
    i, j = random.integers(len(model.spots), size=2).tolist()

    def ask(*problem: Any, **settings: Any) -> list[Figure]:
        try:
            return greeks_of({"delta": i, "gamma": (i, j), "vega": i}, *problem, **fixed | settings)
        except ValueError as refusal:
            if "not integrable" not in str(refusal):  # as a digital's gamma may not be
                raise
            return []

    exact = partial(greek_references, option, model, i, j)
    return Case(
        option, model, lambda: list(map(trusted, exact())), ask, 0.01 if option.digital else 0.3
    )


def _scenarios(draw: Draw, random: Generator) -> Case:
    """One is judged, of 16 or 256 markets whose spots and vols have moved by up to a tenth."""
    option, model = draw(random)[:2]
    shape = any_of(random, 16, 256), 2, len(model.spots)
    moves = 1 + random.uniform(0, 0.1) * random.uniform(-1, 1, shape)
    models = [replace(model, spots=model.spots * a, vols=model.vols * b) for a, b in moves]

    def ask(option: Any, first: Any, **settings: Any) -> list[Figure]:
        together = (
            models[:1] if settings["max_points"] else models
        )  # only the fast path shares grids
        return figures(engine.price_many([option] * len(together), together, **settings)[0])

    return Case(option, models[0], lambda: trusted(reference(option, models[0])), ask)


def _named(draw: Draw, random: Generator) -> Case:
    method, seed = any_of(random, *_SAMPLERS), int(random.integers(2, 2**31))
    return draw(random)._replace(ask=partial(price_of, method=method, seed=seed))


def _exchange(random: Generator) -> Case:
    model = sums.flat_model(random, sums.any_correlation(random, 2))
    weights = np.array([1, -random.uniform(0.7, 1.4) * model.spots[0] / model.spots[1]])
    option = engine.Basket(
        0, between(random, 0.05, 5), weights, any_side(random), random.random() < 0.3
    )
    return Case(option, model, lambda: trusted(reference(option, model)))


def _expired(random: Generator) -> Case:
    """The price and a delta, in exact arithmetic. The strike may be a hair from the money."""
    model, weights = sums.flat_model(random, np.eye(3)), random.uniform(-0.3, 1, 3)
    level = sum(Fraction(a) * Fraction(b) for a, b in zip(weights, model.spots, strict=True))
    option = engine.Basket(float(level) - between(random, 1e-9, 30), 0, weights)

    def ask(*problem: Any, **settings: Any) -> list[Figure]:
        return price_of(*problem, **settings) + greeks_of({"delta": 0}, *problem, **settings)

    gain = float(level - Fraction(option.strike))
    return Case(option, model, lambda: [(gain, 1e-16 * gain), (weights[0], 0.0)], ask)


_FEW, _FAR = (sums.KINDS[name].draw for name in ("basket, 2 to 6 assets", "far out of the money"))
GREEKS = {
    f"Greeks, {name}": Kind(partial(_greeks, kind.draw), (3e-2, 1e-3), 0.5, 125_000)
    for name, kind in sums.AWKWARD.items()
} | {"Greeks, far out of the money": Kind(partial(_greeks, _FAR), (3e-2, 1e-3), 0.5, 125_000)}
SCENARIOS = {
    f"scenarios, {name}": Kind(partial(_scenarios, kind.draw), kind.tolerances[:2], 0.4)
    for name in ("basket, 5 to 12 assets", "mixed signs, 5 to 10 assets")
    for kind in [sums.KINDS[name]]
}
_SAMPLED = partial(Kind, tolerances=(2e-2, 2e-3), max_points=200_000)
NAMED = {
    "named samplers": _SAMPLED(partial(_named, _FEW), share=3),
    "named samplers, far out": _SAMPLED(partial(_named, _FAR)),
    "named samplers, Greeks": _SAMPLED(
        lambda r: _greeks(_FEW, r, method="RQMC+NS", seed=int(r.integers(2, 2**31))), share=0.5
    ),
}
CLOSED_FORMS = {"exchange": Kind(_exchange, (1e-9,)), "at expiry": Kind(_expired, (1e-3,))}
