"""The levels of `auto`: all on the same scrambled Sobol points, the finer ones on fewer.

After Giles and Waterhouse (2009). A correction is the difference of two levels' means over the
points that they share, so each level is evaluated once. The model's control variates are taken off.
"""

from itertools import pairwise
from typing import cast

import numpy as np

from engine.arrays import Floats
from engine.bounds.multilevel import FIRST_SIZE
from engine.bounds.request import Request
from engine.bounds.sampling import REPLICATES
from engine.integration.integrand import Integrand
from engine.integration.sampling.levels import Hierarchy, Level, MultilevelRun
from engine.integration.sampling.power_sums import no_sums
from engine.integration.sampling.samplers import ScrambledSobol
from engine.integration.seeds import seeded
from engine.kernels.sobol import DEPTH
from engine.kernels.uniform import BITS

_PILOT = 2048  # points that fit the controls' coefficients
_PILOT_NUMBERS = 2**20  # held at once


class _Antithetic(ScrambledSobol):
    """The scrambles of the level below, extended, and a second copy with the new variables negated.

    What is odd in those, which is most of the change from the level below, cancels between the two
    (Giles and Szpruch 2014).
    """

    def __init__(self, integrand: Integrand, request: Request, below: ScrambledSobol) -> None:
        super().__init__(integrand, request)
        old = below.integrand.variables
        self.scrambles[:, :old] = below.scrambles[:REPLICATES]
        self.scrambles = np.concatenate([self.scrambles] * 2)
        self.scrambles[REPLICATES:, old:, DEPTH] ^= np.uint64(2**BITS - 1)
        self.sequences = len(self.scrambles)
        self.sums = no_sums(self.sequences, len(integrand.groups))


def _coefficients(
    pair: list[Integrand], controls: int, points: int, random: np.random.Generator
) -> Floats:
    """Regress the outputs' change between two levels on that of the controls.

    That change is the rough part of an integrand, which Sobol points leave, and holds its bias.
    The points are used for nothing else, so the fit adds no bias of its own.
    """
    coarse, fine = pair
    size, parts = max(1, _PILOT_NUMBERS // fine.variables), []
    for start in range(0, points, size):
        z = random.standard_normal((min(size, points - start), fine.variables))
        change = fine.at(z) / 2 - coarse.at(z[:, : coarse.variables])
        z[:, coarse.variables :] *= -1
        parts.append(change + fine.at(z) / 2)
    changes = np.nan_to_num(np.vstack(parts), nan=0, posinf=0, neginf=0)
    changes -= changes.mean(axis=0)
    inputs = changes[:, -controls:]
    # A control that moves by less than this moves by rounding, or on too few points to be fitted.
    scales = np.maximum(inputs.std(axis=0), 1e-4 * inputs.std(axis=0).max() + 1e-12)
    fit = np.linalg.lstsq(inputs / scales, changes[:, :-controls], rcond=1e-3)[0]
    coefficients: Floats = fit / scales[:, None]
    return coefficients


class SharedPoints(MultilevelRun):
    """Without a seed, it is repeatable."""

    def __init__(self, hierarchy: Hierarchy, request: Request) -> None:
        base = hierarchy.integrand(0)
        controls = len(base.control_means)
        request, self.evaluations = seeded(request, base)
        super().__init__(hierarchy, base, request)
        self.fit, pilot = np.zeros((controls, self.outputs)), _PILOT * self.first // FIRST_SIZE
        if len(self.levels) > 1 and 0 < 8 * controls <= pilot:  # else the fit is mostly noise
            pair = [level.integrand for level in self.levels[-2:]]
            self.fit = _coefficients(pair, controls, pilot, self.random)
            self.evaluations += 3 * pilot

    def level_of(self, integrand: Integrand, steps: int, request: Request) -> Level:
        if not self.levels:
            return Level(integrand, ScrambledSobol(integrand, request), steps * integrand.paths)
        below = cast(ScrambledSobol, self.levels[-1].sampler)
        return Level(integrand, _Antithetic(integrand, request, below), steps * integrand.paths)

    def terms(self, halvings: int = 0) -> Floats:
        first = self.levels[0]
        known = np.append(np.zeros(self.outputs), first.integrand.control_means)
        terms = [first.means[first.earlier(halvings)][0] - known]
        for below, level in pairwise(self.levels):
            k = level.earlier(halvings)
            terms.append(level.means[k].mean(axis=0) - below.means[k][0])
        own, controls = np.split(np.array(terms), [self.outputs], axis=-1)
        controlled: Floats = own - controls @ self.fit
        return controlled
