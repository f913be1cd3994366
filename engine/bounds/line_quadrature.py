"""The error of a Gauss-Lobatto rule on one panel of a user's payoff, which may hide a kink.

The difference of two rules can vanish by chance, wherever the kink lies. The last few Chebyshev
coefficients cannot all do so. For a smooth payoff they are at the level of rounding, and a kink or
a jump anywhere on the panel lifts them above the rule's error. They are those of the payoff alone,
so that the normal density's own do not mask them.
"""

import numpy as np

from engine.arrays import Floats

# Over all places of a jump, a root, a kink, or a break in a higher derivative, the error was at
# most the sum of this many coefficients times the panel's width.
# Test: test_the_bound_holds_wherever_an_undeclared_kink_lies
LAST_COEFFICIENTS = 4
NEGLIGIBLE = 1e-13  # of a line's mean size: a panel with less error is not split
_MISSED = 2.0  # times the most that a few lines lost beside a far finer rule, for all the others


def panel_errors(last_coefficients: Floats, widths: Floats, densities: Floats) -> Floats:
    """The first and the last argument have a row for each panel."""
    errors: Floats = np.abs(last_coefficients).sum(axis=1) * widths * densities.max(axis=1)
    return errors


def missed_between_nodes(usual: Floats, fine: Floats) -> float:
    """What the usual rule may lose unnoticed, such as a range narrower than its nodes' spacing.

    Each argument has the means on some lines, and below those the means plus their errors.
    """
    unexplained = np.abs(usual[0] - fine[0]) - (usual[1] - usual[0]) - (fine[1] - fine[0])
    return _MISSED * max(float(unexplained.max()), 0.0)
