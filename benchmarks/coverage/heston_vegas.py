"""Seeded vegas under Heston, where differences of an exact price give them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.coverage import barriers, heston, notes
from benchmarks.coverage.barrier_references import barrier_price
from benchmarks.coverage.case import Case, Kind, any_of, greeks_of
from benchmarks.coverage.differences import difference, with_greeks
from benchmarks.coverage.heston_references import RATE, Asset, Solvable, one_asset
from benchmarks.coverage.note_references import note_price
from engine import Heston, Method


def _assets(model: Heston) -> list[Asset]:
    return [Asset(*x) for x in zip(*(getattr(model, x) for x in Asset._fields), strict=True)]


def _basket_price(option: Any, model: Heston, fineness: float) -> float:
    assets = _assets(model)
    if len(assets) == 1:
        return one_asset(assets[0], option)[0]
    return Solvable(option, assets, model.correlation[0, 1]).price(
        2**15 if fineness == 1 else 2**14
    )


def _basket(kind: str, random: Generator) -> Case:
    option, model = heston.KINDS[kind].draw(random)[:2]
    return with_greeks(option, model, _basket_price, random, ("vega",))


def _anywhere(random: Generator) -> Case:
    """The reference's own uncertainty, over the step, is added to that of its differences."""
    while not (
        case := heston.KINDS["one asset, any parameters"].draw(random)
    ).model.variances.all():
        pass
    option, model = case[:2]
    found = with_greeks(option, model, _basket_price, random, ("vega",))

    def reference() -> tuple[float, float]:
        value, doubt = found.reference()
        return value, doubt + 400 * one_asset(_assets(model)[0], option)[1] / model.variances[
            0
        ] ** 0.5

    return found._replace(reference=reference)


def _twins(random: Generator) -> Case:
    """They are one asset, so each has the share of that asset's vega which its weight gives it."""
    option, model = heston.KINDS["twins, rho = -1"].draw(random)[:2]
    alone = replace(option, weights=None), Solvable(option, _assets(model)[:1], 1).model

    def reference() -> Any:
        return option.weights[0] * np.array(difference(*alone, _basket_price, "vega", 0))

    return Case(option, model, reference, partial(greeks_of, {"vega": 0}), 20.0)


def _barrier(random: Generator) -> Case:
    option, model = barriers.HESTON["Heston barrier"].draw(random)[:2]
    return with_greeks(option, model, barrier_price, random, ("vega",))


def _note(random: Generator) -> Case:
    option, model = notes.KINDS["note under Heston"].draw(random)[:2]
    return with_greeks(option, model, note_price, random, ("vega",))._replace(unit=0.3)


def _constant_variance(random: Generator) -> Case:
    """With kappa at 0 and xi at 1e-9 it takes steps, and has the vega of Black-Scholes."""
    option, flat = barriers.gaussian(random, any_of(random, 1, 2), (0.2, 3), random.random() < 0.3)[
        :2
    ]
    case = with_greeks(option, flat, barrier_price, random, ("vega",))
    market = flat.spots, flat.vols**2, flat.correlation, RATE, flat.dividends
    model = Heston(*market, kappa=0, theta=0, xi=1e-9, rho=random.uniform(-0.9, 0.3))
    method = any_of(random, "auto", "MLQMC+NS", Method("auto", steps=4), Method("MC+NS", steps=2))
    seed = None if method == "auto" else int(random.integers(2, 2**31))
    return case._replace(model=model, ask=partial(case.ask, method=method, seed=seed))


_STEPPED = partial(Kind, tolerances=(0.2, 2e-2), share=0.3, max_points=300_000)
KINDS = {
    "vega of one asset": Kind(_anywhere, (1e-7,)),
    "vega, xi = 0": Kind(partial(_basket, "xi = 0, correlated"), (1e-3, 1e-6), 0.3),
    "vega, uncorrelated, mild": _STEPPED(partial(_basket, "uncorrelated, mild")),
    "vega, uncorrelated, wild": _STEPPED(partial(_basket, "uncorrelated, wild")),
    "vega of twins": _STEPPED(_twins),
    "vega of a barrier": _STEPPED(_barrier),
    "vega of a note": _STEPPED(_note),
    "vega of a barrier, xi near 0": _STEPPED(_constant_variance),
}
