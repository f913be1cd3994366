"""Which moments of log-normal terms are safe to use as control variates.

A control's mean is exact, and counts its far tail in full. A sample that has not met that tail is
then biased, and its spread does not show it. So a power is used only while its tail is light.
"""

from engine.bounds.rare_events import HEAVY
from engine.bounds.smoothness import GENTLE
from engine.kernels.jit import formula

HIGHEST_DEGREE = 3  # the fourth moment of n terms would take n^4 operations


@formula
def safe_degree(variance: float) -> int:
    """The highest power of terms whose logs have up to this variance. It may be 0.

    The k-th power of such a term is log-normal with k^2 times the variance.
    """
    degree = HIGHEST_DEGREE
    while degree and degree**2 * variance >= HEAVY:
        degree -= 1
    return degree


@formula
def leaves_light_tails(degree: int, roughness: float) -> bool:
    """Whether what the controls leave has no thin layer and no tail for a sample to look for."""
    return degree == HIGHEST_DEGREE and roughness <= GENTLE
