"""A user's payoff, as a Python function of the prices.

With a kink function, the mean along x is taken by quadrature, on panels that end at the kink's
roots. The quadrature's own error shows what the kink failed to declare.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.line_quadrature import NEGLIGIBLE
from engine.bounds.rounding import LAST_DEVIATION
from engine.factors.directions import loadings_along
from engine.inputs.options import Payoff
from engine.integration.lines.quadrature import THOROUGH, Effort, even_cuts, line_means
from engine.integration.lines.roots import line_roots
from engine.integration.program import copy_columns
from engine.integration.user_function import checked_call
from engine.kernels.binding import Ref, read, rows
from engine.models.workspace import Workspace, stage
from engine.payoffs.contract import Contract, GaussianTerms, PayoffStage, Today, check_size

_REACH = 8.5  # of x, plus twice the largest loading, since a payoff may grow like a square
_SCAN = 3  # parts of a panel, at whose ends the kinks are scanned for roots
_NUDGE = 0.05  # of a log price: wide enough for a kink made of extremes to show several assets
_NO_GREEKS = (
    "greeks needs a payoff's derivatives, which a Payoff does not give: price it on moved markets "
    "with one `seed` and fixed `points`"
)
_CALLS = 190  # of the two functions, for each point
_CALL_SIZE = 2**18  # prices in one call: 2 MB stay in the cache


@stage
def _hand_over(own: Ref[int], shared: Ref[Workspace], width: int) -> None:
    space, terms = read(shared), read(own)
    copy_columns(space.terms, 0, rows(space.out, 0, terms), 0, width)
    copy_columns(space.loadings, 0, rows(space.out, terms, len(space.out) - terms), 0, width)


@dataclass(eq=False, slots=True)
class UserPayoff(Contract):
    """The terms are the prices. A date of 0 is none of `dates`, and shows the spots in `today`."""

    function: Callable[[Floats], Any]
    kink: Callable[[Floats], Any] | None
    begins_today: bool

    prone_to_rare_events: ClassVar[bool] = True
    black_box: ClassVar[bool] = True

    def _prices(self, terms: Floats) -> Floats:
        """From a row for each term, a view of shape (paths, dates, assets)."""
        table = terms.reshape(len(self.dates), len(self.assets), -1)
        if self.begins_today:
            table = np.concatenate([np.broadcast_to(self.today[:, None], table[:1].shape), table])
        return table.transpose(2, 0, 1)

    def _paid(self, terms: Floats, discounts: Floats) -> Floats:
        prices = self._prices(terms)
        flows = checked_call("payoff", self.function, prices, prices.shape[1])
        if flows.ndim == 1:
            return flows * discounts.item(-1)
        return flows @ (np.append(1.0, discounts) if self.begins_today else discounts)

    def gaps(self, terms: Floats) -> Floats:
        """The kinks' values, a column for each."""
        assert self.kink
        prices = self._prices(terms)
        return checked_call("kink", self.kink, prices, None).reshape(len(prices), -1)

    def _within(self, lines: Floats, discounts: Floats, reach: Floats, effort: Effort) -> Floats:
        """As `line_means`, for x up to `reach` on either side."""
        terms, loadings = np.split(lines, 2)

        def at(chosen: Integers, x: Floats) -> Floats:
            return _moved(terms.take(chosen, axis=1), loadings.take(chosen, axis=1), x)

        def gaps(chosen: Integers, x: Floats) -> Floats:
            return self.gaps(at(chosen, x)).reshape(*x.shape, -1)

        def paid(chosen: Integers, x: Floats) -> Floats:
            return self._paid(at(chosen, x), discounts).reshape(x.shape)

        scan = even_cuts(reach, effort, _SCAN)
        (owners, roots), ends = line_roots(gaps, scan), scan[:, ::_SCAN]
        owners = np.append(np.arange(len(ends)).repeat(ends.shape[1]), owners)
        return line_means(paid, owners, np.append(ends, roots), effort)

    def _averaged(self, lines: Floats, discounts: Floats, effort: Effort) -> Floats:
        """The mean over x, and that plus its own error."""
        loadings = np.split(lines, 2)[1]
        reach = np.minimum(_REACH + 2 * np.abs(loadings).max(axis=0), LAST_DEVIATION)
        means, errors, beyond = self._within(lines, discounts, reach, effort)
        if effort is THOROUGH and not (beyond < NEGLIGIBLE * np.abs(means)).all():
            # It may pay only further out, if it has values there at all.
            with suppress(ValueError), np.errstate(all="ignore"):
                reach = np.full(len(reach), LAST_DEVIATION)
                means, errors, beyond = self._within(lines, discounts, reach, effort)
        return np.array([means, means + errors + beyond])

    def raw(self) -> PayoffStage:
        def finish(terms: Floats, discounts: Floats, effort: Effort) -> Floats:
            return self._paid(terms, discounts)[None]

        terms = len(self.coefficients)
        return PayoffStage(_hand_over.bind(terms), 30.0 + 6 * terms, finish=finish, handed=terms)

    def along(self, loadings: Floats) -> PayoffStage:
        """The stage only hands the terms and loadings over, and Python integrates along x."""
        if self.kink is None:
            raise ValueError(
                "this Payoff has no `kink`, so it cannot be smoothed: give one, or use auto or a "
                "method without smoothing"
            )

        def finish(lines: Floats, discounts: Floats, effort: Effort) -> Floats:
            parts = 1 + lines.shape[1] * len(loadings) * _CALLS // _CALL_SIZE
            blocks = np.array_split(lines, min(parts, lines.shape[1]), axis=1)
            return np.hstack([self._averaged(block, discounts, effort) for block in blocks])

        cost = _CALLS * (30.0 + 12 * len(loadings))
        return PayoffStage(
            _hand_over.bind(len(loadings)), cost, finish=finish, handed=2 * len(loadings)
        )

    def directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        """Along the gradient of the kinks at the typical prices, by central differences."""
        if self.kink is None:
            return
        nudges = np.exp(_NUDGE * np.eye(len(sizes)))
        gradients = self.gaps(sizes[:, None] * nudges) - self.gaps(sizes[:, None] / nudges)
        signs = np.where(gradients.sum(axis=0) < 0, -1, 1)
        g = (gradients * (signs / (np.abs(gradients).sum(axis=0) + 1e-300))).sum(axis=1)
        yield loadings_along(terms.covariance, g if g.any() else sizes)

    def derivatives(self, loadings: Floats, second_order: bool) -> PayoffStage:
        raise ValueError(_NO_GREEKS)

    def greek_directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        raise ValueError(_NO_GREEKS)


def _moved(terms: Floats, loadings: Floats, x: Floats) -> Floats:
    moved = loadings * x
    np.exp(np.clip(moved, -300, 300, out=moved), out=moved)  # a user may square the prices
    moved *= terms
    return moved


def user_payoff(option: Payoff, today: Today, strikes: Floats) -> UserPayoff:
    dates, assets = option.dates[option.dates > 0], len(today.spots)
    check_size(assets, len(dates), "dates")
    common = np.ones(assets * len(dates)), option.maturity, 1.0, strikes, today.spots, False
    functions = option.function, option.kink
    return UserPayoff(dates, np.arange(assets), *common, *functions, len(dates) < len(option.dates))
