"""A contract on some paths, and the same with one Gaussian factor set apart."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.models.paths import PathConstruction, Paths
from engine.payoffs.contract import Contract, PayoffStage, Today


@dataclass(eq=False, slots=True)
class Problem:
    """discount * E[payoff of the terms w exp(X)], where the paths give the law of X.

    Its contract sees it as `GaussianTerms`.
    """

    paths: Paths
    contract: Contract
    weights: Floats  # w
    forwards: Floats  # the terms' means
    discount: float

    @property
    def today(self) -> Today:
        return Today(self.paths.model.spots, self.paths.model.labels, self.paths.discount)

    @property
    def discounts(self) -> Floats:
        """For each date, and last for the maturity."""
        return np.array([*map(self.paths.discount, self.paths.times.tolist()), self.discount])

    @property
    def typical(self) -> Floats:
        return self.weights * self.paths.typical()

    @property
    def covariance(self) -> Floats:
        return self.paths.covariance

    @property
    def step_covariances(self) -> Floats:
        return self.paths.step_covariances

    @property
    def ordered(self) -> bool:
        return self.paths.ordered

    @property
    def term_sizes(self) -> Floats:
        return self.contract.term_sizes(self)

    @property
    def gross(self) -> float:
        """The size of the terms' means, before any cancel."""
        return float(sum(map(abs, self.forwards.tolist())))

    def at(self, strikes: Floats) -> "Problem":
        return replace(self, contract=replace(self.contract, strikes=strikes))

    def partner(self) -> "Problem | None":
        """As `Contract.partner`."""
        if not (other := self.contract.partner()):
            return None
        return Problem(self.paths, other, -self.weights, -self.forwards, self.discount)


class Smoothed(NamedTuple):
    """X = loadings * x + a rest, and the payoff with the normal x integrated out."""

    loadings: Floats  # all 0 without smoothing
    residual_loadings: Floats | None  # of the rest, unless the paths build it step by step
    construction: PathConstruction
    payoff: PayoffStage
    roughness: float = 0.0  # as in `Integrand`, where it is known
