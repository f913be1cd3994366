"""The error of a recursion over dates, from its values by two successive rules.

Each rule gains about three digits on the one before, so their difference is the error of the
coarser, and far above that of the finer. Rounding is added for each date, and for the exponents of
the normal densities.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.bounds.refinement import RuleEvidence
from engine.bounds.rounding import ROUNDING, TINY

# The density is kept up to this many deviations beyond the likeliest paths that pay. The normal
# tail there is 1e-17, which the rounding covers.
REACH = 8.5


def recursion_evidence(
    values: Floats, coarser: Floats, steps: Floats, reach: float, sizes: Floats
) -> RuleEvidence:
    """`steps` are the deviations of the log price from date to date, and `reach` is in those.

    Where nothing within the reach pays, the paths beyond it may pay as much as `sizes`.
    """
    rounding = ROUNDING * (len(steps) + reach**2 * (1 + 1 / steps[-1])) * values
    beyond = max(len(steps) * math.erfc((reach - math.sqrt(steps @ steps)) / math.sqrt(2)), TINY)
    floors = np.where(values > 0, rounding, beyond * sizes + np.abs(values))
    return RuleEvidence(values, np.abs(values - coarser), floors)
