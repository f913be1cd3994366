"""A basket or an extreme that ends, or begins, once its U touches a level on one of some dates.

It has the plain option's terms on every watched date. It is preintegrated along a direction in
which they all rise; `kernels` has the mathematics. Kinks are left, and the barrier may be touched
only rarely, so no grid is tried on it and it is `prone_to_rare_events`. docs/error-bounds.md
follows its bound through each route.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.bounds.judge import Limits
from engine.inputs.options import Barrier, Basket
from engine.models.workspace import partial_rows
from engine.payoffs.barriers import kernels
from engine.payoffs.contract import (
    Contract,
    GaussianTerms,
    LinearPayoff,
    PayoffStage,
    Today,
    weighted_assets,
)
from engine.payoffs.extremes.contract import Extreme, extreme
from engine.payoffs.monitored import MonitoredContract, check_length
from engine.payoffs.sums.contract import Sum, basket, constant
from engine.validation import SAME_TIME


@dataclass(eq=False, slots=True)
class DiscreteBarrier(MonitoredContract):
    """Each date's terms are those of `plain`, the option without its barrier."""

    plain: Sum | Extreme
    watched: int  # these four are as in `kernels.BarrierData`
    level: float
    side: float
    knock_in: bool

    def _data(self, pairs: int = 0) -> kernels.BarrierData:
        # One term is its own extreme, whose crossings need no search.
        extremum = self.plain.extremum or float(len(self.assets) == 1)
        signs = np.append(np.sign(self.plain.coefficients), -1.0)
        barrier = self.watched, self.level, self.side, self.knock_in
        return kernels.BarrierData(self.strikes, self.digital, extremum, signs, *barrier, pairs)

    def _cost(self) -> float:
        assets, searched = len(self.assets), not self._data().extremum
        return len(self.dates) * (20 + 6 * assets if searched else 2.5 * assets) + 40 * assets

    def raw(self) -> PayoffStage:
        return PayoffStage(kernels.raw.bind(self._data()), 1 + 0.4 * len(self.coefficients))

    def directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        """Every term rises with x, so that each date's condition is a half-line.

        In the first the watched dates and the last count alike. In the second the early steps count
        most, as they do when the barrier is near.
        """
        dates = len(self.dates)
        remaining = np.arange(dates, 0, -1) / dates
        for shares in (1 + remaining, remaining**2)[: 1 + (dates > 1)]:
            yield from self.rising(terms, shares)

    def along(self, loadings: Floats) -> PayoffStage:
        return PayoffStage(kernels.along.bind(self._data()), self._cost(), len(self.assets))

    def derivatives(self, loadings: Floats, second_order: bool) -> PayoffStage:
        """The stage gives first derivatives only, and the model's scores the second from those."""
        assets, terms, pairs = len(self.assets), len(loadings), 2 * second_order
        rows = partial_rows(terms + assets, pairs) + 2 * assets
        cost = 1.5 * self._cost() + terms * (2 + second_order * (4 + 0.3 * assets))
        return PayoffStage(
            kernels.derivatives.bind(self._data(pairs)), cost, rows, 1, pairs, second_order
        )

    def settled(self, forwards: Floats, frozen: bool) -> LinearPayoff | None:
        """It is worthless if it cannot be alive and in the money, and plain on certain prices."""
        nothing = LinearPayoff(
            np.zeros(len(self.strikes)), np.zeros(len(forwards) + len(self.assets))
        )
        # At maturity it may be unable to be both alive and in the money.
        decided_last = self.watched == len(self.dates) and (self.watched == 1 or not self.knock_in)
        if decided_last and (self.side > 0) == self.knock_in and self.level <= self.strikes.min():
            return nothing
        by_date = forwards.reshape(len(self.dates), -1)
        paid = replace(self.plain, strikes=self.strikes).settled(by_date[-1], frozen)
        if not frozen or paid is None:
            return nothing if paid and not paid.values.any() else None
        margins = self.side * (self.plain.underlying(by_date[: self.watched]) - self.level)
        if (margins.min() > 0) == self.knock_in:
            return nothing._replace(on_kink=margins.min() == 0)
        nothing.firsts[-len(self.assets) :] = paid.firsts[-len(self.assets) :]
        return LinearPayoff(paid.values, nothing.firsts, paid.on_kink or margins.min() == 0)

    def _margins(self, terms: Floats) -> Floats:
        """For each path, the least by which U stays clear of the level on the watched dates."""
        watched = terms.reshape(len(self.dates), len(self.assets), -1)[: self.watched]
        underlying = self.plain.underlying(watched.transpose(0, 2, 1))
        return np.asarray((self.side * (underlying - self.level)).min(axis=0))

    def payments(self, terms: Floats, discounts: Floats) -> Floats:
        plain, alive = replace(self.plain, strikes=self.strikes), self._margins(terms) > 0
        paid = plain.payments(terms[-len(self.assets) :], discounts)
        return np.asarray(paid * (alive != self.knock_in))

    def gaps(self, terms: Floats) -> Floats:
        plain = replace(self.plain, strikes=self.strikes)
        return np.column_stack([plain.gaps(terms[-len(self.assets) :]), self._margins(terms)])

    def limits(self, forwards: list[float], strike: float) -> Limits:
        return 0.0, self.plain.limits(forwards[-len(self.assets) :], strike)[1]

    def may_pay(self, lowest: Floats, highest: Floats) -> NDArray[np.bool_]:
        """It must be able to be alive, and to end in the money."""
        low, high = (
            self.plain.underlying(ends.reshape(len(ends), len(self.dates), -1))
            for ends in (lowest, highest)
        )
        reaches = high >= self.level if (self.side > 0) != self.knock_in else low <= self.level
        alive = (np.any if self.knock_in else np.all)(reaches[:, : self.watched], axis=1)
        return np.asarray(alive[:, None] & (high[:, -1:] >= self.strikes))

    @property
    def paid_terms(self) -> NDArray[np.bool_]:
        return np.arange(len(self.coefficients)) >= len(self.coefficients) - len(self.assets)


def barrier(option: Barrier, today: Today, strikes: Floats) -> Contract:
    """The contract. A barrier that is decided already leaves the plain option, or nothing."""
    inner, knock_in = option.option, option.kind.endswith("in")
    is_sum = isinstance(inner, Basket)
    build: Any = basket if is_sum else extreme
    plain: Sum | Extreme = build(inner, today, strikes)
    assets, weights, sign = weighted_assets(inner, today, 1 / len(today.spots) if is_sum else 1.0)
    level, side = sign * option.level, sign * (1.0 if option.kind.startswith("down") else -1.0)
    near_end = option.dates > option.maturity * (1 - SAME_TIME)
    dates = np.unique(np.where(near_end, option.maturity, option.dates))
    touched = (
        dates[0] == 0 and side * (plain.underlying(weights * today.spots[assets]) - level) <= 0
    )
    dates = dates[dates > 0]
    # The signs of the terms alone may keep U on one side of the level.
    above, below = (weights > 0).all() and level <= 0, (weights < 0).all() and level >= 0
    if len(dates) and ((today.positive and (above or below)) or not len(assets)):
        touched = touched or side * (weights.sum() - level) <= 0
        dates = dates[:0]
    if touched or not len(dates):
        if touched == knock_in:
            return plain
        return constant(option.maturity, sign, np.ones(len(strikes)), False)
    every = np.union1d(dates, option.maturity)
    check_length(len(assets), len(every))
    common = np.tile(weights, len(every)), option.maturity, sign, plain.strikes, plain.today
    return DiscreteBarrier(
        every, assets, *common, plain.digital, plain, len(dates), level, side, knock_in
    )
