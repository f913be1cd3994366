"""An integrand at a few fixed points, spread twice as widely as a sample.

Users' functions that are similar often differ only far out, and that is also where a rare event
shows.
"""

from contextlib import suppress

import numpy as np

from engine.arrays import Floats
from engine.bounds.unseen_events import (
    ANY_EVENT,
    NO_EVENTS,
    PROBE_SPREAD,
    RareEvents,
    probed_events,
)
from engine.integration.integrand import Integrand

_PROBES, _SHARE = 512, 16  # they meet an event five deviations out 19 times in 20
_FARTHEST = 6.5  # about as far as a long sample goes


def _points(count: int, variables: int) -> Floats:
    z = np.random.default_rng(0).normal(0, PROBE_SPREAD, (count, variables))
    return z.clip(-_FARTHEST, _FARTHEST)


def weighted_probes(integrand: Integrand) -> tuple[Floats, Floats]:
    """Of an integrand whose mean is rare: the sizes of its values, and the likelihood ratios."""
    z = _points(_PROBES, integrand.variables)
    logs = np.log(PROBE_SPREAD) - z * z * (1 - PROBE_SPREAD**-2) / 2
    return np.nan_to_num(np.abs(integrand.at(z)), posinf=0), np.exp(logs.sum(axis=1).clip(max=0))


def probe(integrand: Integrand, points: float) -> tuple[Floats, int]:
    """The values, a row for each point, and the evaluations that they took out of these points.

    They are kept with the integrand. There are none if the function does not have them all.
    """
    if integrand.probes is not None:
        return integrand.probes, 0
    count, integrand.probes = int(min(_PROBES, points / _SHARE)), np.empty((0, 1))
    with suppress(ValueError), np.errstate(all="ignore"):
        integrand.probes = integrand.at(_points(count, integrand.variables))
    return integrand.probes, count


def rare_events(integrand: Integrand, points: float) -> tuple[RareEvents, int]:
    """What a sample may miss, and the evaluations out of these points that were spent on it."""
    if not (integrand.black_box and points):
        return ANY_EVENT if integrand.prone_to_rare_events else NO_EVENTS, 0
    values, spent = probe(integrand, points)
    if not len(values):
        return ANY_EVENT, spent
    events = probed_events(values, integrand.smooth and len(values) == _PROBES)
    if integrand.declared_smooth:  # it hides no event, but may still have a heavy tail
        events = NO_EVENTS._replace(deviations=events.deviations)
    return events, spent
