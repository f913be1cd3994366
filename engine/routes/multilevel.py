"""What `auto` does with paths that have time steps: it refines them, and bounds their bias."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from engine.bounds.estimate import Estimate
from engine.bounds.multilevel import FEWEST_LEVELS
from engine.bounds.request import Request
from engine.integration.automatic import Candidate, run_auto
from engine.integration.integrand import Integrand
from engine.integration.sampling.multilevel import Hierarchy, limit
from engine.models.heston.bridge import step_counts
from engine.models.heston.paths import MAX_SIZE, HestonPaths
from engine.models.heston.scheme import feller_ratios
from engine.routes.heston_controls import controls_of, with_controls
from engine.smoothing.problem import Problem

# The ways to price a problem, the best first; if allowed, some of them by put-call parity
Candidates = Callable[[Problem, bool], Iterator[Candidate]]

_FEWEST_STEPS = 4
# Before a step is this short, the changes between levels say little of the bias: kappa x step, and
# xi x step, are at most 1 and 1/2, and xi^2 x step is at most 8 times the mean variance.
_REVERSION, _NOISE, _SWING = 1.0, 0.5, 8.0
_MINOR = 0.25  # of the largest variance: a smaller one is resolved only on this scale


def _coarsest(paths: HestonPaths) -> int:
    kappa, xi = paths.model.kappa[paths.assets], paths.model.xi[paths.assets]
    time, totals = paths.times.item(-1), paths.variances.sum(axis=0)
    variances = np.maximum(totals, _MINOR * totals.max()) / time
    rates = np.max([kappa / _REVERSION, xi / _NOISE, xi**2 / variances / _SWING], axis=0)
    return max(_FEWEST_STEPS, math.ceil(min(time * rates[totals > 0].max(), MAX_SIZE)))


def _order(paths: HestonPaths) -> float:
    """A cautious weak order. Measured ones run from 1 to 2, but where a variance often visits zero
    the bias has terms of both signs, and its changes fall more slowly while those compete."""
    return min(1.0, 0.7 + 0.5 * float(feller_ratios(paths.model, paths.assets).min()))


def _levels(paths: HestonPaths, steps: int) -> int:
    """How many fit within the limit, from this coarsest one on."""
    return (
        MAX_SIZE // (len(paths.assets) * int(step_counts(paths.periods, steps).sum()))
    ).bit_length()


def _best(problem: Problem, candidates: Candidates, parity: bool) -> Candidate:
    found = candidates(problem, parity)
    # Quadrature along x calls a Python payoff 200 times a point, and gains less than that.
    return list(found)[-1] if problem.contract.black_box else next(found)


def on_levels(problem: Problem, candidates: Candidates, request: Request) -> Estimate | None:
    """The estimate, if the paths have time steps. Given steps are taken as they are."""
    paths = problem.paths
    if not isinstance(paths, HestonPaths):
        return None
    if paths.steps:  # their forwards are biased too, so parity does not hold
        return run_auto([_best(problem, candidates, False)._replace(grids=False)], request)
    steps = wanted = _coarsest(paths)
    while steps > 1 and _levels(paths, steps) < FEWEST_LEVELS:
        steps //= 2
    coarsest, names = replace(paths, steps=steps), []
    controls = None if problem.contract.black_box else controls_of(problem, paths)
    if controls:
        coarsest = replace(coarsest, exposures=controls.exposures)

    def integrand(level: int) -> Integrand:
        finer = replace(coarsest, doublings=level)
        candidate = _best(replace(problem, paths=finer), candidates, True)
        names.append(f"RQMC{candidate.smoothing}, {finer.counts.sum():,} steps")
        return with_controls(candidate.integrand, controls) if controls else candidate.integrand

    means = controls.means.ravel() if controls else np.empty(0)
    hierarchy = Hierarchy(integrand, _levels(paths, steps), _order(paths), means, steps == wanted)
    estimate = limit(hierarchy, replace(request, seed=request.seed or 0))
    estimate.method = f"multilevel {names[-1]}"
    return estimate
