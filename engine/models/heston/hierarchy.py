"""The levels of time steps on which `auto` prices under Heston, and their weak order.

The changes between levels tell the bias only once a step is short beside the variance's own time
scales. So the coarsest level follows from kappa and xi, and each further one halves its steps.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from engine.arrays import Floats
from engine.bounds.multilevel import FEWEST_LEVELS, WeakOrder
from engine.integration.integrand import Integrand
from engine.models.heston.controls import controls_of, with_controls
from engine.models.heston.scheme import feller_ratios
from engine.models.hierarchy import StepHierarchy
from engine.models.time_steps import step_counts
from engine.validation import MAX_VARIABLES

if TYPE_CHECKING:
    from engine.models.heston.paths import HestonPaths

MAX_SIZE = 16_384  # assets x steps
_FEWEST_STEPS = 4

# Before a step is this short, the changes between levels say little of the bias: kappa x step, and
# xi x step, are at most 1 and 1/2, and xi^2 x step is at most 8 times the mean variance.
_REVERSION, _NOISE, _SWING = 1.0, 0.5, 8.0

_MINOR = 0.25  # of the largest variance: a smaller one is resolved only on this scale
# The weak order is this plus this times Feller's ratio, up to 1. Measured ones run from 1 to 2, but
# where a variance often visits zero the bias has terms of both signs, and its changes fall more
# slowly while those compete.
_LEAST_ORDER, _ORDER_GAIN = 0.7, 0.5


def _coarsest(paths: "HestonPaths") -> int:
    """The fewest steps that resolve every variance."""
    kappa, xi = paths.model.kappa[paths.assets], paths.model.xi[paths.assets]
    time, totals = paths.times.item(-1), paths.variances.sum(axis=0)
    variances = np.maximum(totals, _MINOR * totals.max()) / time
    rates = np.max([kappa / _REVERSION, xi / _NOISE, xi**2 / variances / _SWING], axis=0)
    return max(_FEWEST_STEPS, math.ceil(min(time * rates[totals > 0].max(), MAX_SIZE)))


def _levels(paths: "HestonPaths", steps: int) -> int:
    """How many fit within the limit, from this coarsest one on."""
    assets = len(paths.assets)
    room = min(MAX_SIZE, MAX_VARIABLES - len(paths.times) * (1 + assets))  # dates have normals too
    return max(room // (assets * int(step_counts(paths.periods, steps).sum())), 1).bit_length()


@dataclass(frozen=True)
class HestonHierarchy(StepHierarchy):
    """Each level doubles the steps of `coarsest` in the same bridge, so they share variables."""

    coarsest: "HestonPaths"

    def paths(self, level: int) -> "HestonPaths":
        return replace(self.coarsest, doublings=level)

    def with_controls(self, exposures: Floats, log_levels: Floats) -> "HestonHierarchy":
        paths = self.coarsest
        laws = [paths.returns(a, paths.periods, own) for a, own in enumerate(exposures.T)]
        controls = controls_of(laws, paths.variances, exposures, log_levels)
        return replace(self, coarsest=replace(paths, controls=controls))

    def add_controls(self, integrand: Integrand) -> Integrand:
        controls = self.coarsest.controls
        return with_controls(integrand, controls) if controls else integrand


def heston_hierarchy(paths: "HestonPaths") -> HestonHierarchy:
    """If too few levels fit within the limit on steps, they start coarser, and give no bound."""
    steps = wanted = _coarsest(paths)
    while steps > 1 and _levels(paths, steps) < FEWEST_LEVELS:
        steps //= 2
    feller = float(feller_ratios(paths.model, paths.assets).min())
    order = WeakOrder(min(1.0, _LEAST_ORDER + _ORDER_GAIN * feller), resolved=steps == wanted)
    return HestonHierarchy(_levels(paths, steps), order, replace(paths, steps=steps, is_level=True))
