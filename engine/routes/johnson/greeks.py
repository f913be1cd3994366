"""The Greeks of a best-of or a worst-of, from the derivatives of Johnson's formula.

The price is homogeneous in the forwards and the strike, so D_i is simply asset i's own term. G
comes from the density of a tie between two of them, times an orthant of the others.
"""

import math
from functools import cache

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.estimate import Estimate
from engine.bounds.orthants import with_cusp
from engine.bounds.request import Request
from engine.bounds.rivals import worth_racing
from engine.integration.automatic import run_auto
from engine.integration.integrand import Integrand
from engine.models.sensitivities import Sensitivities
from engine.routes import preintegration
from engine.routes.johnson.clock import TimeChangeRule
from engine.routes.johnson.formula import KinkError, Rainbow, starts_on_kink
from engine.routes.johnson.refinement import OutputMap
from engine.routes.johnson.sampled import sampled_greeks
from engine.routes.johnson.strategy import (
    by_formula,
    candidate,
    improved,
    rainbow_of,
    sampling_work,
)
from engine.routes.route import Query
from engine.smoothing.problem import Problem

_QUICK_UP_TO = 7  # assets, whose formula takes no longer than it does to set a sampler up
_HARDER = 10.0  # how much more work it is to sample the Greeks than the price


def _output_map(problem: Problem, sensitivities: Sensitivities, groups: Integers) -> OutputMap:
    """From V, D and G to the Greeks.

    On a clock, what moves the covariance is weighted by the time change. Time passes only in the
    clock's law, so theta comes from that law's score.
    """
    count, clock = len(sensitivities.spots), sensitivities.clock
    names = np.repeat(sensitivities.which, sensitivities.sizes)

    def shifted(means: Floats, errors: bool) -> Floats:
        firsts = np.append(np.zeros(count), means[1 : 1 + count])
        seconds = means[1 + count :].reshape(count, count) if sensitivities.second_order else None
        return problem.discount * sensitivities.apply(means[0], firsts, seconds, errors)

    if not clock:
        return OutputMap(
            1 + sensitivities.second_order, groups, lambda x, errors: shifted(x[0], errors)
        )

    def factors(clock_rule: TimeChangeRule) -> Floats:
        scores = (clock_rule.logs + math.log(clock.shape) - clock.digamma) / clock.nu
        return np.array([np.ones(len(scores)), clock_rule.time_changes, -scores])

    def outputs(means: Floats, errors: bool) -> Floats:
        size = np.abs if errors else np.positive
        plain, time_changed, scored = means
        firsts, seconds = slice(1, 1 + count), slice(1 + count, None)
        mixed = np.append(plain[: 1 + count], time_changed[seconds])
        on_clock = (names == "vega") | (names == "correlation")
        found = np.where(on_clock, shifted(mixed, errors), shifted(plain, errors))
        if "vega" in sensitivities.which:
            drifts = time_changed[firsts] * clock.vols + plain[firsts] * size(
                clock.omega_derivatives
            )
            found[names == "vega"] += problem.discount * sensitivities.paid * drifts
        found[names == "theta"] += problem.discount * (
            scored[0] + plain[firsts] @ size(-clock.omega)
        )
        return found

    return OutputMap(1 + sensitivities.second_order, groups, outputs, factors)


def _has_cusp(rainbow: Rainbow, sensitivities: Sensitivities) -> bool:
    """Whether gamma is wanted where it has a cusp: at a tie, on a clock that may hardly move."""
    shape = rainbow.shape or math.inf
    if shape >= 1 or "gamma" not in sensitivities.which or not starts_on_kink(rainbow):
        return False
    if shape <= 0.5:
        raise ValueError(
            "gamma is infinite here, as the option starts on a kink of its payoff and its maturity "
            "is at most nu / 2: leave gamma out of `which`, or move a spot"
        )
    return True


def rainbow_greeks(query: Query, sensitivities: Sensitivities) -> Estimate | None:
    """Decline if prices are tied for certain. The general way is also the race's last resort."""
    problem, _, request = query
    rainbow, groups = rainbow_of(problem), sensitivities.groups
    output_map = _output_map(problem, sensitivities, groups)
    cusp = _has_cusp(rainbow, sensitivities)

    @cache
    def sampled() -> Integrand | None:
        return sampled_greeks(
            rainbow,
            groups,
            lambda row: output_map.outputs(row[None], False),
            sensitivities.second_order,
        )

    def race(request: Request) -> Estimate:
        if integrand := sampled():
            return run_auto([candidate(integrand)], request)
        return preintegration.estimate(query._replace(request=request), sensitivities)

    rival = len(rainbow.bases) > _QUICK_UP_TO and sampled()
    work = _HARDER * sampling_work(problem, request) if rival else math.inf
    try:
        exact = by_formula(rainbow, output_map, request, work)
    except KinkError:
        return None
    if not exact:
        return race(request)
    if cusp and rainbow.shape:  # a sampler's variance would be infinite
        gammas = np.repeat(sensitivities.which, sensitivities.sizes) == "gamma"
        return with_cusp(exact, gammas, rainbow.shape)
    # A Greek can be 0 by cancellation, as rho is with no strike, and then no race will help.
    if exact.met or not len(worth_racing(exact, np.abs(exact.values).max(), problem.gross)):
        return exact
    try:
        return improved(exact, groups, np.arange(len(groups)), request, race)
    except ValueError:  # its direction misses a kink, as with a singular correlation it may
        return exact
