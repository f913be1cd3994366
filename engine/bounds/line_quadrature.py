"""The error of a Gauss-Lobatto rule on one panel of a user's payoff, which may hide a kink.

The difference of two rules can vanish by chance, wherever the kink lies. The last few Chebyshev
coefficients cannot all do so. For a smooth payoff they are at the level of rounding, and a kink or
a jump anywhere on the panel lifts them above the rule's error. They are those of the payoff alone,
so that the normal density's own do not mask them. A rule whose weight is that density has its own
orthonormal polynomials, whose last coefficients serve in the same way.
"""

import numpy as np

from engine.arrays import Floats
from engine.bounds.request import Request, tolerance_of

# Over all places of a jump, a root, a kink, or a break in a higher derivative, the error was at
# most the sum of this many coefficients times the panel's width.
# Test: test_the_bound_holds_wherever_an_undeclared_kink_lies
LAST_COEFFICIENTS = 4
NEGLIGIBLE = 1e-13  # of a line's mean size: a panel with less error is not split
_MISSED = 2.0  # times the most that a few lines lost beside a far finer rule, for all the others
# Under a normal weight two coefficients suffice, and one more for each end whose weight is below
# this, since such a node takes one up. Then the error was at most 14 times their sum.
# Test: test_a_stretchs_error_covers_a_kink_or_a_jump_anywhere
_WEIGHTLESS, _STRETCH_SAFETY = 1e-4, 16.0
_INNER_SHARE = 0.1  # of the tolerance, for the quadrature along a line
_FIXED_SHARE = 0.02  # of the lines' deviation over N: an error that N Sobol points seldom reach
# Of a line's relative error, for its roots: at first, and if their jumps are far above the mean
# Test: test_a_narrow_range_is_right_at_a_loose_tolerance_too
ROOT_SHARES = 0.01, 1e-5


def allowed_error(request: Request, means: Floats) -> float:
    """That of the mean along each line, from the means along a few."""
    if request.points:
        return _FIXED_SHARE * float(means.std()) / request.points
    return _INNER_SHARE * tolerance_of(request.rtol, request.atol, float(means.mean()))


def counted_coefficients(end_weights: Floats) -> Floats:
    """1 for those of the last coefficients that count. Each rule has a row in both."""
    counts = 2 + (end_weights < _WEIGHTLESS).sum(axis=1, keepdims=True)
    return np.asarray(np.arange(LAST_COEFFICIENTS, 0, -1) <= counts, np.float64)


def stretch_errors(last_coefficients: Floats, masses: Floats) -> Floats:
    """The first argument has a row for each stretch, and the second their normal probabilities."""
    errors: Floats = _STRETCH_SAFETY * np.abs(last_coefficients).sum(axis=1) * masses
    return errors


def panel_errors(last_coefficients: Floats, widths: Floats, densities: Floats) -> Floats:
    """The first and the last argument have a row for each panel."""
    errors: Floats = np.abs(last_coefficients).sum(axis=1) * widths * densities.max(axis=1)
    return errors


def unexplained(coarse: Floats, fine: Floats) -> float:
    """The most that two rules differ by on any line, beyond their own errors.

    Each argument has the means on some lines, and below those their errors.
    """
    return float((np.abs(coarse[0] - fine[0]) - coarse[1] - fine[1]).max(initial=0))


def missed_between_nodes(*comparisons: float) -> float:
    """What a rule may lose unnoticed, such as a range narrower than its nodes' spacing.

    The arguments are what is `unexplained` beside finer rules.
    """
    return _MISSED * max(comparisons)
