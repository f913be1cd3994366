"""The mean of a user's function over a normal x, on many lines at once.

Each line is cut into panels, and each panel gets a Gauss-Lobatto rule. Its nodes reach the panel's
ends, so no kink can hide beside a cut. A panel that `bounds.line_quadrature` finds rough is split.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from engine.arrays import Floats, Integers
from engine.bounds.line_quadrature import LAST_COEFFICIENTS, NEGLIGIBLE, panel_errors
from engine.bounds.rounding import LAST_DEVIATION
from engine.integration.lines.roots import Gaps, line_roots

REACH = 8.5  # deviations, beyond which the normal tail is below rounding
_SCAN = 3  # parts of a panel, at whose ends the gaps are scanned for roots
_DEGREE = 16
_END = 1 - 1e-8  # the function may jump at a cut, so the end nodes stay just inside
_NODES = np.concatenate([[-_END], legendre.Legendre.basis(_DEGREE).deriv().roots().real, [_END]])
_WEIGHTS = 2 * np.linalg.inv(legendre.legvander(_NODES, _DEGREE))[0]
_TO_LAST = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))[-LAST_COEFFICIENTS:].T
_PARTS = np.arange(-3, 4, 2) / 4  # the middles of a split panel's parts, in its half width


class LineBlock(NamedTuple):
    """A block of lines. Each function takes some lines' numbers and their x, which broadcast."""

    values: Callable[[Integers, Floats], Floats]
    gaps: Gaps  # smooth, and their roots are where the values have a kink or a jump
    reach: Floats  # for each line, how far x is followed on either side

    def some(self, chosen: Integers) -> "LineBlock":
        return LineBlock(
            lambda lines, x: self.values(chosen[lines], x),
            lambda lines, x: self.gaps(chosen[lines], x),
            self.reach[chosen],
        )


class Effort(NamedTuple):
    """How closely a line is looked at."""

    panel: float  # the greatest width, in deviations
    splits: int  # how often a rough panel may be split
    most_split: int  # how many of a line's panels may be split at once, on average
    negligible: float = NEGLIGIBLE  # of a line's mean size: a panel with less error is not split


USUAL = Effort(3.5, 2, 4)  # the rule gives the normal density all digits on such a panel
FINE = Effort(0.15, 12, 16)  # for a few lines that check the usual rule
THOROUGH = Effort(0.01, 22, 256)  # for a line that is the whole problem


def normal_density(x: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi))


def even_scan(reach: Floats, effort: Effort) -> Floats:
    """A row for each line, from -reach to reach, with each panel in a few parts."""
    panels = math.ceil(2 * reach.max() / effort.panel)
    return np.outer(reach, np.linspace(-1, 1, _SCAN * panels + 1))


def stretches(
    ends: Floats, owners: Integers, roots: Floats, least: float = 0.0
) -> tuple[Integers, Floats, Floats]:
    """The line, the start and the end of each stretch between two cuts that is wider than `least`.

    The cuts are a row of `ends` for each line, and the `roots` on the lines `owners`.
    """
    lines = np.append(np.arange(len(ends)).repeat(ends.shape[1]), owners)
    order = np.lexsort((cuts := np.append(ends, roots), lines))
    lines, cuts = lines[order], cuts[order]
    starts = np.flatnonzero((lines[1:] == lines[:-1]) & (cuts[1:] - cuts[:-1] > least))
    return lines[starts], cuts[starts], cuts[starts + 1]


def panel_means(block: LineBlock, effort: Effort) -> Floats:
    """For each line: the mean, the error within its reach, and that beyond it."""
    scan, count, f = even_scan(block.reach, effort), len(block.reach), block.values
    lines, lows, highs = stretches(scan[:, ::_SCAN], *line_roots(block.gaps, scan))
    middles, halves, totals = (lows + highs) / 2, (highs - lows) / 2, np.zeros((3, count))
    for turn in range(effort.splits + 1):
        x = middles[:, None] + halves[:, None] * _NODES
        values, densities = f(lines[:, None], x), normal_density(x)
        heights = values * densities
        areas = heights @ _WEIGHTS * halves
        errors = panel_errors(values @ _TO_LAST, 2 * halves, densities)
        if not turn:
            sizes = np.bincount(lines, np.abs(areas), count)
            # What lies beyond the ends is less than the heights there.
            first, last = (lines.searchsorted(np.arange(count), side) for side in ("left", "right"))
            totals[2] = np.abs(heights[first, 0]) + np.abs(heights[last - 1, -1])
        large = errors > effort.negligible * sizes[lines]
        rough = np.flatnonzero(large & (turn < effort.splits))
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


def only_mean(line: LineBlock) -> Floats:
    """As `panel_means`, for a line that is the whole problem, however far out its mean lies."""
    found = panel_means(line, THOROUGH)
    if not (found[2] < NEGLIGIBLE * np.abs(found[0])).all():
        with suppress(ValueError), np.errstate(all="ignore"):  # it may have no values there
            found = panel_means(line._replace(reach=np.full(1, LAST_DEVIATION)), THOROUGH)
    return found
