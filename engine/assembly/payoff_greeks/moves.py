"""How each parameter moves the paths of a built-in model, to first order.

Let u_k be a step's Gaussian increments, with covariance C_k. A parameter that adds M + M' to C_k
turns them into u_k + M C_k^-1 u_k. It also adds a drift to the logs, and may change the discounts.
M and the drifts are the tables of `Sensitivities`, so curves, quantos and dividends are in them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.assembly.integrands import integrand_of
from engine.bounds.differences import SINGULAR
from engine.integration.integrand import Integrand
from engine.models.sensitivities import Sensitivities
from engine.smoothing.problem import Problem, Smoothed

_UNEXPLAINED = 1e-6  # of a change in covariance: more than this needs noise that the paths lack
_NEEDS_NOISE = {
    "vega": "vols has a stretch with no forward variance, where a Payoff has no vega",
    "correlation": "correlation is singular, so it cannot be moved both ways",
}


class Move(NamedTuple):
    """What a unit of one parameter does to some assets. The first two are by step and asset."""

    assets: slice
    drifts: Floats  # added to the logs' increments
    clocked: Floats  # likewise, but times the step's time change
    regression: Floats | None  # M C^-1, by step, moved asset and asset
    discounting: Floats  # added to the log of each of `Problem.discounts`

    def compounded(self, shift: float) -> float:
        """The shift that scales the noise by an exponential, so that no step brings it near 0.

        It has the slope 1 at 0, and so leaves the derivative as it is.
        """
        if self.regression is None:
            return shift
        own = self.regression[:, :, self.assets].diagonal(0, 1, 2).ravel()
        rate = own.item(np.abs(own).argmax())
        return math.expm1(rate * shift) / rate if rate else shift

    def increments(self, gaussian: Floats, time_changes: Floats | float) -> Floats:
        """By step, moved asset and path, from `increments_of`."""
        drifts = self.drifts[..., None] + self.clocked[..., None] * time_changes
        return drifts if self.regression is None else drifts + self.regression @ gaussian


class Steps(NamedTuple):
    """The Gaussian increments up to each date."""

    covariances: Floats
    precisions: Floats  # their inverses, or else pseudo-inverses
    regular: bool  # whether none is singular


def steps_of(problem: Problem) -> Steps:
    """The correlations are inverted, so that a small volatility is not taken for none."""
    covariances, totals = problem.step_covariances, problem.paths.date_covariances
    variances = covariances.diagonal(0, 1, 2)
    live = variances > SINGULAR * totals.diagonal(0, 1, 2)
    scales = np.where(live, variances, np.inf) ** -0.5
    scaling = scales[:, :, None] * scales[:, None, :]
    regular = bool(np.linalg.eigvalsh(covariances * scaling).min() > SINGULAR)
    inverses = np.linalg.pinv(covariances * scaling, SINGULAR, hermitian=True)
    return Steps(covariances, inverses * scaling, regular)


def handing(problem: Problem, smoothed: Smoothed) -> Integrand:
    """Its outputs are the prices on each date, and then any loadings."""
    return integrand_of(problem, smoothed, bounded=False, handing=True)


def by_date(problem: Problem, rows: Floats) -> Floats:
    """From a row for each term, a view by date, asset and path."""
    return rows.reshape(len(problem.paths.times), len(problem.paths.assets), -1)


def increments_of(
    problem: Problem, sensitivities: Sensitivities, terms: Floats, variates: Floats
) -> tuple[Floats, Floats | float]:
    """The Gaussian increments of these paths, and the clock's time over the calendar's."""
    logs = by_date(problem, np.log(terms / problem.weights[:, None]))
    increments = np.diff(logs, axis=0, prepend=0)
    if not sensitivities.clock:
        return increments, 1.0
    clock, drifts = variates[:, None], by_date(problem, problem.paths.outer_loadings())
    return increments - drifts * clock, clock / sensitivities.steps[:, None, None]


def _covariance_move(
    name: str, steps: Steps, assets: slice, drifts: Floats, mixing: Floats
) -> Move:
    """With M = `mixing`, and the drift that keeps the forwards where they are."""
    regression = mixing @ steps.precisions
    if np.abs(regression @ steps.covariances - mixing).max() > _UNEXPLAINED * np.abs(mixing).max():
        raise ValueError(f"{_NEEDS_NOISE[name]}: leave {name} out of `which`")
    own = mixing[:, :, assets].diagonal(0, 1, 2)
    return Move(assets, drifts, -own, regression, np.zeros(len(drifts) + 1))


def _vegas(sensitivities: Sensitivities, steps: Steps) -> Iterator[Move]:
    clock, lengths = sensitivities.clock, sensitivities.steps[:, None]
    for a in range(len(sensitivities.spots)):
        own = slice(a, a + 1)
        drifts = sensitivities.vega_drift[:, own]
        if sensitivities.moved_vols:  # the model itself gives the moved paths
            yield Move(own, drifts, drifts, None, np.zeros(len(drifts) + 1))
            continue
        move = _covariance_move("vega", steps, own, drifts, sensitivities.mixing[:, own])
        if clock:  # given the clock, the forwards move with the volatility
            drifts = drifts + lengths * clock.omega_derivatives[own]
            move = move._replace(drifts=drifts, clocked=move.clocked + lengths * clock.vols[own])
        yield move


def _theta(sensitivities: Sensitivities, steps: Steps) -> Move:
    """The first step shrinks. What that does to a clock's law is left to the caller."""
    drifts = -sensitivities.growth * np.diff(sensitivities.elasticities, axis=0, prepend=0)
    drifts[0] -= sensitivities.clock.omega if sensitivities.clock else 0.0
    mixing = np.zeros_like(steps.covariances)
    mixing[0] = sensitivities.decay
    move = _covariance_move("theta", steps, slice(None), drifts, mixing)
    return move._replace(discounting=move.discounting + sensitivities.short_rate)


def _correlations(sensitivities: Sensitivities, steps: Steps) -> Iterator[Move]:
    dates, count, _ = steps.covariances.shape
    for a, b in np.transpose(np.tril_indices(count, -1)).tolist():
        mixing = np.zeros((dates, 1, count))
        mixing[:, 0, b] = sensitivities.overlap[:, a, b]
        yield _covariance_move("correlation", steps, slice(a, a + 1), np.zeros((dates, 1)), mixing)


def moves_of(problem: Problem, sensitivities: Sensitivities, steps: Steps) -> list[Move]:
    """One for each output but those of delta and gamma, in their order."""
    moves: list[Move] = []
    for name in sensitivities.which:
        if name == "vega":
            moves += _vegas(sensitivities, steps)
        elif name == "theta":
            moves.append(_theta(sensitivities, steps))
        elif name == "rho":
            drifts, paid = (
                sensitivities.rate_drift,
                np.append(problem.paths.times, sensitivities.paid),
            )
            moves.append(Move(slice(None), drifts, 0 * drifts, None, -paid))
        elif name == "correlation":
            moves += _correlations(sensitivities, steps)
    return moves


def by_spots(sensitivities: Sensitivities) -> NDArray[np.bool_]:
    """Which outputs are those of delta and gamma."""
    return np.isin(np.repeat(sensitivities.which, sensitivities.sizes), ("delta", "gamma"))
