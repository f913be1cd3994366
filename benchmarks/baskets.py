"""The options that are timed: at-the-money calls on baskets and on averages."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import engine


class Contract:
    """Plain numbers, so that every contestant pays for its own set-up. The maturity is 1."""

    def contract(self) -> tuple[Any, engine.BlackScholes]:
        raise NotImplementedError

    def price(self, method: str = "auto", **settings: Any) -> engine.Result:
        return engine.price(*self.contract(), method, seed=1, **settings)


@dataclass(frozen=True, eq=False)
class Basket(Contract):
    spots: list[float]
    vols: list[float]
    correlation: Any  # a matrix as lists, or one number for all pairs
    strike: float

    def contract(self) -> tuple[engine.Basket, engine.BlackScholes]:
        model = engine.BlackScholes(self.spots, self.vols, self.correlation)
        return engine.Basket(self.strike, 1.0), model


@dataclass(frozen=True)
class Average(Contract):
    """Of one asset, on even dates."""

    dates: int
    spot: float = 100.0
    vol: float = 0.3

    def contract(self) -> tuple[engine.Asian, engine.BlackScholes]:
        fixings = np.arange(1, self.dates + 1) / self.dates
        return engine.Asian(self.spot, fixings), engine.BlackScholes(self.spot, self.vol, 1)


@cache
def basket(assets: int) -> Basket:
    """Drawn from the paper's ranges."""
    draw = np.random.default_rng(assets).uniform
    spots, vols = draw(8, 20, assets), draw(0.3, 0.4, assets)
    correlation = engine.doust_correlation(draw(0.8, 1, assets - 1))
    return Basket(spots.tolist(), vols.tolist(), correlation.tolist(), float(spots.mean()))


@cache
def index(assets: int) -> Basket:
    """All pairs have a correlation of a half, so that every variable matters."""
    return Basket([100.0] * assets, np.linspace(0.2, 0.4, assets).tolist(), 0.5, 100.0)
