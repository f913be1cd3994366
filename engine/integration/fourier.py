"""Inverse Laplace transforms of a moment function, to nearly full relative accuracy.

The contour crosses the real axis where the integrand is least, so little cancels however far out
the tail (Lord and Kahl 2007). From there it bends to the side where the integrand decays, and a
double-exponential rule integrates along it (Andersen and Lake 2018). That takes about 400 values.

A second contour on the other side of a pole must give the same, less that pole's residue. For an
option this is put-call parity, and the pole at 1 checks that the forward is a martingale.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Complexes, Floats
from engine.bounds.fourier import (
    ENOUGH,
    FIRST_STEP,
    SMALL_CHANGE,
    by_parity,
    contour_evidence,
    residue_rounding,
    term_roundings,
)
from engine.bounds.refinement import RuleEvidence
from engine.bounds.request import Request, separate
from engine.integration.finer_rules import FinerRules, refine

_ANGLE = math.pi / 8  # half the angle at which a Gaussian's transform stops decaying
_REACH = 4.0  # the rule's nodes then run from 1e-19 to 1e19 times the integrand's width
_FINEST_STEP = 2.0**-11  # 2^-5 or 2^-6 is usual
_FIRST_NODES = np.arange(-_REACH, _REACH + FIRST_STEP / 2, FIRST_STEP)
_ALL_DIGITS = Request(rtol=SMALL_CHANGE)
_DISTANCES = 2.0 ** np.arange(-20, 41)  # from a pole; 2^40 serves a deviation of 1e-11
_CROSSINGS = np.concatenate([-_DISTANCES[::-1], [0.1, 0.3, 0.5, 0.7, 0.9], 1 + _DISTANCES])
_SIDES = np.digitize(_CROSSINGS, [0, 1])  # of the poles
_NEARBY = np.linspace(0.5, 2, 25)  # times a crossing's distance from its pole


@dataclass(frozen=True)
class Transform:
    """F(z) = E exp(z (X - level)) z^a (z - 1)^b, where `powers` is (a, b), each -1, 0 or 1."""

    log_moments: Callable[[Complexes], Complexes]
    level: float
    powers: tuple[int, int]

    def log(self, z: Complexes) -> Complexes:
        rational = np.log(z ** self.powers[0] * (z - 1) ** self.powers[1])
        exponent: Complexes = self.log_moments(z) - z * self.level + rational
        return exponent

    def residue(self, pole: int) -> float:
        if self.powers[pole] >= 0:
            return 0.0
        if pole == 0:
            return float((-1) ** self.powers[1])
        return float(np.exp(self.log_moments(np.ones(1, complex))[0].real - self.level))


def _sizes(transform: Transform, points: Floats) -> Floats:
    """The log of the integrand's size on the real axis.

    The poles count even where F has none, since its zeros are no saddle points.
    """
    exponents = transform.log_moments(points.astype(complex)).real - points * transform.level
    found: Floats = exponents - 0.5 * np.log(np.abs(points * (points - 1)))
    return np.where(np.isnan(found), np.inf, found)


def _crossings(transform: Transform) -> list[tuple[float, float]]:
    """Where the two contours should cross the real axis, and the integrand's width there.

    The first is the best of all, and the second the best that a pole separates from it.
    """
    sizes = _sizes(transform, _CROSSINGS)
    first = np.argmin(sizes)
    second = np.argmin(np.where(_SIDES[first] == _SIDES, np.inf, sizes))
    return [_near(transform, _CROSSINGS[k]) for k in (first, second) if sizes[k] < np.inf]


def _near(transform: Transform, rough: float) -> tuple[float, float]:
    """The best crossing near this one, and the width."""
    if 0 < rough < 1:
        return rough, 1.0
    pole = float(rough > 0)
    points = pole + (rough - pole) * _NEARBY
    found = _sizes(transform, points)
    # One place back from the edge of the strip, where the moments explode.
    place = min(int(np.argmin(found)), max(int(np.isfinite(found).sum()) - 2, 0))
    return points[place], abs(points[place] - pole)


class _Ray(FinerRules):
    """The integral over a ray and its mirror image, over 2 pi i. Each rule halves the step."""

    name = "Fourier"

    def __init__(self, transform: Transform, start: float, width: float, angle: float) -> None:
        self.transform, self.start, self.width = transform, start, width
        self.heading, self.step = 1j * cmath.exp(-1j * angle), FIRST_STEP
        self.nodes = _FIRST_NODES  # those that the rule adds
        self.total = self.roundings = self.ends = 0.0

    def cost(self) -> tuple[float, float]:
        return 0.0, len(self.nodes)

    def apply(self) -> RuleEvidence:
        lengths = self.width * np.exp(math.pi / 2 * np.sinh(self.nodes))
        z = self.start + self.heading * lengths
        exponents = self.transform.log(z)
        terms = np.exp(exponents) * (self.heading / 2 * lengths * np.cosh(self.nodes))
        coarser = 2 * (self.total if self.points else terms.imag[::2].sum())
        self.ends = self.ends if self.points else abs(terms[0]) + abs(terms[-1])
        self.total += terms.imag.sum()
        self.roundings += term_roundings(terms, exponents, z, self.transform.level)
        self.points += len(terms)
        return contour_evidence(self.total, coarser, self.roundings, self.step, self.ends)

    def choose_finer(self, output: int) -> bool:
        self.nodes, self.step = np.arange(self.step / 2 - _REACH, _REACH, self.step), self.step / 2
        return self.step >= _FINEST_STEP


def _along(transform: Transform, start: float, width: float, angle: float) -> tuple[float, float]:
    """The integral along one ray, and its error."""
    estimate = refine(_Ray(transform, start, width, angle), _ALL_DIGITS, separate(1))
    assert estimate, "it has no budget to run out of"
    return estimate.values.item(), estimate.errors.item()


def _through(
    transform: Transform, start: float, width: float, upper: bool, angles: Sequence[float]
) -> tuple[float, float]:
    """What `invert` gives, by the first good ray from this crossing, and the poles passed."""
    value, error = 0.0, math.inf
    for angle in angles:
        rival = _along(transform, start, width, angle)
        value, error = rival if rival[1] < error else (value, error)
        if error <= ENOUGH * abs(value):
            break
    passed = [transform.residue(pole) for pole in (0, 1) if (pole > start) == upper]
    rounding = residue_rounding(passed, transform.level)
    return float(value + sum(passed) * (1 if upper else -1)), float(error + rounding)


def invert(transform: Transform, upper: bool, bend_right: bool) -> tuple[float, float]:
    """The integral of F / (2 pi i) up a line to the right of 0 and 1 if `upper`, else to the left.

    It comes with a bound. `bend_right` says on which side F is expected to decay faster.
    """
    angles = (_ANGLE, 0.0, -_ANGLE)[:: 1 if bend_right else -1]
    with np.errstate(all="ignore"):
        found = [_through(transform, *start, upper, angles) for start in _crossings(transform)]
    return by_parity(found)
