"""Delta and gamma under a user's model, by central differences in the spots on common paths.

Each is taken with a step h and with 2h, and extrapolated (Richardson). The gap between the two is
three times the bias of the first, and far more than that of the extrapolation. It enters the bound,
and so does what the differences make of the quadrature's error and of rounding.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.assembly.simulated.direction import terms_of
from engine.assembly.simulated.prices import Payments
from engine.bounds.differences import inner_request, relative_step
from engine.bounds.guard import InnerQuadratureGuard
from engine.bounds.request import Request
from engine.bounds.rounding import ROUNDING, TINY
from engine.integration.integrand import Integrand
from engine.models.sensitivities import Sensitivities
from engine.smoothing.problem import Problem

_PILOT, _NUDGE = 64, 0.01  # paths, and the share by which each spot is moved on them
_NARROWEST = 1e-4  # of a spot: the least of the widths, so that rounding leaves some digits


def _widths(problem: Problem) -> Floats:
    """For each spot, about how far it must move to change the price's shape, as a share of it.

    That is how far its own price spreads by the first date, unless a gap of the payoff spreads
    less, as that of a close hedge does. They are the same on each level of a hierarchy.
    """
    simulator, spots = problem.paths.coarsest().simulator(), problem.paths.model.spots
    prices = simulator.prices(z := simulator.pilot(_PILOT), spots)
    widths = np.where((spread := prices[0].std(axis=1)) > 0, spread / spots, 1.0)
    if problem.contract.has_gaps:
        gaps = problem.contract.gaps(terms_of(problem, prices))
        for k, ratios in enumerate(1 + _NUDGE * np.eye(len(spots))):
            contract = problem.contract.on_spots(ratios[problem.contract.assets])
            moved = contract.gaps(terms_of(problem, simulator.prices(z, spots * ratios)))
            slopes = np.abs(moved - gaps).mean(axis=0) / _NUDGE
            widths[k] = 1 / (slopes / (gaps.std(axis=0) + TINY)).max(initial=1 / widths[k])
    return np.asarray(widths.clip(_NARROWEST, 1.0))


def _stencil(pairs: Integers, steps: Floats) -> tuple[Floats, Floats]:
    """The moves of the spots, in steps, and each output's weights on them for h and for 2h.

    `pairs` are as in `Sensitivities.asset_pairs`. A cross gamma comes from the second difference
    along both spots at once, less those along each.
    """
    units, columns = np.eye(len(steps), dtype=int), dict[tuple[int, ...], Floats]()

    def add(move: Integers, output: int, weight: float, order: int) -> None:
        for size in (1, 2):
            column = columns.setdefault(tuple(size * move), np.zeros((2, len(pairs))))
            column[size - 1, output] += weight / size**order

    for output, (i, j) in enumerate(pairs.tolist()):
        if i < 0:
            add(units[j], output, 0.5 / steps[j], 1)
            add(-units[j], output, -0.5 / steps[j], 1)
            continue
        axes = [(units[i] + units[j], 0.5), (units[i], -0.5), (units[j], -0.5)]
        for axis, share in axes if i != j else [(units[i], 1.0)]:
            for side, weight in ((1, 1), (0, -2), (-1, 1)):
                add(side * axis, output, weight * share / (steps[i] * steps[j]), 2)
    return np.array(list(columns)), np.stack(list(columns.values()), axis=-1)


def greek_integrand(
    problem: Problem, rotation: Floats | None, sensitivities: Sensitivities, request: Request
) -> Integrand:
    """The Greeks, then each plus its inner error, and then each plus the gap between h and 2h."""
    payments, contract, groups = Payments(problem, rotation), problem.contract, sensitivities.groups
    smoothed, order = rotation is not None, 1 + sensitivities.second_order
    step = relative_step(request, smoothed, order, continuous=contract.continuous)
    shares = step * _widths(problem)
    moves, (fine, coarse) = _stencil(sensitivities.asset_pairs, shares * sensitivities.spots)
    weights, ratios = (4 * fine - coarse) / 3, 1 + moves * shares
    rules = []
    if smoothed:
        inner = inner_request(step, order)
        # A rule for the only line there is holds that line's mean, which the spots change.
        own = [payments.rule(inner, one) for one in (ratios if not payments.variables else [None])]
        rules = own * (len(ratios) // len(own))

    def values(z: Floats, _: Floats) -> Floats:
        if rules:
            found = [rule(payments.lines(z, one)) for rule, one in zip(rules, ratios, strict=True)]
            paid, errors = np.stack(found, axis=1)
        else:
            paid = np.vstack([payments.raw(z, one) for one in ratios])
            errors = np.zeros_like(paid)
        greeks, inner_errors = weights @ paid, np.abs(weights) @ (errors + ROUNDING * np.abs(paid))
        return np.vstack([greeks, greeks + inner_errors, greeks + (fine - coarse) @ paid])

    paths = sum(rule.calls for rule in rules) or len(ratios)
    return replace(
        payments.integrand(values, len(groups), paths),
        groups=np.concatenate([groups + block * (groups[-1] + 1) for block in range(3)]),
        diagnostics=2 * len(groups),
        guard=InnerQuadratureGuard(np.abs(weights).sum(axis=1) * (rules[0].missed if rules else 0)),
        smooth=smoothed,
        averaged=smoothed,
    )
