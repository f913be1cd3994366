"""Prices of best-ofs and worst-ofs by plain quadrature, for three structures of correlation.

Nothing here comes from the engine. A worst-of is treated as the best of the negated logs.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from engine.arrays import Floats


class Logs(NamedTuple):
    """The Gaussian logs of the weighted prices over the strike."""

    means: Floats
    deviations: Floats
    best: int  # 1 for a best-of, -1 for a worst-of
    sign: int  # 1 for a call, -1 for a put


# The undiscounted price for a strike of 1. A larger second argument gives a finer rule.
Pricer = Callable[[Logs, float], float]


def _panels(edges: Floats, nodes: float) -> tuple[Floats, Floats]:
    x, weights = special.roots_legendre(int(nodes))
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (x + 1)).ravel(), (halves * weights).ravel()


def _mass(low: Floats, high: Floats) -> Floats:
    side = np.where(low > 0, -1, 1)  # the nearer tail keeps its digits
    mass: Floats = np.abs(special.ndtr(side * high) - special.ndtr(side * low))
    return mass


def _over_levels(logs: Logs, chances: Callable[[Floats], Floats], fineness: float) -> float:
    """Integrate the chance that the extreme is beyond a level, over the levels beyond the strike.

    `chances` takes rows of standardised limits. It gives the chances that all logs stay below
    them, and that not all do.
    """
    means, deviations = logs.best * logs.means, logs.deviations
    reach, escapes = (12 + deviations) * deviations, logs.best == logs.sign
    low, high = (means - reach).max(), (means + reach).max()
    certain = abs(np.expm1(logs.best * (max(low, 0) if escapes else min(high, 0))))
    if escapes:
        low, high = max(low, 0), max(high, reach.max())
    else:
        low, high = min(low, -reach.min()), min(high, 0)
    # The panels are narrow at the strike's end, where a small price has all of its value.
    shares = np.linspace(0, 1, 9) ** 1.5
    edges = low + (high - low) * (shares if escapes else 1 - shares[::-1])
    levels, weights = _panels(edges, 12 * fineness)
    found = chances((levels[:, None] - means) / deviations)[int(escapes)]
    return float(certain + (weights * np.exp(logs.best * levels)) @ found)


def factor_model(loadings: Floats) -> Pricer:
    """Given one or two factors, the columns of `loadings`, the assets are independent."""
    own = np.sqrt(1 - (loadings**2).sum(axis=1))

    def pricer(logs: Logs, fineness: float) -> float:
        step = 0.7 * own.min() / fineness / len(own) ** 0.25
        axes = np.meshgrid(*[np.arange(-14, 14, step)] * loadings.shape[1])
        factors = np.reshape(axes, (loadings.shape[1], -1)).T
        factors = factors[(factors**2).sum(axis=1) < 14**2]
        weights, moves = (step * stats.norm.pdf(factors)).prod(axis=1), factors @ loadings.T

        def chances(limits: Floats) -> Floats:
            below = np.array([special.log_ndtr((row - moves) / own).sum(axis=1) for row in limits])
            return np.array([np.exp(below) @ weights, -np.expm1(below) @ weights])

        return _over_levels(logs, chances, fineness)

    return pricer


def chain(links: Floats) -> Pricer:
    """Each asset depends on the one before alone, with the correlation in `links`."""
    own = np.sqrt(1 - links**2)

    def pricer(logs: Logs, fineness: float) -> float:
        nodes, lengths = _panels(np.array([0.0, 1.0]), fineness * (20 + 22 / own.min()))

        def carried(limits: Floats) -> tuple[float, float]:
            tops = np.clip(limits, -30, 10)
            spans = np.maximum(tops + 10, 8)
            x, weights = tops[:, None] - np.outer(spans, nodes), np.outer(spans, lengths)
            masses, escaped = stats.norm.pdf(x[0]) * weights[0], special.ndtr(-limits[0])
            for k, (link, spread) in enumerate(zip(links, own, strict=True)):
                escaped += masses @ special.ndtr((link * x[k] - limits[k + 1]) / spread)
                moves = np.exp(-0.5 * ((x[k + 1, :, None] - link * x[k]) / spread) ** 2)
                masses = moves @ masses * weights[k + 1] / (spread * np.sqrt(2 * np.pi))
            return masses.sum(), escaped

        return _over_levels(logs, lambda rows: np.array([*map(carried, rows)]).T, fineness)

    return pricer


def plane(angles: Floats) -> Pricer:
    """Two normals drive everything: asset i follows the direction at `angles[i]`.

    Along the first the payoff is exact between crossings. The second is cut where three lines meet.
    """

    def pricer(logs: Logs, fineness: float) -> float:
        lines = logs.deviations * [np.cos(angles), np.sin(angles)]
        lines = np.vstack([np.column_stack([*lines, logs.means]), np.zeros(3)])
        cuts = [*np.linspace(-12, 12, 49)]
        for a, b, c in combinations(lines, 3):
            meeting = np.cross(a - b, a - c)
            cuts += [meeting[1] / meeting[2]] if abs(meeting[1]) < 12 * abs(meeting[2]) else []
        for a, b in combinations(lines, 2):  # nearly parallel ones sweep their crossing past fast
            along, across, gap = a - b
            if 4 * abs(along) < abs(across):
                cuts += [*np.clip(-(gap + along * np.arange(-8, 9, 2)) / across, -12, 12)]
        z, weights = _panels(np.unique(cuts), 16 * fineness)
        slopes, heights = lines[:, 0], lines[:, 2] + np.outer(z, lines[:, 1])
        i, j = np.nonzero(slopes[:, None] > slopes)
        crossings = (heights[:, j] - heights[:, i]) / (slopes[i] - slopes[j])
        ends = np.sort(np.column_stack([crossings, 0 * z - 30, 0 * z + 30]).clip(-30, 30))
        low, high = ends[:, :-1], ends[:, 1:]
        middles = heights[:, None, :-1] + (low + high)[..., None] / 2 * slopes[:-1]
        leaders = (logs.best * middles).argmax(axis=2)
        pays = logs.sign * np.take_along_axis(middles, leaders[..., None], 2)[..., 0] > 0
        slope, height = slopes[leaders], np.take_along_axis(heights, leaders, 1)

        gains = np.exp(height + slope**2 / 2) * _mass(low - slope, high - slope) - _mass(low, high)
        return float(logs.sign * (weights * stats.norm.pdf(z)) @ (gains * pays).sum(axis=1))

    return pricer


def on_clock(pricer: Pricer, drifts: Floats, shape: float) -> Pricer:
    """At a gamma pace of mean 1, the logs gain pace x `drifts`, and pace x their variance."""

    def mixed(logs: Logs, fineness: float) -> float:
        law = stats.gamma(shape, scale=1 / shape)
        edges = np.log(law.isf([0.5, 1e-2, 1e-5, 1e-10, 1e-18, 1e-30]))
        bottom = max(np.log(law.ppf(1e-16) + 1e-300), -55.0)
        lower = edges[0] + (bottom - edges[0]) * np.linspace(1, 0, 7)[:-1] ** 2.5
        x, lengths = _panels(np.unique([*lower, *edges]), 8 * fineness)
        paces = np.exp([bottom, *x])
        weights = np.append(law.cdf(paces[0]), lengths * paces[1:] * law.pdf(paces[1:]))
        moved = (
            logs._replace(means=logs.means + pace * drifts, deviations=logs.deviations * pace**0.5)
            for pace in paces
        )
        return float(weights @ [pricer(one, fineness) for one in moved])

    return mixed
