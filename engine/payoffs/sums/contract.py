"""Baskets, spreads, Asians and average strikes: U is the sum of the terms.

Along x the payoff is (sum of t_i exp(b_i x) - K)^+. Each interval (l, u) on which it is positive
adds to its mean (Choi 2018)

    sum of t_i exp(b_i^2 / 2) (Phi(u - b_i) - Phi(l - b_i))  -  K (Phi(u) - Phi(l)).

The four options differ only in their dates and coefficients.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bounds.judge import Limits, sum_limits
from engine.factors.directions import design_point
from engine.inputs.options import Asian, AverageStrike, Basket
from engine.kernels.binding import Ref, read
from engine.kernels.elementary import exp
from engine.kernels.jit import formula, inner
from engine.kernels.simd import LANES, Reals, at_least, load, splat, store, where
from engine.models.workspace import Workspace, partial_rows, stage
from engine.payoffs.contract import (
    COINCIDENT,
    PARALLEL,
    Contract,
    GaussianTerms,
    LinearPayoff,
    PayoffStage,
    Today,
    check_size,
    weighted_assets,
)
from engine.payoffs.roots import exercise_probability, final_step, find_roots, root_chain
from engine.payoffs.sums.conditional import Subset, conditional_expectation
from engine.payoffs.sums.derivatives import Edges, sum_derivatives
from engine.payoffs.sums.directions import across_kink, keeping_signs
from engine.payoffs.sums.single_root import ROWS, Roots, beyond_root
from engine.validation import SAME_TIME


class Strikes(NamedTuple):
    """The data of `_raw`."""

    strikes: Floats
    digital: bool


@inner
def pay(data: Strikes, space: Workspace, underlying: Reals, p: int) -> None:
    for k in range(len(data.strikes)):
        gain = at_least(underlying - data.strikes[k], 0.0)
        store(space.out, k, p, where(gain > 0.0, 1.0, gain) if data.digital else gain)


@stage
def _raw(own: Ref[Strikes], shared: Ref[Workspace], width: int) -> None:
    """The payoff at each point, with no preintegration."""
    data, space = read(own), read(shared)
    for p in range(0, width, LANES):
        total = splat(0.0)
        for i in range(len(space.terms)):
            total += load(space.terms, i, p)
        pay(data, space, total, p)


@stage
def _between_roots(own: Ref[Roots], shared: Ref[Workspace], width: int) -> None:
    """The mean over x of a sum that may have several roots."""
    data, space = read(own), read(shared)
    terms, loadings, roots = space.terms, space.loadings, space.scratch
    last_step = final_step(data.digital)
    for p in range(0, width, LANES):
        for k in range(len(data.strikes)):
            find_roots(terms, loadings, data.chain, data.strikes[k], last_step, roots, p)
            value = exercise_probability(roots, data.chain, splat(0.0), p)
            if not data.digital:
                value *= -data.strikes[k]
                for i in range(len(terms)):
                    b = load(loadings, i, p)
                    forward = load(terms, i, p) * exp(0.5 * b * b)
                    value += forward * exercise_probability(roots, data.chain, b, p)
            store(space.out, k, p, value)


@formula
def search_cost(terms: int, roots: int) -> float:
    """The work of finding this many roots at one point, and of the mean between them."""
    return (30 + 11 * terms) * (1 if roots == 1 else 1.3 * roots * (roots + 1))


@dataclass(eq=False, slots=True)
class Sum(Contract):
    """Along x the payoff is a sum of exponentials, whose mean between its roots is exact."""

    extremum: ClassVar[float] = 0.0  # it is no extreme; see `Extreme.extremum`
    smooths_fully: ClassVar[bool] = True

    def raw(self) -> PayoffStage:
        bound = _raw.bind(Strikes(self.strikes, self.digital))
        return PayoffStage(bound, 1 + 0.2 * len(self.coefficients))

    def along(self, loadings: Floats) -> PayoffStage:
        chain = root_chain(self.coefficients, loadings, self.strikes)
        callback = beyond_root if len(chain) == 1 else _between_roots
        bound = callback.bind(Roots(self.strikes, self.digital, chain))
        return PayoffStage(
            bound, search_cost(len(loadings), len(chain)), len(chain) + ROWS, len(chain)
        )

    def conditional(self, v: Floats, loadings: Floats) -> PayoffStage:
        return PayoffStage(
            conditional_expectation.bind(Subset(self.strikes, self.digital, v)), 16.0, 7
        )

    def _count_roots(self, loadings: Floats) -> int:
        return len(root_chain(self.coefficients, loadings, self.strikes))

    def directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        if terms.ordered:
            yield from across_kink(terms, sizes, self._count_roots)
        elif (loadings := keeping_signs(terms, sizes, self._count_roots)) is not None:
            yield loadings

    def takes_any_direction(self, terms: GaussianTerms) -> bool:
        """The chain of root searches is prepared once, from the order of the loadings."""
        return terms.ordered

    def term_sizes(self, terms: GaussianTerms) -> Floats:
        """The terms, with their signs, at the design point of the middle strike."""
        sizes, strike = np.empty(len(terms.weights)), self.strikes.item(len(self.strikes) // 2)
        design_point(terms.typical, terms.covariance, strike, sizes)
        return sizes

    def geometric_proxy(self, terms: GaussianTerms) -> tuple[Floats, Floats]:
        """Y is the log of the asset's geometric average, weighted as at the design point."""
        shape = len(self.dates), len(self.assets)
        sizes = self.term_sizes(terms).reshape(shape)
        later = sizes[::-1].cumsum(axis=0)[::-1]
        unit = np.take_along_axis(later, np.abs(later).argmax(axis=0)[None], 0)
        unit = np.where(unit == 0, 1, unit)
        logs = np.log(np.maximum(sizes / terms.forwards.reshape(shape), 1e-300))
        return later / unit, (sizes / unit * logs).sum(axis=0)

    def derivatives(self, loadings: Floats, second_order: bool) -> PayoffStage:
        chain = root_chain(self.coefficients, loadings, self.strikes)
        pairs = len(chain) * (1 + self.digital) * second_order
        data = Edges(self.strikes.item(0), self.digital, chain, self.today, pairs)
        rows = (
            partial_rows(len(loadings) + len(self.assets), pairs) + len(chain) + 2 + len(loadings)
        )
        cost = 1.2 * search_cost(len(loadings), len(chain))
        return PayoffStage(sum_derivatives.bind(data), cost, rows, len(chain), pairs)

    def misses_kink(self, lines: Floats, weights: Floats) -> bool:
        parallel = np.ptp(lines, axis=0) <= PARALLEL * np.abs(lines).max()
        meet = abs(weights.sum()) <= COINCIDENT * np.abs(weights).sum()
        return bool(parallel[0] and (meet or not parallel.all()))

    def partner(self) -> "Sum":
        flipped = {name: -getattr(self, name) for name in ("coefficients", "strikes", "today")}
        return replace(self, sign=-self.sign, **flipped)

    def parity_difference(self, forwards: Floats) -> LinearPayoff:
        """The payoff if it is always exercised: a call less its put."""
        firsts = np.append(self.today, forwards)
        if self.digital:
            return LinearPayoff(np.ones(len(self.strikes)), 0 * firsts)
        return LinearPayoff(float(forwards.sum()) - self.strikes, firsts)

    def settled(self, forwards: Floats, frozen: bool) -> LinearPayoff | None:
        """Exercise is certain, or impossible, if no term has the sign of any strike."""
        if not frozen:
            terms, strikes = forwards.tolist(), self.strikes.tolist()
            if not (min(strikes) >= 0 > max(terms) or max(strikes) <= 0 < min(terms)):
                return None
        gains = forwards.sum() - self.strikes
        values, firsts = self.parity_difference(forwards)[:2]
        on_kink = gains[0] == 0 and bool(len(forwards) or self.today.any())
        return LinearPayoff(np.where(gains > 0, values, 0.0), firsts * (gains[0] > 0), on_kink)

    def limits(self, forwards: list[float], strike: float) -> Limits:
        positive = sum(forward for forward in forwards if forward > 0)
        return sum_limits(sum(forwards), positive, strike, self.digital)

    def underlying(self, terms: Floats) -> Floats:
        return np.asarray(terms.sum(axis=-1))


def constant(maturity: float, sign: float, strikes: Floats, digital: bool) -> Sum:
    """U is 0. The first asset stands in, so that there is something for Greeks to be 0 in."""
    empty, first = np.empty(0), np.zeros(1, np.int64)
    return Sum(empty, first, empty, maturity, sign, strikes, np.zeros(1), digital)


def _on_dates(
    option: Basket | Asian | AverageStrike,
    today: Today,
    strikes: Floats,
    dates: Floats,
    shares: Floats,
    digital: bool,
) -> Sum:
    """U is the weighted sum on each date, times that date's share."""
    assets, weights, sign = weighted_assets(option, today, 1 / len(today.spots))
    if not len(assets):
        return constant(option.maturity, sign, sign * strikes, digital)
    check_size(len(assets), len(dates), "fixings")
    known, strikes = np.zeros(len(assets)), sign * strikes
    if len(dates) and dates.item(0) == 0:
        known = weights * today.spots[assets] * shares[0]
        dates, shares, strikes = dates[1:], shares[1:], strikes - known.sum()
    coefficients = (shares[:, None] * weights).ravel()
    return Sum(dates, assets, coefficients, option.maturity, sign, strikes, known, digital)


def _distinct(times: Floats) -> tuple[Floats, Floats]:
    """Sorted, and how often each occurs. NumPy's `unique` would show in a recursion's time."""
    counts = Counter(sorted(times.tolist()))
    return np.array(list(counts), float), np.array(list(counts.values()), float)


def basket(option: Basket, today: Today, strikes: Floats) -> Sum:
    """One date. At maturity 0 the prices are known, and come off the strikes."""
    dates = np.array([option.maturity])
    assets, weights, sign = weighted_assets(option, today, 1 / len(today.spots))
    if not (option.maturity and len(assets)):
        return _on_dates(option, today, strikes, dates, np.ones(1), option.digital)
    known = np.zeros(len(assets))
    return Sum(dates, assets, weights, option.maturity, sign, sign * strikes, known, option.digital)


def asian(option: Asian, today: Today, strikes: Floats) -> Sum:
    """Each fixing has an equal share, and the past ones come off the strikes."""
    dates, counts = _distinct(option.fixings)
    total = len(option.fixings) + len(option.past)
    net = strikes - float(option.past.sum()) / total
    return _on_dates(option, today, net, dates, counts / total, option.digital)


def average_strike(option: AverageStrike, today: Today, strikes: Floats) -> Sum:
    """The last price less the average, as one sum. Only the past fixings are left as a strike."""
    total = len(option.fixings) + len(option.past)
    early = option.fixings[option.fixings < option.maturity * (1 - SAME_TIME)]
    dates, counts = _distinct(early)
    shares = np.append(-counts, len(early) + len(option.past)) / total
    kept = shares != 0
    dates, net = np.append(dates, option.maturity), np.array([option.past.sum() / total])
    return _on_dates(option, today, net, dates[kept], shares[kept], False)
