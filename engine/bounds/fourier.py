"""The error of a contour integral by a double-exponential rule whose step halves.

Each halving about doubles the digits, so the last change bounds the error. To that are added the
two end terms, for what is cut off, and the rounding of each term's exponent.
"""

import math

import numpy as np

from engine.arrays import Complexes
from engine.bounds.refinement import RuleEvidence
from engine.bounds.rounding import EPSILON

ENOUGH = 1e-11  # a contour that reaches this relative error needs no rival
SMALL_CHANGE = ENOUGH / 100  # a relative change after which the step is halved no more
FIRST_STEP = 2.0**-5  # two coarser rules can agree by chance
_TERM_ROUNDING = 4 * EPSILON  # of a complex exponential, for each unit in its exponent
_OTHER_ROUNDINGS = 4  # such units, for the arithmetic outside the exponent


def term_roundings(terms: Complexes, exponents: Complexes, z: Complexes, level: float) -> float:
    """The terms' rounding, in units of `_TERM_ROUNDING`.

    That of an exponent is relative to its parts, such as z x level, which may be larger than it is.
    The level is the log of a rounded ratio, so it is off by one rounding however small it is.
    """
    parts = _OTHER_ROUNDINGS + np.abs(exponents) + np.abs(z) * (1 + 2 * abs(level))
    return float(np.abs(terms) @ np.where(terms == 0, 0, parts))


def contour_evidence(
    total: float, coarser: float, roundings: float, step: float, end_terms: float
) -> RuleEvidence:
    """From the sums of a rule and of the one before, both in units of `step`."""
    floor = _TERM_ROUNDING * roundings * step + end_terms
    found = total * step, abs(total - coarser) * step, floor
    if not math.isfinite(total + floor):
        found = 0.0, 0.0, math.inf
    return RuleEvidence(*np.array(found)[:, None])


def residue_rounding(residues: list[float], level: float) -> float:
    """Of the poles that the contour passed. Each residue has `level` in its exponent."""
    return _TERM_ROUNDING * (1 + abs(level)) * sum(map(abs, residues))


def by_parity(contours: list[tuple[float, float]]) -> tuple[float, float]:
    """The best of these values with its error, grown to cover any other that excludes it."""
    value, error = min(contours, key=lambda contour: contour[1], default=(0.0, math.inf))
    for other, doubt in contours:
        if abs(other - value) > error + doubt:
            error = abs(other - value) + doubt
    return value, error
