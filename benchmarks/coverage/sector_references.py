"""Exact prices of large baskets whose assets share one factor. They use no code of the engine's.

Given that factor the assets are independent, so the basket's characteristic function is a product.
Each asset's comes from its density on an even mesh, and equal assets share theirs.
"""

from typing import Any

import numpy as np

from benchmarks.coverage.case import Reference
from engine import Basket
from engine.arrays import Floats

_FAR = 7.5  # deviations, of the factor and of each asset's own noise


def _below(terms: Floats, spreads: Floats, counts: Any, strike: float, size: int) -> Floats:
    """For a sum of `counts` copies of each terms x exp(spreads Z): P(sum < K), and E(K - sum)^+."""
    means = terms * np.exp(spreads**2 / 2)
    middle, tails = counts @ means, np.abs(terms) * np.exp(_FAR * spreads)
    half = _FAR * np.sqrt(counts @ (means**2 * np.expm1(spreads**2))) + tails.max()
    low, step = middle - half, 2 * half / size
    if abs(strike - middle) >= half:
        return np.array([1.0, strike - middle]) if strike > middle else np.zeros(2)
    x, u = step * np.arange(1, size), 2 * np.pi * np.fft.rfftfreq(size, step)[1:]
    transform = np.exp(1j * u * low)
    for term, spread, count in zip(terms, spreads, counts, strict=True):
        density = np.exp(-0.5 * (np.log(x / abs(term)) / spread) ** 2) / x
        own = np.fft.rfft(np.append(0, density / density.sum()))[1:]
        transform *= (own if term > 0 else own.conj()) ** count
    width = strike - low
    waves = (np.exp(1j * u * width) - 1) / (1j * u)
    ramps = (waves - width) / (1j * u)
    series = np.array([width, width**2 / 2]) + 2 * (np.array([waves, ramps]) @ transform).real
    return np.asarray(series / (2 * half))


def sector_price(loadings: Floats, option: Basket, model: Any, fineness: float) -> float:
    """The correlation of two assets is the product of their `loadings`."""
    time, weights = option.maturity, 1 / len(loadings) if option.weights is None else option.weights
    deviations = model.vols * time**0.5
    forwards = weights * model.spots * np.exp((model.rate - model.dividends) * time)
    columns = forwards * np.exp(-(deviations**2) / 2), deviations * loadings
    rows = np.transpose([*columns, deviations * np.sqrt(1 - loadings**2)])
    kinds, counts = np.unique(rows, axis=0, return_counts=True)
    medians, slopes, spreads = kinds.T
    # The factor's rule must resolve the smoothed kink, and the mesh each asset's density.
    noise = np.sqrt(counts @ (medians * spreads) ** 2)
    spacing = 0.55 / fineness * min(noise / (counts @ np.abs(medians * slopes)), 0.8)
    reach = _FAR * noise + (np.abs(medians) * np.exp(_FAR * spreads)).max()
    finest = (np.abs(medians) * spreads * np.exp(-3 * spreads)).min()
    size = 1024 * int(np.ceil(8 * fineness * reach / finest / 1024))
    factors = np.arange(-_FAR, _FAR, spacing)
    found = [
        _below(medians * np.exp(slopes * z), spreads, counts, option.strike, size) for z in factors
    ]
    masses = np.exp(-(factors**2) / 2)
    chance, put = masses / masses.sum() @ found
    below, parity = (
        (chance, 1 - 2 * chance) if option.digital else (put, forwards.sum() - option.strike)
    )
    return float(np.exp(-model.rate * time) * (below + parity * (option.side == "call")))


def sector_reference(loadings: Floats, option: Basket, model: Any) -> Reference:
    fine, coarse = (sector_price(loadings, option, model, fineness) for fineness in (1, 0.7))
    scale = 1.0 if option.digital else np.abs(np.asarray(option.weights) * model.spots).sum()
    return fine, 2 * abs(fine - coarse) + 1e-12 * scale
