"""What barriers and notes share: a level is watched on many dates, and the payoff jumps there.

They are preintegrated along a direction in which every term rises, so that each date's condition is
a half-line of x. That direction is built step by step, and the paths by a bridge, so neither needs
the whole covariance and their set-up grows linearly with the dates.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from engine.arrays import Floats
from engine.factors.directions import FIRM_TILT, stepwise
from engine.payoffs.contract import Contract, GaussianTerms, check_size

# Assets x dates: five names watched daily for fifteen years. Each needs a dimension of Sobol's.
MAX_MONITORED = 20_000


def check_length(assets: int, dates: int) -> None:
    check_size(assets, dates, "dates", MAX_MONITORED)


@dataclass(eq=False, slots=True)
class MonitoredContract(Contract):
    """Kinks are left after preintegration, and a level may be met only rarely."""

    prone_to_rare_events: ClassVar[bool] = True

    def rising(self, terms: GaussianTerms, shares: Floats) -> Iterator[Floats]:
        """The direction in which every term rises and each step has this share, if there is one."""
        held = terms.weights[-len(self.assets) :]
        if (loadings := stepwise(terms.step_covariances, held, shares, FIRM_TILT)) is not None:
            yield loadings

    def greek_directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        """Each step counts like one over the deviation so far, so x explains every date alike.

        A Greek has a part from the jump at each date's barrier, which is the larger the sooner that
        date is. If x hardly moved the date, that part would come from a layer too thin to sample.
        """
        totals = np.einsum("kaa->k", terms.step_covariances).cumsum()
        return self.rising(terms, np.where(totals > 0, totals, np.inf) ** -0.5)

    def oriented(self, loadings: Floats) -> Floats:
        """Every term must rise with x. Loadings along which all fall are turned round."""
        rises = loadings * np.sign(self.coefficients)
        if rises.min() < 0 < rises.max():
            raise ValueError(
                "a barrier or a note is smoothed along a direction in which every asset moves it "
                "the same way, and this is none: use NS in its own direction, or auto"
            )
        return -loadings if rises.min() < 0 else loadings

    def misses_kink(self, lines: Floats, weights: Floats) -> bool:
        """A date whose terms do not move along x, but do move, has a jump that x cannot see."""
        dated = np.abs(lines[: len(self.coefficients)]).reshape(
            len(self.dates), len(self.assets), -1
        )
        return bool((~dated[..., 0].any(axis=1) & dated.any(axis=(1, 2))).any())
