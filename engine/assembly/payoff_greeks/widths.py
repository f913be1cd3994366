"""How far each parameter must move to change the shape of a user's price, from some trial paths.

Whatever the payoff, its price is blurred by the noise that each asset has of its own up to each
date. So a parameter's *width* is how far it must go to move some price by that noise.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.assembly.payoff_greeks.markets import MovedMarkets
from engine.assembly.payoff_greeks.moves import Move, by_date
from engine.bounds.differences import ends_on_kink, own_shares, step_shares
from engine.integration.method import Method
from engine.kernels.quantile_table import variates_at
from engine.models.sensitivities import Sensitivities
from engine.smoothing.problem import Problem
from engine.smoothing.raw import unsmoothed

_PILOT = 1024
_CERTAIN = 1e-3  # stands for the deviation of a price that has none
_MINOR = 1 / 16  # of the largest deviation: a smaller one is resolved only on this scale
_NUDGE = 1e-7  # of a spot: so small that hardly any path crosses a kink by chance


class Widths(NamedTuple):
    sizes: Floats  # for each parameter of `MovedMarkets`, or 0 for one that moves nothing
    blurred: bool  # whether every asset has enough noise of its own, so that no kink is left


def _trial(
    problem: Problem, sensitivities: Sensitivities, moves: list[Move], shifts: Floats
) -> tuple[MovedMarkets, Floats, Floats]:
    """Unsmoothed markets and their points, which are the same on each level of a hierarchy."""
    problem = replace(problem, paths=problem.paths.coarsest())
    markets = MovedMarkets(
        problem, unsmoothed(problem, Method("auto")), sensitivities, moves, shifts
    )
    z = np.random.default_rng(0).standard_normal((markets.handing.variables, _PILOT))
    return markets, z, variates_at(markets.handing.quantiles, z)


def widths_of(problem: Problem, sensitivities: Sensitivities, moves: list[Move]) -> Widths:
    count = len(sensitivities.spots)
    markets, z, variates = _trial(problem, sensitivities, moves, np.zeros((1, count + len(moves))))
    handed = markets.handing.values(z, variates)
    logs = by_date(problem, np.log(handed / problem.weights[:, None]))
    deviations, shares = logs.std(axis=2), own_shares(logs[0])
    # An asset like cash moves the payoff on the scale of the others' noise.
    least = np.where(deviations > _CERTAIN, _MINOR, 1) * deviations.max(axis=1, keepdims=True)
    blurs = (np.maximum(deviations, least.clip(_CERTAIN)) * step_shares(shares)).clip(max=1)
    rates = [(sensitivities.elasticities / blurs).max(axis=0)]
    for move, tangents in zip(moves, markets.tangents(handed, variates), strict=True):
        sizes = np.sqrt((tangents[0] ** 2).mean(axis=2)) / blurs[:, move.assets]
        rate = max(sizes.max(), np.abs(move.discounting).max())
        rates.append([max(rate, 1) if rate else np.inf])
    widths = 1 / np.concatenate(rates)
    if moved := sensitivities.moved_vols:
        widths[count : 2 * count] = moved.vols
    return Widths(widths, bool((blurs <= deviations * shares).all()))


def refuse_kinks(problem: Problem, sensitivities: Sensitivities) -> None:
    """For paths that can lie exactly on a kink: a price is certain, or two move as one."""
    units = np.eye(count := len(sensitivities.spots))
    shifts = _NUDGE * np.vstack([np.zeros(count), units, -units])
    markets, z, variates = _trial(problem, sensitivities, [], shifts)
    paid = markets.paid(z, variates)
    ups, downs = np.split(paid[1:], 2)
    for a in np.flatnonzero(ends_on_kink(paid[0], ups, downs, _NUDGE)).tolist():
        raise ValueError(
            f"spots[{a}] lies exactly on a kink or a jump of this payoff, where it has no Greeks: "
            "move that spot slightly to either side"
        )
