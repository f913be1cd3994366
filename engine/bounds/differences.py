"""The step of a central difference on common paths, and the bound on its bias.

A step is a share of the price's own width. A smoothed payoff allows any, as long as its quadrature
is that much finer. On a raw one, a difference across a jump, or a second one across a kink, comes
from the few paths that lie within the step, so its variance grows as the step shrinks. So does that
of a vega, where a variance reaches zero. The step sets only the cost: the bias is measured.
"""

import math

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Integers
from engine.bounds.request import Request
from engine.bounds.rounding import ROUNDING, TINY

# By the number of steps, the weights of the differences with h, 2h and 4h in the check of their
# bias. That of two steps is the gap between them. That of three is twice the gap between their two
# extrapolations. For a bias like h^p, they cover it from p = 0.81 and from p = 0.59 on.
GAP_WEIGHTS = {2: np.array([1, -1]), 3: np.array([8, -10, 2]) / 3}
# Likewise for half the gap between the one-sided differences. Its terms in h and h^3 drop out.
SIDE_WEIGHTS = {2: np.array([2, -1]), 3: np.array([16, -10, 1]) / 7}

_PER_ROOT = 0.5  # times the root of the tolerance: the gap to twice the step is then a part of it
_WIDEST = 0.1  # beyond this, that gap would no longer show the bias
# The least steps: of a smoothed payoff, of a raw one whose differences are bounded, and of others
_SMOOTHED, _BOUNDED, _UNBOUNDED = 0.002, 0.005, 0.05
# The same two for three steps, whose check falls like h^4. Four steps stay within about half a
# width: nearer to a whole one, higher terms can cancel the check while the bias is large.
# Test: test_a_narrow_range_far_out_keeps_its_vega_inside_the_bound
_PER_FOURTH_ROOT, _WIDEST_OF_THREE = 0.55, 0.13
_WITHOUT_RTOL = 1e-4  # the relative error that is aimed at, if only an atol or a size is given
_NOISY_AIM = 1e-3  # the least relative error that noisy differences reach within the usual budget
_FINEST_AIM = 1e-9  # and any differences, before rounding takes over
_INNER_SHARE = 0.1  # of the squared step, for the quadrature's error once it has been differenced
_BIAS_SHARE = 0.3  # of the tolerance: a check that is evidently above it calls for shorter steps
_EVIDENT = 3.0  # standard errors of a pilot, by which it must be so
_SHORTENINGS = 0.25, 0.7  # the least and the most of a step that is kept at once
SINGULAR = 1e-10  # an eigenvalue of a correlation below this is what rounding left of 0
# A payoff may hang on the part of an asset's noise that the others do not explain, as a close hedge
# does, so steps are scaled to that share of its deviation. Few payoffs do, so a share below the
# first counts up to the second times. One of 0 says nothing, and the slopes on both sides decide.
# Test: test_a_close_hedge_without_its_kink_is_inside_the_bound
_SMALL_OWN_SHARE, _OWN_SHARE_GAIN = 0.25, 2.0
_RIDGE = 1e-14  # added to a correlation, so that a singular one has an inverse
SMOOTH_CLOCK = 2.0  # from this shape on, a gamma clock leaves the prices' density without a cusp
# A payoff ends on a kink if its slopes on the two sides differ by this share of its size, on this
# share of all paths. The few that cross a kink by chance are far fewer.
_BENT, _MANY_PATHS = 1e-3, 0.02
_FAR_SCORE = 4.0  # times a likelihood ratio's usual weight, is that of an event which no point met
_MOMENT_SHARE = 0.1  # a Greek is often only this much of the payoff's deviation times its weight


def _aim(request: Request) -> float:
    """The relative error that the steps are made for."""
    if request.points:
        return _WITHOUT_RTOL
    return max(request.rtol, _WITHOUT_RTOL * bool(request.atol))


def relative_step(request: Request, smoothed: bool, order: int, continuous: bool) -> float:
    """The h of two steps, for differences up to this order. A `continuous` payoff has no jump."""
    least = _SMOOTHED if smoothed else _BOUNDED if continuous and order == 1 else _UNBOUNDED
    return min(max(_PER_ROOT * math.sqrt(_aim(request)), least), _WIDEST)


def wide_step(request: Request, noisy: bool) -> float:
    """The h of three steps to start from. The variance of `noisy` ones grows with 1/h."""
    aim = max(_aim(request), _NOISY_AIM if noisy else _FINEST_AIM)
    return min(_PER_FOURTH_ROOT * math.sqrt(math.sqrt(aim)), _WIDEST_OF_THREE)


def own_shares(paths: Floats) -> Floats:
    """Of each asset's deviation, what the others leave unexplained, from a row for each."""
    centred = paths - paths[:, :1]
    centred -= centred.mean(axis=1, keepdims=True)
    units = centred / (np.linalg.norm(centred, axis=1, keepdims=True) + TINY)
    values, vectors = np.linalg.eigh(units @ units.T)
    unexplained = 1 / (vectors**2 @ (1 / values.clip(_RIDGE)))
    return np.where(unexplained > SINGULAR, np.sqrt(unexplained), 0.0)


def step_shares(own: Floats, most: float = _SMALL_OWN_SHARE) -> Floats:
    """The share of each deviation that its steps are scaled to. `most` caps what one may gain."""
    return np.where(own > 0, np.maximum(own, np.minimum(_OWN_SHARE_GAIN * own, most)), most)


def shortening(values: Floats, checks: Floats, groups: Integers, request: Request) -> float:
    """The share of three steps to keep, from a pilot's values and checks, a row for each point."""
    rtol = max(_WITHOUT_RTOL if request.points else request.rtol, _FINEST_AIM)
    tolerances = Request(rtol, request.atol).tolerances(values.mean(axis=0), groups)
    spread = _EVIDENT * checks.std(axis=0) / math.sqrt(len(checks))
    allowed = _BIAS_SHARE * tolerances + TINY
    sizes = np.abs(checks.mean(axis=0))
    excess = float(np.where(sizes - spread > allowed, allowed / (sizes + TINY), 1).min())
    return float(np.clip(math.sqrt(math.sqrt(excess)), *_SHORTENINGS)) if excess < 1 else 1.0


def inner_request(step: float, order: int, sizes: int = 2) -> Request:
    """For the prices whose differences are taken, with so many sizes of steps."""
    return Request(_INNER_SHARE * step ** (2 * (sizes - 1) + order))


def bias_of_differences(values: Floats, checked: Floats, magnified: Floats) -> Floats:
    """`checked` has a row for each check, with the values plus that check.

    `magnified` is the price times the sizes of each value's weights, and so sets its rounding.
    """
    return np.asarray(np.abs(checked - values).sum(axis=0) + ROUNDING * magnified)


def moment_request(request: Request, deviation: float) -> Request:
    """For the means along a line that a likelihood ratio needs, of a payoff with this deviation."""
    return request if request.points else Request(0.0, _MOMENT_SHARE * _aim(request) * deviation)


def weight_steepness(deviations: Floats) -> Floats:
    """As `GreeksGuard.steepness`, from the deviations of a likelihood ratio's weights."""
    return _FAR_SCORE * deviations


def jump_steepness(pairs: Integers, widths: Floats, step: float) -> Floats:
    """The same for differences in these parameters, of which the first is -1 for a first one.

    A jump is seen only by the paths that lie within a step of it, so that many more may miss it.
    Its second derivative is about its first over half a width.
    """
    firsts = 1 / (min(2 * step, 1 / 2) * widths[pairs[:, 1]])
    return np.where(pairs[:, 0] < 0, firsts, firsts * 2 / widths[pairs[:, 0]])


def ends_on_kink(paid: Floats, ups: Floats, downs: Floats, nudge: float) -> NDArray[np.bool_]:
    """For each spot, from the payoff on some paths, and with that spot moved by this share."""
    bends, slopes = np.abs(ups + downs - 2 * paid), np.abs(ups - downs)
    bent = bends > _BENT * (slopes + nudge * np.abs(paid)) + ROUNDING
    return np.asarray(bent.mean(axis=1) > _MANY_PATHS)
