"""The mean of a user's function over a normal x, on many lines at once.

Each line is cut into panels, and each panel gets a Gauss-Lobatto rule. Its nodes reach the panel's
ends, so no kink can hide beside a cut. A panel that `bounds.line_quadrature` finds rough is split.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from engine.arrays import Floats, Integers
from engine.bounds.line_quadrature import LAST_COEFFICIENTS, NEGLIGIBLE, panel_errors

_DEGREE = 16
_END = 1 - 1e-8  # the function may jump at a cut, so the end nodes stay just inside
_NODES = np.concatenate([[-_END], legendre.Legendre.basis(_DEGREE).deriv().roots().real, [_END]])
_WEIGHTS = 2 * np.linalg.inv(legendre.legvander(_NODES, _DEGREE))[0]
_TO_LAST = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))[-LAST_COEFFICIENTS:].T
_PARTS = np.arange(-3, 4, 2) / 4  # the middles of a split panel's parts, in its half width


class Effort(NamedTuple):
    """How closely a line is looked at."""

    panel: float  # the greatest width, in deviations
    splits: int  # how often a rough panel may be split
    most_split: int  # how many of a line's panels may be split at once, on average


USUAL = Effort(3.5, 2, 4)  # the rule gives the normal density all digits on such a panel
FINE = Effort(0.15, 12, 16)  # for a few lines that check the usual rule
THOROUGH = Effort(0.01, 22, 256)  # for a line that is the whole problem


def even_cuts(reach: Floats, effort: Effort, parts: int = 1) -> Floats:
    """A row for each line, from -reach to reach, with each panel in this many parts."""
    panels = math.ceil(2 * reach.max() / effort.panel)
    return np.outer(reach, np.linspace(-1, 1, parts * panels + 1))


def line_means(
    f: Callable[[Integers, Floats], Floats], lines: Integers, cuts: Floats, effort: Effort
) -> Floats:
    """For each line: the mean, the error between its first and last cut, and that beyond them.

    `cuts` may be in any order, and `lines` says whose each is. f takes a column of lines and a row
    of x for each.
    """
    order, count = np.lexsort((cuts, lines)), int(lines.max()) + 1
    lines, cuts = lines[order], cuts[order]
    starts = np.flatnonzero((lines[1:] == lines[:-1]) & (cuts[1:] > cuts[:-1]))
    lines, halves = lines[starts], (cuts[starts + 1] - cuts[starts]) / 2
    middles, totals = cuts[starts] + halves, np.zeros((3, count))
    for turn in range(effort.splits + 1):
        x = middles[:, None] + halves[:, None] * _NODES
        values, densities = f(lines[:, None], x), np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)
        heights = values * densities
        areas = heights @ _WEIGHTS * halves
        errors = panel_errors(values @ _TO_LAST, 2 * halves, densities)
        if not turn:
            sizes = np.bincount(lines, np.abs(areas), count)
            # What lies beyond the ends is less than the heights there.
            first, last = (lines.searchsorted(np.arange(count), side) for side in ("left", "right"))
            totals[2] = np.abs(heights[first, 0]) + np.abs(heights[last - 1, -1])
        rough = np.flatnonzero((errors > NEGLIGIBLE * sizes[lines]) & (turn < effort.splits))
        rough = rough[np.argsort(-errors[rough], kind="stable")[: effort.most_split * count]]
        areas[rough] = errors[rough] = 0
        totals[:2] += np.bincount(lines, areas, count), np.bincount(lines, errors, count)
        if not len(rough):
            break
        middles = (middles[rough, None] + halves[rough, None] * _PARTS).ravel()
        lines, halves = (
            lines[rough].repeat(len(_PARTS)),
            halves[rough].repeat(len(_PARTS)) / len(_PARTS),
        )
    return totals
