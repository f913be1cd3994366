"""The Greeks of a user's payoff by central differences on shared points, under any built-in model.

Each takes three sizes of steps, so that these can be wide: the variance of a difference across a
jump grows as its step shrinks. The bias is measured beside the Greeks, and enters their bounds.
"""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.assembly.greek_rows import black_box_greeks, differenced_rows
from engine.assembly.payoff_greeks.markets import MovedMarkets
from engine.assembly.payoff_greeks.moves import Move, by_spots
from engine.assembly.payoff_greeks.widths import Widths
from engine.assembly.python_payoff import lines_of, raw_black_box
from engine.assembly.stencil import shortened, stencil, trial_points
from engine.bounds.differences import inner_request, jump_steepness, wide_step
from engine.bounds.request import Request
from engine.integration.integrand import Integrand
from engine.integration.lines.sizing import LineRule, pilot_points, sized_rule
from engine.kernels.quantile_table import SHORTEST, variates_at
from engine.models.sensitivities import Clock, Sensitivities
from engine.smoothing.problem import Problem, Smoothed

_SIZES = 3


def _parameters(sensitivities: Sensitivities) -> Integers:
    """For each output, as `stencil` takes them."""
    pairs, others = sensitivities.asset_pairs, ~by_spots(sensitivities)
    pairs[others, 0], pairs[others, 1] = -1, len(sensitivities.spots) + np.arange(others.sum())
    return pairs


def _clock_score(clock: Clock, first: Floats) -> Floats:
    """Of the first increment's law, as time passes. It is that of `models.chain_rule`."""
    y = first / clock.nu
    shortest = math.log(SHORTEST) - 1 / clock.shape  # the mean log of all that lies below it
    logs = np.where(y > 1.5 * SHORTEST, np.log(y.clip(SHORTEST)), shortest)
    return np.asarray((clock.digamma - logs) / clock.nu)


def _rules(markets: MovedMarkets, request: Request) -> list[LineRule]:
    """One for each market. That for the only line there is holds its mean, so none is shared."""
    z = np.ascontiguousarray(pilot_points(markets.handing.variables).T)
    rules, count = [], len(markets.problem.weights)
    for market in markets.at(z, variates_at(markets.handing.quantiles, z)):
        rules.append(sized_rule(lines_of(*market), count, request))
        if markets.handing.variables:
            return rules * len(markets.spots)
    return rules


def _with_step(
    problem: Problem,
    smoothed: Smoothed,
    sensitivities: Sensitivities,
    moves: list[Move],
    widths: Widths,
    step: float,
) -> Integrand:
    thetas = np.repeat(sensitivities.which, sensitivities.sizes) == "theta"
    clock, usual = sensitivities.clock if thetas.any() else None, 0.0
    pairs = _parameters(sensitivities)
    units = np.append(sensitivities.spots, np.ones(len(moves)))
    sizes, moving = np.where(widths.sizes > 0, widths.sizes, 1.0) * units, widths.sizes > 0
    found = stencil(pairs, step * sizes, _SIZES, sides=not widths.blurred, centre=bool(clock))
    live = moving[pairs[:, 1:]]  # the other outputs are exactly 0
    found = found._replace(weights=found.weights * live, checks=found.checks * live)
    shifts = found.moves / units * moving
    markets, rules = MovedMarkets(problem, smoothed, sensitivities, moves, shifts), []
    if along_lines := smoothed.payoff.handed > len(problem.weights):
        rules = _rules(markets, inner_request(step, 1 + sensitivities.second_order, _SIZES))

    def prices(z: Floats, variates: Floats) -> tuple[Floats, Floats]:
        if not along_lines:
            return (paid := markets.paid(z, variates)), np.zeros_like(paid)
        each = zip(rules, markets.at(z, variates), strict=True)
        paid, errors = np.stack([rule(lines_of(*market)) for rule, market in each], axis=1)
        return paid, errors

    def values(z: Floats, variates: Floats) -> Floats:
        paid, errors = prices(z, variates)
        if not clock:
            return differenced_rows(found, paid, errors)
        score = thetas[:, None] * _clock_score(clock, variates[0])
        decay, decay_errors = score * (paid[0] - usual), np.abs(score) * errors[0]
        return differenced_rows(found, paid, errors, decay, decay_errors)

    if clock:  # the score has the mean 0, so the payoff's usual value may be taken off
        z = np.ascontiguousarray(pilot_points(markets.handing.variables).T)
        usual = float(prices(z, variates_at(markets.handing.quantiles, z))[0][0].mean())
    calls = sum(rule.calls for rule in rules) or len(shifts)
    cost = markets.cost + calls * smoothed.payoff.cost
    raw = raw_black_box(problem, markets.handing, values, cost)
    missed = np.abs(found.weights).sum(axis=1) * (rules[0].missed if rules else 0.0)
    return black_box_greeks(
        replace(raw, smooth=along_lines, averaged=along_lines, variable_cost=0.0),
        sensitivities.groups,
        len(found.checks),
        missed,
        live.ravel() * jump_steepness(pairs, sizes, 1.0 if along_lines else step),
    )


def difference_integrand(
    problem: Problem,
    smoothed: Smoothed,
    sensitivities: Sensitivities,
    request: Request,
    moves: list[Move],
    widths: Widths,
    coarsest: tuple[Problem, Smoothed],
) -> Integrand:
    """The step is chosen on the `coarsest` paths, so that it is the same on each level."""
    count = len(sensitivities.groups)

    def pilot(step: float) -> tuple[Floats, Floats]:
        trial = _with_step(*coarsest, sensitivities, moves, widths, step)
        rows = trial.at(trial_points(trial.variables, trial.cost))
        return rows[:, :count], rows[:, 2 * count + 1 : 3 * count + 1] - rows[:, :count]

    noisy = smoothed.payoff.handed == len(problem.weights) or problem.paths.time_steps > 0
    step = shortened(wide_step(request, noisy), pilot, sensitivities.groups, request)
    return _with_step(problem, smoothed, sensitivities, moves, widths, step)
