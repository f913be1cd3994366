"""The step of a central difference on common paths, as a share of the price's own width.

The bias falls with the square of the step. A smoothed payoff allows any step, as long as its
quadrature is that much finer. On a raw one, a difference across a jump, or a second one across a
kink, comes from the few paths that lie within the step, so its variance grows as the step shrinks.
"""

import math

from engine.bounds.request import Request

_PER_ROOT = 0.5  # times the root of the tolerance: the gap to twice the step is then a part of it
_WIDEST = 0.1  # beyond this, that gap would no longer show the bias
# The least steps: of a smoothed payoff, of a raw one whose differences are bounded, and of others
_SMOOTHED, _BOUNDED, _UNBOUNDED = 0.002, 0.005, 0.05
_WITHOUT_RTOL = 1e-4  # the relative error that is aimed at, if only an atol or a size is given
_INNER_SHARE = 0.1  # of the squared step, for the quadrature's error once it has been differenced


def relative_step(request: Request, smoothed: bool, order: int, continuous: bool) -> float:
    """For differences up to this order. A `continuous` payoff has no jump."""
    rtol = (
        _WITHOUT_RTOL if request.points else max(request.rtol, _WITHOUT_RTOL * bool(request.atol))
    )
    least = _SMOOTHED if smoothed else _BOUNDED if continuous and order == 1 else _UNBOUNDED
    return min(max(_PER_ROOT * math.sqrt(rtol), least), _WIDEST)


def inner_request(step: float, order: int) -> Request:
    """For the prices whose differences are taken."""
    return Request(_INNER_SHARE * step ** (2 + order))
