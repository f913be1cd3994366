"""The second seam: a contract on weighted prices, whatever model moves them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.labels import for_assets
from engine.kernels.binding import Stage
from engine.validation import MAX_TERMS, Labels


class PayoffStage(NamedTuple):
    """A payoff's compiled stage, from the terms to an output for each strike, or to `Partials`."""

    stage: Stage
    cost: float  # work for each point and strike
    scratch_rows: int = 0
    roots: int = 1  # how often the exercise can change along x
    pairs: int = 0  # of its `Partials`
    needs_scores: bool = False  # its pairs lack their right halves; see `paths.scores`
    # A payoff in Python has a stage that gives `handed` rows, and this function of those rows and
    # of each date's discount.
    finish: Callable[[Floats, Floats], Floats] | None = None
    handed: int = 0


class LinearPayoff(NamedTuple):
    """A payoff whose exercise is not in doubt, so that it is linear near today's prices."""

    values: Floats  # undiscounted, for each strike
    firsts: Floats  # D, as in `Partials`, for the first strike
    on_kink: bool = False


class Today(NamedTuple):
    """All that a contract learns of the market."""

    spots: Floats
    labels: Labels | None


@dataclass(eq=False, slots=True)
class Contract:
    """Pays (U - K)^+ for each strike K, where U is some function of the terms.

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

    aim: ClassVar[str]  # how NS looks for a direction; see `smoothing.numerical`
    smooth: ClassVar[bool] = False  # whether smoothing leaves no kink
    prone_to_rare_events: ClassVar[bool] = False  # as in `Integrand`
    black_box: ClassVar[bool] = False  # nothing is known of its form

    def raw(self) -> PayoffStage:
        raise NotImplementedError

    def along(self, loadings: Floats) -> PayoffStage:
        """The mean over x of the payoff on the terms t exp(b x), where b is like `loadings`."""
        raise NotImplementedError

    def conditional(self, v: Floats, loadings: Floats) -> PayoffStage:
        """As `along`, for loadings that are equal where v is 1, and 0 elsewhere."""
        return self.along(loadings)

    def oriented(self, loadings: Floats) -> Floats:
        """The loadings or their negatives, whichever `along` needs."""
        return loadings

    def roots(self, loadings: Floats) -> int:
        """As in `PayoffStage`."""
        return 1

    def derivatives(self, loadings: Floats, second_order: bool) -> PayoffStage:
        """As `along`, but it leaves `Partials`, with pairs only if they are asked for."""
        raise NotImplementedError

    def misses_kink(self, lines: Floats, weights: Floats) -> bool:
        """Whether x runs along a kink. A term's line has its loadings on x and on all else."""
        return False

    def partner(self) -> "Contract | None":
        """The put of a call, or the reverse, if the two differ by a linear payoff."""
        return None

    def settled(self, forwards: Floats, frozen: bool) -> LinearPayoff | None:
        """From the terms' means. The terms are certain if `frozen`; else only their signs are."""
        return None

    def underlying(self, terms: Floats) -> Floats | None:
        """U for each row of terms, if the payoff depends on nothing else."""
        return None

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


def check_size(assets: int, dates: int, word: str) -> None:
    if assets * dates > MAX_TERMS:
        raise ValueError(
            f"{assets} assets x {dates} {word} exceed the limit of {MAX_TERMS:,}: "
            f"use fewer {word} or assets"
        )
