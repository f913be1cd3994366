"""The error of normal orthant probabilities by ever finer rules, and of their mean over a clock.

Each Gauss rule is far more exact than the one before, so their difference bounds the error of the
finer, provided that the coarser resolves the integrand at all. On a gamma clock the outer rule is
trapezoidal, and its error is read off the spectrum of its terms.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.bounds.estimate import Estimate, Stop
from engine.bounds.rounding import EPSILON, TINY

# With fewer nodes than this for each unit of length, two rules can agree on a wrong value. Their
# difference was then up to 37 times too small on 5,000 drawn matrices, and it is scaled up.
# Test: test_the_bound_holds_for_a_singular_matrix_at_every_order
_RESOLVING = 7.0
# At a depth of this times the square of the nodes, in the log of the probability, the integrand can
# be a peak that lies before the first node.
# Test: test_a_peak_that_no_node_sees_leaves_no_false_bound
_UNSEEN_DEPTH = 2
# Roundings in a probability, and more for each unit of depth: exp(-x) takes x from its argument.
_ROUNDINGS, _DEPTH_ROUNDINGS = 8, 2
_ENTRY_ROUNDING = 4 * EPSILON  # of an entry of the covariance
# The trapezoidal rule's error is the integrand's spectrum at one cycle for each step. Below half a
# cycle that can be measured, with no phase to be lucky in, and it is larger.
_CYCLES = np.array([[0.36], [0.43]])
_JUMP = 2  # times the spectrum, covers an integrand that jumps
# Between tied prices, in their deviations: what rounding leaves of a gap of 0.
# Test: test_a_tie_on_a_short_clock_has_a_cusp_in_gamma_and_then_a_pole
_ROUNDED_GAP = 1e-14


def orthant_errors(
    changes: Floats, gross: Floats, length: Floats, order: int
) -> tuple[Floats, Floats]:
    """The errors that a finer rule would lessen, and those that it would not.

    `changes` adds up how far each of an orthant's integrals moved from the rule before, so that no
    luck cancels them. `gross` adds up their sizes, `length` is the longest interval, and `order`
    counts the nodes on it.
    """
    depth = np.abs(np.log(gross + TINY))
    errors = changes * np.maximum(length * (_RESOLVING / order), 1.0) ** 2
    errors += gross * (depth > _UNSEEN_DEPTH * order * order)
    return errors, EPSILON * gross * (_ROUNDINGS + _DEPTH_ROUNDINGS * depth)


def covariance_rounding(variances: Floats, spreads: Floats, derivatives: bool) -> float:
    """The relative error from a rounded covariance, which blurs prices that nearly move as one.

    For each pair of logs, `variances` has the sum of theirs, and `spreads` their gap's deviation.
    """
    blur = _ENTRY_ROUNDING * variances / spreads
    return float(((blur + _ENTRY_ROUNDING) / spreads if derivatives else blur).max())


def trapezoid_errors(terms: Floats) -> Floats:
    """Bounds for the sums of the columns of a trapezoidal rule's weighted terms."""
    if len(terms) == 1:
        return np.zeros(terms.shape[1])
    waves = np.exp(2j * np.pi * _CYCLES * np.arange(len(terms)))
    # Terms that have not died out at the ends never will.
    errors: Floats = _JUMP * np.abs(waves @ terms).max(axis=0) + np.abs(terms[[0, -1]]).sum(axis=0)
    return errors


def with_cusp(estimate: Estimate, gammas: NDArray[np.bool_], shape: float) -> Estimate:
    """Add the share of the outputs `gammas` that rounding decides, if prices are tied.

    On a clock of this shape, gamma goes like |gap|^(2 shape - 1) near the tie.
    """
    stop = Stop.ROUNDING if estimate.met else estimate.stop
    share = math.pow(_ROUNDED_GAP, 2 * shape - 1)
    estimate.errors[gammas] += share * np.abs(estimate.values[gammas]).max()
    return replace(estimate, stop=stop)
