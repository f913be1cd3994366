"""The integrands of the Greeks: the derivatives of the preintegrated payoff.

The payoff's stage leaves its derivatives in the terms, and a stage of the model's turns those into
Greeks by the chain rule. A second derivative is a density on the payoff's kink, which the stage
finds where x crosses that kink. So a direction that runs along a kink is refused.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.assembly.integrands import Outputs
from engine.bounds.rare_events import greek_steepness
from engine.bounds.rounding import NEGLIGIBLE_GREEK
from engine.bounds.smoothness import ROUGH
from engine.factors.directions import loadings_along
from engine.kernels.binding import Stage
from engine.models.chain_rule import chain_rule_stage
from engine.models.sensitivities import Sensitivities
from engine.payoffs.contract import MOST_POINT_COST
from engine.smoothing.numerical import along, preintegrations
from engine.smoothing.problem import Problem, Smoothed

_HARDLY_SMOOTHED = 2 * ROUGH  # the roughness from which a single root is not worth its tilt


def linear_greeks(problem: Problem, sensitivities: Sensitivities) -> Floats:
    """Those of a call less its put, and last its price."""
    (value,), firsts, *_ = problem.contract.parity_difference(problem.forwards)
    return problem.discount * np.append(sensitivities.apply(value, firsts), value)


def _first_step(problem: Problem) -> Smoothed:
    """A direction within the first step moves all dates alike, so it has few roots."""
    sizes, assets = problem.term_sizes, len(problem.paths.assets)
    g = np.zeros(len(sizes))
    g[:assets] = sizes.reshape(-1, assets).sum(axis=0)
    loadings = loadings_along(problem.paths.covariance, g if g.any() else np.eye(len(g))[0])
    return along(problem, np.resize(loadings[:assets], len(g)), sizes)


def greek_smoothings(problem: Problem) -> Iterator[Smoothed]:
    """The derivatives are singular where roots merge, so one root beats a smoother direction.

    That holds unless it hardly smooths at all. A digital has no choice.
    """
    contract = problem.contract
    found = list(preintegrations(problem, for_greeks=True))
    if not found:
        raise ValueError(
            "Greeks need a direction along which every asset moves the payoff the same way, and "
            "this correlation allows none: move it slightly away from being singular"
        )
    simple = [one for one in found if one.payoff.roots == 1]
    affordable = [one for one in found if one.payoff.cost <= MOST_POINT_COST]
    if simple and (contract.digital or min(one.roughness for one in simple) <= _HARDLY_SMOOTHED):
        yield from simple
    else:
        yield from affordable or [_first_step(problem)]


def _check_crossing(problem: Problem, smoothed: Smoothed, sensitivities: Sensitivities) -> None:
    """Second derivatives come from where the smoothed direction crosses a kink."""
    contract, weights, strike = problem.contract, problem.weights, problem.contract.strikes[0]
    if not (sensitivities.second_order or contract.digital or contract.prone_to_rare_events):
        return
    rest = smoothed.residual_loadings
    if rest is None:
        rest = np.sqrt(np.abs(problem.paths.tails(smoothed.loadings).clip(max=1)))[:, None]
    # Each term, and the strike, is a line along the direction; the other variables move its level.
    lines = np.column_stack([smoothed.loadings, rest, problem.paths.outer_loadings()])
    if strike:
        lines, weights = np.vstack([lines, 0 * lines[0]]), np.append(weights, -strike)
    cure = (
        ""
        if contract.digital or contract.prone_to_rare_events
        else "ask for which=['delta', 'rho'], or "
    )
    if contract.misses_kink(lines, weights):
        raise ValueError(
            "the smoothing runs along a kink of this payoff, so it cannot give these Greeks: "
            f"{cure}use NS in its own direction, with positive vols and no assets that move as one"
        )
    several = smoothed.payoff.roots > 1 and smoothed.construction.variables
    if several and contract.digital and sensitivities.second_order:
        raise ValueError(
            "this digital's second derivatives are not integrable where two roots merge, as they "
            "can along this direction: ask for which=['delta', 'rho'], or use auto on a "
            "correlation that is not singular"
        )


def _steepness(problem: Problem, sensitivities: Sensitivities) -> Floats:
    """For each output, from the deviations of the most volatile asset."""
    paths = problem.paths
    variances = paths.log_variances + (paths.outer_loadings() ** 2).sum(axis=1)
    first, last = np.sqrt(variances.reshape(len(paths.times), -1)[[0, -1]].max(axis=1)).tolist()
    found = [greek_steepness(x, first, last, paths.times.item(-1)) for x in sensitivities.which]
    return np.repeat(found, sensitivities.sizes)


def greek_outputs(problem: Problem, sensitivities: Sensitivities, plus: Problem | None) -> Outputs:
    """The Greeks and then the price, as yet without the stages that give them."""
    groups, per_spot = sensitivities.groups, 1 / sensitivities.spots.min()
    scales = {
        "delta": per_spot,
        "gamma": per_spot**2,
        "theta": 1 / sensitivities.steps[0],
        "rho": sensitivities.paid,
    }
    exposure = np.repeat(
        [scales.get(name, 1.0) for name in sensitivities.which], sensitivities.sizes
    )
    known = linear_greeks(plus, sensitivities) if plus else np.zeros(len(groups) + 1)
    groups, price = np.append(groups, groups[-1] + 1), slice(len(groups), len(known))
    floors = NEGLIGIBLE_GREEK * exposure
    steepness = cache(lambda: _steepness(problem, sensitivities) * exposure)
    pairs = np.vstack([sensitivities.asset_pairs, [-1, -1]])
    return Outputs(groups, known, exposure, price, (), 0.0, floors, steepness, pairs)


def differentiated(
    problem: Problem, smoothed: Smoothed, sensitivities: Sensitivities, plus: Problem | None = None
) -> tuple[Smoothed, Outputs]:
    """The smoothing with the payoff's derivatives in its place, and the outputs that follow.

    These are the Greeks, and then the price as a diagnostic. `plus` is the call whose difference to
    this put is to be added.
    """
    _check_crossing(problem, smoothed, sensitivities)
    payoff = problem.contract.derivatives(smoothed.loadings, sensitivities.second_order)
    stages: tuple[Stage, ...] = (
        chain_rule_stage(
            sensitivities, payoff.pairs, float(payoff.needs_scores), payoff.pays_early
        ),
    )
    if payoff.needs_scores:
        # The score of a step grows like one over the root of its length, whose square needs a mean.
        if (
            "gamma" in sensitivities.which
            and sensitivities.clock
            and sensitivities.clock.shape <= 1
        ):
            raise ValueError(
                "this gamma has no finite variance on a gamma clock, unless the first date "
                f"is later than nu = {sensitivities.clock.nu:g}: leave gamma out of `which`"
            )
        stages = (problem.paths.scores(problem.weights), *stages)
    assets, terms = len(sensitivities.spots), len(problem.weights)
    outputs = greek_outputs(problem, sensitivities, plus)
    cost = (
        2.0 * len(outputs.exposure)
        + (0.1 * assets * terms + terms * payoff.pairs) * sensitivities.second_order
    )
    return smoothed._replace(payoff=payoff), outputs._replace(stages=stages, cost=cost)
