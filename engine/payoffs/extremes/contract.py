"""Options on the best or the worst of several assets (rainbow options).

U is the term t_i exp(b_i x) that is largest, or smallest, in size. Along x its logarithm is a line,
so U follows the envelope of d lines, and the mean over x is a sum of Black-Scholes terms, one for
each interval on which a line leads. Where the loadings are equal, as in CS, one line leads
throughout, and the mean keeps the kink at which the leader changes. With distinct loadings only
higher derivatives jump. The cost grows with the square of the assets.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bounds.judge import Limits, sum_limits
from engine.factors.directions import loadings_along
from engine.inputs.options import BestOf, WorstOf
from engine.kernels.binding import Ref, read
from engine.kernels.elementary import exp
from engine.kernels.jit import inner
from engine.kernels.normal import density, mass
from engine.kernels.simd import LANES, Reals, accumulate, at_least, load, splat, store, where
from engine.models.workspace import Workspace, partial_rows, partials, stage
from engine.payoffs.contract import (
    COINCIDENT,
    PARALLEL,
    Contract,
    GaussianTerms,
    LinearPayoff,
    PayoffStage,
    Today,
    weighted_assets,
)
from engine.payoffs.extremes.envelope import (
    Lines,
    crossing,
    leading_stretch,
    paying_stretch,
    take_logs,
)
from engine.payoffs.sums.contract import Sum


class _Choice(NamedTuple):
    """The data of all three stages."""

    strikes: Floats
    extremum: float
    pairs: int = 0


@inner
def leader(terms: Floats, extremum: float, p: int) -> Reals:
    """The term that is largest in size, or with `extremum` -1 the smallest."""
    best = load(terms, 0, p)
    for i in range(1, len(terms)):
        term = load(terms, i, p)
        best = where(abs(term) * extremum > abs(best) * extremum, term, best)
    return best


@stage
def _raw(own: Ref[_Choice], shared: Ref[Workspace], width: int) -> None:
    data, space = read(own), read(shared)
    for p in range(0, width, LANES):
        underlying = leader(space.terms, data.extremum, p)
        for k in range(len(data.strikes)):
            store(space.out, k, p, at_least(underlying - data.strikes[k], 0.0))


@stage
def _along_envelope(own: Ref[_Choice], shared: Ref[Workspace], width: int) -> None:
    """The mean over x: a Black-Scholes value for each term, where it leads and pays."""
    data, space = read(own), read(shared)
    lines = Lines(space.terms, space.loadings, data.extremum, space.scratch)
    for p in range(0, width, LANES):
        take_logs(lines, p)
        for k in range(len(data.strikes)):
            store(space.out, k, p, 0.0)
        for i in range(len(space.terms)):
            start, end = leading_stretch(lines, i, p)
            b = load(space.loadings, i, p)
            forward = load(space.terms, i, p) * exp(0.5 * b * b)
            for k in range(len(data.strikes)):
                low, high = paying_stretch(lines, i, data.strikes[k], start, end, p)
                value = forward * mass(low - b, high - b) - data.strikes[k] * mass(low, high)
                accumulate(space.out, k, p, value)


@stage
def _derivatives(own: Ref[_Choice], shared: Ref[Workspace], width: int) -> None:
    """Pair i is row i of G. It misses edges unless the loadings differ from each other and 0."""
    data, space = read(own), read(shared)
    assets, strike = len(space.terms), data.strikes[0]
    found = partials(space, 2 * assets, data.pairs)
    lines = Lines(space.terms, space.loadings, data.extremum, found.spare)
    for p in range(0, width, LANES):
        for row in range(len(space.scratch) - len(found.spare)):
            store(space.scratch, row, p, 0.0)
        take_logs(lines, p)
        for i in range(assets):
            start, end = leading_stretch(lines, i, p)
            low, high = paying_stretch(lines, i, strike, start, end, p)
            b = load(space.loadings, i, p)
            forward = load(space.terms, i, p) * exp(0.5 * b * b)
            first = forward * mass(low - b, high - b)
            store(found.firsts, assets + i, p, first)
            accumulate(found.value, 0, p, first - strike * mass(low, high))
            if not data.pairs:
                continue
            at_strike = ((low > start) | (high < end)) & (low < high)
            flux = abs(strike) * density(where(low > start, low, high)) / abs(b)
            row, diagonal = (2 * i + 1) * assets, where(at_strike, flux, splat(0.0))
            for j in range(assets):
                if j != i:
                    x, gap = crossing(lines, i, j, p)
                    on_edge = (x >= low) & (x <= high) & (low < high)
                    g = where(on_edge, forward * density(x - b) / abs(gap), 0.0) * data.extremum
                    store(found.rights, row + j, p, -g)
                    diagonal += g
            store(found.lefts, row + i, p, 1.0)
            store(found.rights, row + i, p, diagonal)


@dataclass(eq=False, slots=True)
class Extreme(Contract):
    """A best-of or a worst-of of at least two assets."""

    extremum: float  # 1 for the best, -1 for the worst

    def raw(self) -> PayoffStage:
        return PayoffStage(
            _raw.bind(_Choice(self.strikes, self.extremum)), 1 + 0.2 * len(self.assets)
        )

    def along(self, loadings: Floats) -> PayoffStage:
        assets, data = len(self.assets), _Choice(self.strikes, self.extremum)
        return PayoffStage(_along_envelope.bind(data), assets * (26 + 0.8 * assets), assets)

    def derivatives(self, loadings: Floats, second_order: bool) -> PayoffStage:
        assets = len(self.assets)
        data = _Choice(self.strikes, self.extremum, assets * second_order)
        rows = partial_rows(2 * assets, data.pairs) + assets
        return PayoffStage(
            _derivatives.bind(data), 4.8 * assets * (26 + 0.8 * assets), rows, 1, data.pairs
        )

    def directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        """All prices rising together, which smooths the strike's kink; then one for all kinks."""
        yield loadings_along(terms.covariance, sizes)
        yield from self.greek_directions(terms, sizes)

    def greek_directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        """Loadings like 1, -1, 2, -2, so that all the lines cross each other and the strike."""
        rank = np.arange(len(sizes))
        wanted = (1 + rank // 2) * (-1.0) ** rank + 0.1 * np.cos(rank)
        g = np.asarray(np.linalg.lstsq(terms.covariance, wanted, rcond=1e-10)[0], np.float64)
        yield loadings_along(terms.covariance, g if g.any() else wanted)

    def misses_kink(self, lines: Floats, weights: Floats) -> bool:
        slack = PARALLEL * np.abs(lines).max()
        i, j = np.nonzero(np.triu(np.abs(lines[:, :1] - lines[:, 0]) <= slack, 1))
        meet = np.isclose(np.abs(weights[i]), np.abs(weights[j]), rtol=COINCIDENT, atol=0)
        return bool(meet.any() or (np.abs(lines[i] - lines[j]) > slack).any())

    def settled(self, forwards: Floats, frozen: bool) -> LinearPayoff | None:
        """A put with no positive strike is worthless. On certain prices the leader alone counts."""
        firsts = np.append(self.today, forwards)
        if self.sign < 0 <= self.strikes.min():
            return LinearPayoff(np.zeros(len(self.strikes)), 0 * firsts)
        if not frozen:
            return None
        underlying = self.underlying(firsts[-len(self.assets) :])
        gains, leading = underlying - self.strikes, firsts == underlying
        on_kink = gains[0] == 0 or (gains[0] > 0 and leading.sum() > 1)
        return LinearPayoff(np.maximum(gains, 0), firsts * leading * (gains[0] > 0), bool(on_kink))

    def limits(self, forwards: list[float], strike: float) -> Limits:
        """The least term is below each. The largest is above each, and below the positive sum."""
        if self.extremum * self.sign < 0:
            return 0.0, sum_limits(min(forwards), max(min(forwards), 0.0), strike, False)[1]
        positive = sum(forward for forward in forwards if forward > 0)
        return sum_limits(max(forwards), positive, strike, False)

    def gaps(self, terms: Floats) -> Floats:
        """At the strike, and each term's lead over the others. The last's would add no root."""
        ranked = np.sort(heights := terms * self.extremum * self.sign, axis=0)
        leads = heights - np.where(heights == ranked[-1], ranked[-2], ranked[-1])
        return np.hstack([Contract.gaps(self, terms), leads[:-1].T])

    def underlying(self, terms: Floats) -> Floats:
        return np.asarray((np.max if self.extremum * self.sign > 0 else np.min)(terms, axis=-1))


def extreme(option: BestOf | WorstOf, today: Today, strikes: Floats) -> Sum | Extreme:
    """The contract. The extreme of one asset is a plain sum."""
    assets, weights, sign = weighted_assets(option, today, 1.0)
    dates, known, strikes = np.array([option.maturity]), np.zeros(len(assets)), sign * strikes
    if not option.maturity:
        dates, known, weights = dates[:0], weights * today.spots[assets], weights[:0]
    if len(assets) == 1:
        return Sum(dates, assets, weights, option.maturity, sign, strikes - known, known, False)
    extremum = 1.0 if isinstance(option, BestOf) else -1.0
    return Extreme(dates, assets, weights, option.maturity, sign, strikes, known, False, extremum)
