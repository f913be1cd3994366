"""The combinations of a sum's terms that its preintegrated price and Greeks mostly depend on.

The moment controls are polynomials in them. Those at the kink follow from its root. An output's
first-order part is a difference of the compiled program, so one rule serves prices and all Greeks.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.integration.integrand import Integrand
from engine.integration.lognormal_terms import LognormalTerms
from engine.payoffs.sums.kink import kink_combinations
from engine.smoothing.problem import Problem, Smoothed

BUMP = 1e-6  # of a term's log: the gradient keeps six digits, against both curvature and rounding
_AT_ONCE = 256  # bumps, since gamma can have 30,000 outputs


def _gradients(of_logs: Integrand, outputs: Integers | slice) -> Floats:
    """Of these outputs at 0, in the relative change of each term."""
    size = of_logs.variables
    bumps = BUMP * np.eye(size, size + 1)
    parts = (np.ascontiguousarray(bumps[:, k : k + _AT_ONCE]) for k in range(0, size + 1, _AT_ONCE))
    values = np.hstack([of_logs.values(z, z[:0])[outputs] for z in parts])
    return np.asarray((values[:, :size] - values[:, size:]) / math.expm1(BUMP))


def lognormal_terms(
    problem: Problem,
    smoothed: Smoothed,
    asset_pairs: Integers | None,
    build: Callable[[Problem, Smoothed], Integrand],
) -> LognormalTerms:
    """`build` makes the integrand. Greeks have `Sensitivities.asset_pairs`, and prices none."""
    loadings, factors, size = smoothed.loadings, smoothed.residual_loadings, len(problem.weights)
    assert factors is not None
    means, strikes = problem.forwards * np.exp(-0.5 * loadings * loadings), problem.contract.strikes
    direct = smoothed._replace(construction=problem.paths.factored(loadings, np.eye(size), True))
    of_logs = build(replace(problem, weights=means), direct)
    at_kinks = kink_combinations(means, loadings, strikes)
    if asset_pairs is None:
        count = len(strikes)
        chosen = np.array([(2 * count + k, 2 * k, 2 * k, 2 * k + 1) for k in range(count)])
        combinations = [at_kinks, _gradients(of_logs, slice(None))]
    else:
        assets, single = len(problem.contract.assets), np.flatnonzero(asset_pairs[:, 0] < 0)
        chosen = np.tile([0, 0, 0, 1], (len(asset_pairs), 1))
        chosen[:, :2] = np.where(asset_pairs < 0, 0, 2 + asset_pairs)
        chosen[single, 0] = 2 + assets + np.arange(len(single))
        shares = at_kinks[0] * np.tile(np.eye(assets), size // assets)
        combinations = [at_kinks, shares, _gradients(of_logs, single)]
    return LognormalTerms(
        means, np.ascontiguousarray(factors), np.concatenate(combinations), chosen
    )
