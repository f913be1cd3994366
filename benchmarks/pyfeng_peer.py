"""PyFENG's approximation by Ju (2002), and its quadrature by Choi (2018). Neither has a bound.

It prices an Asian as a basket of its fixings.
"""

from typing import Any

import numpy as np
import pyfeng

from benchmarks.baskets import Average, Basket


def _as_basket(option: Basket | Average) -> tuple[dict[str, Any], float, Any]:
    """The model's arguments, the strike and the spots."""
    if isinstance(option, Average):
        times = np.arange(1, option.dates + 1) / option.dates
        market = {"sigma": None, "cov_m": option.vol**2 * np.minimum.outer(times, times)}
        return market, option.spot, np.full(option.dates, option.spot)
    pairs = (
        {"cor_m": np.array(option.correlation)}
        if isinstance(option.correlation, list)
        else {"rho": option.correlation}
    )
    return {"sigma": np.array(option.vols), **pairs}, option.strike, np.array(option.spots)


def ju(option: Basket | Average, _: object = None) -> float:
    market, strike, spots = _as_basket(option)
    return float(pyfeng.BsmBasketJu2002(**market).price(strike, spots, 1.0))


def choi(option: Basket | Average, nodes: list[int]) -> float:
    """With this many nodes for each of the leading factors."""
    market, strike, spots = _as_basket(option)
    model = pyfeng.BsmBasketChoi2018(**market)
    model.configure(n_quad=nodes[: len(spots) - 1])
    return float(model.price(strike, spots, 1.0))
