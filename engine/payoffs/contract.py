"""A contract on weighted prices, whatever model moves them.

A *term* is a coefficient times one asset's price on one date. A contract pays (U - K)^+, where U is
a function of the terms: their sum for a basket, their largest for a best-of. Preintegration writes
each term as t exp(b x), with x a standard normal factor and b the term's *loading* on it, and takes
the mean over x exactly. So a contract supplies its payoff, that mean, the derivatives of that mean,
and the loadings that suit it, which are its *directions*.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Integers
from engine.bounds.judge import NO_LIMITS, Limits
from engine.inputs.labels import for_assets
from engine.kernels.binding import Stage
from engine.validation import MAX_TERMS, Labels

FEW_ROOTS = 8  # along x. The cost of finding them grows with their square
MOST_POINT_COST = 1e5  # work, beyond which a sampler's first step would drain the budget
PARALLEL = 1e-7  # of the largest loading: terms whose loadings differ by less move as one
COINCIDENT = 1e-12  # relative: such terms are equal if their weights differ by less


class PayoffStage(NamedTuple):
    """A payoff's compiled stage, from the terms to an output for each strike, or to `Partials`."""

    stage: Stage
    cost: float  # work for each point and strike
    scratch_rows: int = 0
    roots: int = 1  # how often the exercise can change along x
    pairs: int = 0  # of its `Partials`
    needs_scores: bool = False  # its pairs lack their right halves; see `models.scores`
    handed: int = 0  # a payoff in Python has a stage that only hands so many rows over
    in_logs: bool = False  # it takes the logs of its terms, which are all positive
    pays_early: bool = False  # it fills the row `early` of its `Partials`


class LinearPayoff(NamedTuple):
    """A payoff whose exercise is not in doubt, so that it is linear near today's prices."""

    values: Floats  # undiscounted, for each strike
    firsts: Floats  # D, as in `Partials`, for the first strike
    on_kink: bool = False
    early: float = 0.0  # as in `Partials`


class Today(NamedTuple):
    """All that a contract learns of the market."""

    spots: Floats
    labels: Labels | None
    discount: Callable[[float], float]  # of a payment at this time
    positive: bool = True  # whether prices are sure to stay so


class GaussianTerms(Protocol):
    """All that a contract learns of the model: its terms are w exp(X), with X about Gaussian."""

    @property
    def weights(self) -> Floats:
        """w."""

    @property
    def forwards(self) -> Floats:
        """The terms' means."""

    @property
    def typical(self) -> Floats:
        """The terms at a point where nothing unusual happens."""

    @property
    def covariance(self) -> Floats:
        """Of X."""

    @property
    def step_covariances(self) -> Floats:
        """Of its increments up to each date, by date, asset and asset."""

    @property
    def ordered(self) -> bool:
        """Whether loadings keep their order from point to point, and not only their signs."""


@dataclass(eq=False, slots=True)
class Contract(ABC):
    """Pays (U - K)^+ for each strike K. A new one must have the four abstract methods.

    There is a term for each future date and each asset that matters, dates outermost. A put is a
    call with the signs of terms and strikes flipped. What is known already comes off the strikes.
    """

    dates: Floats
    assets: Integers  # their positions in the model
    coefficients: Floats  # a term is this times a price
    maturity: float
    sign: float  # 1 for a call, -1 for a put
    strikes: Floats
    today: Floats  # what each asset adds to U through its price today
    digital: bool  # it pays 1 if U > K

    smooths_fully: ClassVar[bool] = False  # U is the terms' sum, so preintegration leaves no kink
    prone_to_rare_events: ClassVar[bool] = False  # as in `Integrand`
    gains_by_rotation: ClassVar[bool] = False  # by `assembly.active_subspace`, as measured
    many_jumps: ClassVar[bool] = False  # so that quadrature between them takes hundreds of nodes
    black_box: ClassVar[bool] = False  # nothing is known of its form

    @abstractmethod
    def raw(self) -> PayoffStage:
        """The payoff itself, with its kink."""

    @abstractmethod
    def along(self, loadings: Floats) -> PayoffStage:
        """The mean over x of the payoff on the terms t exp(b x).

        The stage reads b at each point. That has the signs of `loadings`, but a model may scale it.
        """

    @abstractmethod
    def derivatives(self, loadings: Floats, second_order: bool) -> PayoffStage:
        """As `along`, but it leaves `Partials`, with pairs only if they are asked for."""

    @abstractmethod
    def directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        """The loadings worth preintegrating along, the most promising first. There may be none.

        `sizes` are the `term_sizes`. Any loadings from `factors.directions` give the right price.
        """

    def greek_directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        """Those for the derivatives, which need x to cross every kink."""
        return self.directions(terms, sizes)

    def takes_any_direction(self, terms: GaussianTerms) -> bool:
        """Whether `along` can work with a direction that the user chose."""
        return True

    def term_sizes(self, terms: GaussianTerms) -> Floats:
        """How much each term matters to the payoff."""
        return np.abs(terms.typical)

    def geometric_proxy(self, terms: GaussianTerms) -> tuple[Floats, Floats]:
        """For control variates: a weighted sum Y of each asset's log returns, to follow the payoff.

        Return the weight of each return, by date and asset, and each Y where the kink is likeliest
        to be met. By default Y is the whole return, and all assets move alike to the strike.
        """
        shape, level = (len(self.dates), len(self.assets)), self.underlying(terms.forwards[None])
        ratio = float(np.median(self.strikes) / level[0]) if level is not None and level[0] else 1
        return np.ones(shape), np.full(shape[1], np.log(ratio) if ratio > 0 else 0.0)

    def conditional(self, v: Floats, loadings: Floats) -> PayoffStage:
        """As `along`, for the loadings of CS and CS2: equal where v is 1, and 0 elsewhere."""
        return self.along(loadings)

    def oriented(self, loadings: Floats) -> Floats:
        """The loadings or their negatives, whichever `along` needs."""
        return loadings

    def misses_kink(self, lines: Floats, weights: Floats) -> bool:
        """Whether x runs along a kink, so that `derivatives` would miss it.

        `lines` has a row for each term, with its loading on x and then those on all else. A strike
        that is not 0 is a last row of zeros, and its negative the last of `weights`.
        """
        return False

    def partner(self) -> "Contract | None":
        """The put of a call, or the reverse, if the two differ by `parity_difference`."""
        return None

    def parity_difference(self, forwards: Floats) -> LinearPayoff:
        """This contract less its `partner`, from the terms' means. It needs a partner."""
        raise NotImplementedError

    def settled(self, forwards: Floats, frozen: bool) -> LinearPayoff | None:
        """The payoff if its exercise is not in doubt, from the terms' means.

        The terms are certain if `frozen`, and otherwise only their signs are.
        """
        return None

    def underlying(self, terms: Floats) -> Floats | None:
        """U for each row of terms, if the payoff depends on nothing else. It rises with each."""
        return None

    def payments(self, terms: Floats, discounts: Floats) -> Floats:
        """The discounted payoff in NumPy, by strike and path. `terms` has a column for each path.

        `discounts` has an entry for each date, and a last one for the maturity.
        """
        gains = self._gains(terms)
        return np.asarray(discounts[-1] * (gains > 0 if self.digital else np.maximum(gains, 0)))

    def gaps(self, terms: Floats) -> Floats:
        """A row for each path, whose entries change sign at the kinks of the first strike's payoff.

        Numerical smoothing integrates between their roots.
        """
        return self._gains(terms)[:1].T

    @property
    def continuous(self) -> bool:
        """Whether the payoff is known to have no jump."""
        return not (self.digital or self.prone_to_rare_events)

    @property
    def has_gaps(self) -> bool:
        return True

    @property
    def sees_spots(self) -> bool:
        """Whether today's prices are among those that it pays on."""
        return bool(self.today.any())

    def on_spots(self, ratios: Floats) -> "Contract":
        """The same contract, if each of its assets' prices today were this many times as high."""
        strikes = self.strikes - self.today @ (ratios - 1)
        return replace(self, strikes=strikes, today=self.today * ratios)

    def _gains(self, terms: Floats) -> Floats:
        underlying = self.underlying(terms.T)
        assert underlying is not None, "a contract without one has its own payments and gaps"
        return underlying - self.strikes[:, None]

    def limits(self, forwards: list[float], strike: float) -> Limits:
        """What no arbitrage allows the undiscounted price at this strike, from the terms' means."""
        return NO_LIMITS

    def may_pay(self, lowest: Floats, highest: Floats) -> NDArray[np.bool_]:
        """Whether it can pay while each term stays within these ends, by row and by strike."""
        most = self.underlying(highest)
        return (np.full(len(highest), np.inf) if most is None else most)[:, None] >= self.strikes

    @property
    def paid_terms(self) -> NDArray[np.bool_]:
        """U is at most the sum of those of these terms that are positive."""
        return np.ones(len(self.coefficients), np.bool_)

    def per_asset(self, name: str, values: Any, own: Labels | None, today: Today) -> Floats:
        """A method's vector over the model's assets, cut to those that matter."""
        vector, size = np.asarray(values), len(today.spots)
        if not vector.ndim or len(vector) == size:
            kept = for_assets(name, vector, own, today.labels, size)[self.assets]
            if kept.any():
                return kept
        raise ValueError(
            f"{name} is {vector.tolist()}: give {size} entries, one for each asset, and a "
            "non-zero one for an asset that has a weight"
        )


def weighted_assets(option: Any, today: Today, default: float) -> tuple[Integers, Floats, float]:
    """The assets that have a weight, those weights with the option's sign, and that sign."""
    sign, size = 1.0 if option.side == "call" else -1.0, len(today.spots)
    if option.weights is None:
        return np.arange(size), np.full(size, sign * default), sign
    weights = for_assets("weights", option.weights, option.labels, today.labels, size)
    assets = weights.nonzero()[0]
    return assets, sign * weights[assets], sign


def check_size(assets: int, dates: int, word: str, limit: int = MAX_TERMS) -> None:
    if assets * dates > limit:
        raise ValueError(
            f"{assets} assets x {dates} {word} exceed the limit of {limit:,}: "
            f"use fewer {word} or assets"
        )
