"""Greeks by the likelihood ratio (Broadie and Glasserman 1996), for log-normal prices.

A parameter moves the paths' density and not the payoff, so a Greek is the mean of the payoff times
a weight. That has no bias, whatever jumps the payoff has, and takes one call for all Greeks. The
weights are polynomials of degree two in the scores s_k = C_k^-1 u_k, and so in the smoothed normal
x too: along a line they need the payoff's means against 1, x and x^2 - 1.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from engine.arrays import Floats, Integers
from engine.assembly.greek_rows import black_box_greeks, greek_rows
from engine.assembly.payoff_greeks.moves import (
    Move,
    Steps,
    by_date,
    by_spots,
    handing,
    increments_of,
)
from engine.assembly.python_payoff import lines_of, raw_black_box
from engine.bounds.differences import moment_request, weight_steepness
from engine.bounds.request import Request
from engine.bounds.rounding import ROUNDING
from engine.integration.integrand import Integrand
from engine.integration.lines.quadrature import LineBlock
from engine.integration.lines.sizing import pilot_points, sized_rule
from engine.models.sensitivities import Sensitivities
from engine.smoothing.problem import Problem, Smoothed

_PILOT = 256  # paths that give the payoff's usual value, and the weights' sizes
_HERMITE = (lambda x: 1.0, lambda x: x, lambda x: x * x - 1)
# From a polynomial's values at x = -1, 0 and 1 to its coefficients on those three
_TO_HERMITE = np.array([[0.5, 0.0, 0.5], [-0.5, 0.0, 0.5], [0.5, -1.0, 0.5]])


def _spot_weights(sensitivities: Sensitivities, steps: Steps, scores: Floats) -> Floats:
    """Of delta and then of gamma. A forward is linear in its spot, so its log has a curvature."""
    slopes = sensitivities.elasticities / sensitivities.spots
    shifts, bends = (np.diff(x, axis=0, prepend=0) for x in (slopes, -(slopes**2)))
    first, found = np.einsum("ka,kap->ap", shifts, scores), []
    if "delta" in sensitivities.which:
        found.append(first)
    if "gamma" in sensitivities.which:
        i, j = np.tril_indices(len(first))
        second = first[i] * first[j]
        second -= np.einsum("ka,kab,kb->ab", shifts, steps.precisions, shifts)[i, j, None]
        second[i == j] += np.einsum("ka,kap->ap", bends, scores)
        found.append(second)
    return np.vstack(found) if found else first[:0]


def _weights(
    sensitivities: Sensitivities, steps: Steps, moves: list[Move], increments: Floats
) -> Floats:
    """By output and path."""
    scores, spots = steps.precisions @ increments, by_spots(sensitivities)
    weights = np.empty((len(spots), increments.shape[2]))
    weights[spots] = _spot_weights(sensitivities, steps, scores)
    for row, move in zip(np.flatnonzero(~spots).tolist(), moves, strict=True):
        weights[row] = (move.increments(increments, 1.0) * scores[:, move.assets]).sum(axis=(0, 1))
        if move.regression is not None:
            weights[row] -= np.einsum("kaa->", move.regression[:, :, move.assets])
    return weights


def _times(block: LineBlock, degree: int) -> LineBlock:
    def values(lines: Integers, x: Floats) -> Floats:
        return np.asarray(block.values(lines, x) * _HERMITE[degree](x))

    return block._replace(values=values)


class _Weighted:
    """The payoff times its weights. Where a parameter moves the discounts, that is added."""

    def __init__(
        self, problem: Problem, sensitivities: Sensitivities, steps: Steps, moves: list[Move]
    ) -> None:
        self.problem, self.sensitivities = problem, sensitivities
        self.of_increments = partial(_weights, sensitivities, steps, moves)
        self.degrees = 2 + sensitivities.second_order
        rows, self.discounts = np.flatnonzero(~by_spots(sensitivities)).tolist(), problem.discounts
        # A payment is linear in its discounts, so a step of 1 in them gives its derivative.
        self.rediscounted = {
            row: self.discounts * (1 + move.discounting)
            for row, move in zip(rows, moves, strict=True)
            if move.discounting.any()
        }

    def weights(self, terms: Floats) -> Floats:
        increments, _ = increments_of(self.problem, self.sensitivities, terms, terms[:0])
        return self.of_increments(increments)

    def coefficients(self, handed: Floats) -> Floats:
        """Of the weights along each line, by degree, output and line."""
        terms, loadings = np.split(handed, 2)
        increments, _ = increments_of(self.problem, self.sensitivities, terms, terms[:0])
        along = np.diff(by_date(self.problem, loadings), axis=0, prepend=0)
        values = [self.of_increments(increments + x * along) for x in (-1, 0, 1)]
        return np.tensordot(_TO_HERMITE[: self.degrees], values, 1)

    def raw(self, terms: Floats, usual: float) -> Floats:
        """The weights have the mean 0, so the payoff's `usual` value is taken off."""
        weights, payments = self.weights(terms), self.problem.contract.payments
        others = {row: payments(terms.copy(), one)[0] for row, one in self.rediscounted.items()}
        (paid,) = payments(terms, self.discounts)  # last, since a payoff may overwrite its prices
        greeks = weights * (paid - usual)
        for row, other in others.items():
            greeks[row] += other - paid
        return greek_rows(greeks, paid, ROUNDING * np.abs(weights * paid))

    def lines(self, handed: Floats) -> list[LineBlock]:
        """The payoff times each polynomial, and then with each change of the discounts."""
        block = lines_of(self.problem, handed, self.discounts)
        others = [lines_of(self.problem, handed, one) for one in self.rediscounted.values()]
        return [_times(block, degree) for degree in range(self.degrees)] + others

    def smoothed(self, handed: Floats, means: Floats, errors: Floats, usual: float) -> Floats:
        """`means` and `errors` have a row for each of `lines`."""
        degrees, errors = self.degrees, errors + ROUNDING * np.abs(means)
        weights = self.coefficients(handed)
        greeks = np.einsum("dop,dp->op", weights, means[:degrees]) - usual * weights[0]
        inner = np.einsum("dop,dp->op", np.abs(weights), errors[:degrees])
        for k, row in enumerate(self.rediscounted, degrees):
            greeks[row] += means[k] - means[0]
            inner[row] += errors[k] + errors[0]
        return greek_rows(greeks, means[0], inner)


def likelihood_integrand(
    problem: Problem,
    smoothed: Smoothed,
    sensitivities: Sensitivities,
    request: Request,
    steps: Steps,
    moves: list[Move],
) -> Integrand:
    """The steps must be regular, and no spot that is moved may be among the payoff's prices."""
    weighted, hand = _Weighted(problem, sensitivities, steps, moves), handing(problem, smoothed)
    count, groups, random = len(problem.weights), sensitivities.groups, np.random.default_rng(0)
    pilot = hand.at(random.standard_normal((_PILOT, hand.variables))).T
    if along_lines := len(pilot) > count:
        pilot = pilot[:count] * np.exp(pilot[count:] * random.standard_normal(_PILOT))
    sizes = weighted.weights(pilot).std(axis=1)
    paid = problem.contract.payments(pilot, problem.discounts)
    usual = float(paid.mean())
    work = 40.0 + 12 * count + len(groups) * (6 + 4 * len(steps.covariances))  # of the weights

    def raw(z: Floats, variates: Floats) -> Floats:
        return weighted.raw(hand.values(z, variates), usual)

    if not along_lines:
        cost = hand.cost + work + smoothed.payoff.cost * len(weighted.rediscounted)
        found = raw_black_box(problem, hand, raw, cost)
        return black_box_greeks(found, groups, 0, 0 * sizes, weight_steepness(sizes))
    inner = moment_request(request, float(paid.std()))
    blocks = weighted.lines(hand.at(pilot_points(hand.variables)).T)
    rules = [sized_rule(block, count, inner) for block in blocks]

    def values(z: Floats, variates: Floats) -> Floats:
        handed = hand.values(z, variates)
        found = [rule(block) for rule, block in zip(rules, weighted.lines(handed), strict=True)]
        means, errors = np.stack(found, axis=1)
        return weighted.smoothed(handed, means, errors, usual)

    cost = hand.cost + 3 * work + sum(rule.calls for rule in rules) * smoothed.payoff.cost
    missed = sum(rule.missed for rule in rules) * (sizes + 2 * ~by_spots(sensitivities))
    found = replace(raw_black_box(problem, hand, values, cost), smooth=True, averaged=True)
    return black_box_greeks(found, groups, 0, missed, weight_steepness(sizes))
