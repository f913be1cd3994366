"""Delta and gamma under a user's model, by central differences in the spots on common paths.

Each is taken with a step h and with 2h, and extrapolated (Richardson). The gap between the two is
three times the bias of the first, and far more than that of the extrapolation. It enters the bound,
and so does what the differences make of the quadrature's error and of rounding.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.assembly.greek_rows import black_box_greeks, differenced_rows
from engine.assembly.simulated.direction import terms_of
from engine.assembly.simulated.prices import Payments
from engine.assembly.stencil import stencil
from engine.bounds.differences import (
    inner_request,
    jump_steepness,
    own_shares,
    relative_step,
    step_shares,
)
from engine.bounds.request import Request
from engine.bounds.rounding import TINY
from engine.integration.integrand import Integrand
from engine.models.sensitivities import Sensitivities
from engine.smoothing.problem import Problem

_PILOT, _NUDGE = 64, 0.01  # paths, and the share by which each spot is moved on them
_EACH, _MOST_PILOT = 4, 1024  # paths for each asset, so that the others cannot explain it by chance
_NARROWEST = 1e-4  # of a spot: the least of the widths, so that rounding leaves some digits


def _widths(problem: Problem) -> tuple[Floats, bool]:
    """For each spot, about how far it must move to change the price's shape, as a share of it.

    That is how far its own price spreads by the first date, unless a gap of the payoff spreads
    less, as that of a close hedge does. They are the same on each level of a hierarchy. Last comes
    whether noise blurs every kink. It may not if a price is certain, or known today.
    """
    simulator, spots = problem.paths.coarsest().simulator(), problem.paths.model.spots
    prices = simulator.prices(
        z := simulator.pilot(max(_PILOT, min(_EACH * len(spots), _MOST_PILOT))), spots
    )
    widths = np.where((spread := prices[0].std(axis=1)) > 0, spread / spots, 1.0)
    own = own_shares(prices[0]) if problem.contract.black_box else spread
    if not problem.contract.has_gaps:  # so it may be such a hedge
        widths *= step_shares(own, most=1.0)
    else:
        gaps = problem.contract.gaps(terms_of(problem, prices))
        for k, ratios in enumerate(1 + _NUDGE * np.eye(len(spots))):
            contract = problem.contract.on_spots(ratios[problem.contract.assets])
            moved = contract.gaps(terms_of(problem, simulator.prices(z, spots * ratios)))
            slopes = np.abs(moved - gaps).mean(axis=0) / _NUDGE
            widths[k] = 1 / (slopes / (gaps.std(axis=0) + TINY)).max(initial=1 / widths[k])
    sees_spots = problem.contract.black_box and problem.contract.sees_spots
    return widths.clip(_NARROWEST, 1.0), bool(own.all()) and not sees_spots


def spot_differences(
    problem: Problem, rotation: Floats | None, sensitivities: Sensitivities, request: Request
) -> Integrand:
    """Its outputs are those of `greek_rows`. With a `rotation` it is smoothed."""
    payments, contract = Payments(problem, rotation), problem.contract
    pairs = sensitivities.asset_pairs
    smoothed, order = rotation is not None, 1 + sensitivities.second_order
    step = relative_step(request, smoothed, order, continuous=contract.continuous)
    shares, blurred = _widths(problem)
    widths = shares * sensitivities.spots
    found = stencil(pairs, step * widths, sides=not blurred)
    ratios, rules = 1 + found.moves / sensitivities.spots, []
    if smoothed:
        inner = inner_request(step, order)
        # A rule for the only line there is holds that line's mean, which the spots change.
        own = [payments.rule(inner, one) for one in (ratios if not payments.variables else [None])]
        rules = own * (len(ratios) // len(own))

    def values(z: Floats, _: Floats) -> Floats:
        if rules:
            means = [rule(payments.lines(z, one)) for rule, one in zip(rules, ratios, strict=True)]
            paid, errors = np.stack(means, axis=1)
        else:
            paid = np.vstack([payments.raw(z, one) for one in ratios])
            errors = np.zeros_like(paid)
        return differenced_rows(found, paid, errors)

    raw = payments.integrand(values, 1, sum(rule.calls for rule in rules) or len(ratios))
    missed = np.abs(found.weights).sum(axis=1) * (rules[0].missed if rules else 0.0)
    steepness = jump_steepness(pairs, widths, 1.0 if smoothed or contract.continuous else step)
    raw = replace(raw, smooth=smoothed, averaged=smoothed)
    return black_box_greeks(raw, sensitivities.groups, len(found.checks), missed, steepness)
