"""The baskets that are timed: at-the-money calls drawn from the paper's ranges."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import engine


@dataclass(frozen=True)
class Basket:
    """Plain numbers, so that every contestant pays for its own set-up. The maturity is 1."""

    spots: list[float]
    vols: list[float]
    correlation: list[list[float]]
    strike: float

    def contract(self) -> tuple[engine.Basket, engine.BlackScholes]:
        model = engine.BlackScholes(self.spots, self.vols, self.correlation)
        return engine.Basket(self.strike, 1.0), model

    def price(self, method: str = "auto", **settings: Any) -> engine.Result:
        return engine.price(*self.contract(), method, seed=1, **settings)


@cache
def basket(assets: int) -> Basket:
    draw = np.random.default_rng(assets).uniform
    spots, vols = draw(8, 20, assets), draw(0.3, 0.4, assets)
    correlation = engine.doust_correlation(draw(0.8, 1, assets - 1))
    return Basket(spots.tolist(), vols.tolist(), correlation.tolist(), float(spots.mean()))
