"""MLMC and MLQMC as the literature has them: each level samples its correction by itself.

After Giles (2008), and Giles and Waterhouse (2009). A point gives the fine and the coarse path of
one Brownian motion, and their payoffs' difference. No antithetic path or control variate is added,
so that a study measures the method itself, and each correction's variance and kurtosis.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.bounds.request import Request, separate
from engine.bounds.sampling import REPLICATES, Spread
from engine.integration.integrand import Integrand
from engine.integration.sampling.levels import Hierarchy, Level, MultilevelRun
from engine.integration.sampling.samplers import MonteCarlo, Sampler, ScrambledSobol

_PILOT = 16  # points, whose corrections give the origin and the unit of the fourth powers


class _Streams(MonteCarlo):
    """Independent batches of random points, which stand where scrambles do."""

    sequences = REPLICATES


SAMPLERS: dict[str, type[Sampler]] = {"MLMC": _Streams, "MLQMC": ScrambledSobol}


def _correction(fine: Integrand, coarse: Integrand | None) -> tuple[Integrand, Floats]:
    """The outputs d = fine - coarse, followed by ((d - origin) / unit)^2; and origin and unit.

    A sampler sums three powers of each output, so those squares give it the fourth.
    """

    def change(z: Floats, variates: Floats) -> Floats:
        below = coarse.values(z[: coarse.variables], variates) if coarse else 0.0
        return fine.values(z, variates) - below

    z = np.random.default_rng(0).standard_normal((_PILOT, fine.variables))
    pilot = replace(fine, code=change).at(z)
    origin, unit = pilot.mean(axis=0), np.abs(pilot).max(axis=0)
    unit[unit == 0] = 1.0

    def values(z: Floats, variates: Floats) -> Floats:
        found = change(z, variates)
        return np.vstack([found, ((found - origin[:, None]) / unit[:, None]) ** 2])

    cost = sum(one.work(one.variables) for one in (fine, coarse) if one)
    groups = separate(2 * len(fine.groups))
    integrand = replace(fine, code=values, groups=groups, cost=cost, variable_cost=0.0)
    return integrand, np.array([origin, unit])


class IndependentLevels(MultilevelRun):
    """`name` is one of `SAMPLERS`."""

    def __init__(self, hierarchy: Hierarchy, name: str, request: Request) -> None:
        self.kind, self.scales = SAMPLERS[name], dict[int, Floats]()
        super().__init__(hierarchy, hierarchy.integrand(0), request)

    def level_of(self, integrand: Integrand, steps: int, request: Request) -> Level:
        coarse = self.levels[-1].integrand if self.levels else None
        correction, self.scales[integrand.variables] = _correction(integrand, coarse)
        simulated = steps * (integrand.paths + (coarse.paths / 2 if coarse else 0))
        return Level(integrand, self.kind(correction, request), simulated)

    def terms(self, halvings: int = 0) -> Floats:
        means = np.array([level.means[level.earlier(halvings)][0] for level in self.levels])
        return means[..., : self.outputs]

    def spread(self, level: Level) -> Spread:
        """An event that a level has not met may be as large as the payoff itself."""
        first, own = (one.sampler.spread(self.outputs) for one in (self.levels[0], level))
        return own if level is self.levels[0] else own._replace(means=first.sizes)

    def moments(self, level: Level) -> Floats:
        (origin, unit), found = self.scales[level.integrand.variables], level.sampler.spread()
        (mean, square), (second, spread_of_squares), (third, _) = (
            np.split(sums, 2) for sums in (found.means, found.squares, found.cubes)
        )
        variance, shift = second / found.points, (mean - origin) / unit
        m2, m3 = variance / unit**2, third / found.points / unit**3
        about_origin = spread_of_squares / found.points + square**2
        m4 = about_origin - shift * (4 * m3 + shift * (6 * m2 + shift**2))
        return np.array([variance, np.divide(m4, m2**2, out=np.nan * m4, where=m2**2 > 0)])
