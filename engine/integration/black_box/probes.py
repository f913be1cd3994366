"""A user's function at a few fixed points, spread twice as widely as a sample.

Similar functions often differ only far out, and that is also where a rare event shows.
"""

from contextlib import suppress

import numpy as np

from engine.arrays import Floats
from engine.bounds.rare_events import ANY_EVENT, NO_EVENTS, PROBE_SPREAD, RareEvents, probed_events
from engine.integration.integrand import Integrand

_PROBES, _SHARE = 512, 16  # they meet an event five deviations out 19 times in 20
_FARTHEST = 6.5  # about as far as a long sample goes


def probe_count(points: float) -> int:
    """Out of a budget of these points."""
    return int(min(_PROBES, points / _SHARE))


def probe(integrand: Integrand, count: int) -> Floats:
    """The values, or none if the function does not have them all."""
    z = np.random.default_rng(0).normal(0, PROBE_SPREAD, (count, integrand.variables))
    with suppress(ValueError), np.errstate(all="ignore"):
        return integrand.at(z.clip(-_FARTHEST, _FARTHEST))[:, 0]
    return np.empty(0)


def rare_events(integrand: Integrand, points: float) -> tuple[RareEvents, int]:
    """What a sample may miss, and the evaluations out of these points that it took to learn that.

    A plain function may hide anything. One that is smoothed along its declared kinks is taken to
    move no more than at its probes, which after a control variate is little.
    """
    if not integrand.prone_to_rare_events:
        return NO_EVENTS, 0
    if not (integrand.black_box and integrand.smooth and probe_count(points) == _PROBES):
        return ANY_EVENT, 0
    values = probe(integrand, _PROBES)
    return probed_events(values) if len(values) else ANY_EVENT, _PROBES
