"""A user's payoff, as a Python function of the prices.

With a kink function, the mean along x is taken by quadrature, on panels that end at the kink's
roots. Two Gauss rules share the panels, and their difference shows what the kink failed to declare.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from engine.arrays import Floats, Integers
from engine.factors.directions import loadings_along
from engine.inputs.options import Payoff
from engine.integration.program import copy_columns
from engine.integration.user_function import checked_call
from engine.kernels.binding import Ref, read, rows
from engine.models.workspace import Workspace, stage
from engine.payoffs.contract import Contract, GaussianTerms, PayoffStage, Today, check_size

_REACH = 8.5  # of x, plus twice the largest loading, since a payoff may grow like a square
_PANELS, _SCAN = 6, 3  # ten nodes give twelve digits on such a panel; each is scanned in parts
_COARSE, _FINE = (np.polynomial.legendre.leggauss(size) for size in (10, 11))
_NODES = np.append(_COARSE[0], _FINE[0])
_WEIGHTS = np.array([np.append(0 * _COARSE[1], _FINE[1]), np.append(-_COARSE[1], _FINE[1])])
_OUTERMOST = 0.99  # of the reach: the last node or two on either side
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


def _refined(gap: Callable[[Integers, Floats], Floats], ends: Floats, gaps: Floats) -> Floats:
    """The root in each bracket, by false position with the rule of Anderson and Bjorck."""
    (a, b), (at_a, at_b), open_ = ends, gaps, np.arange(ends.shape[1])
    roots: Floats = b.copy()
    for turn in range(60):
        if not len(open_):
            break
        # A smooth kink has long settled by now, so what is left is halved.
        x = b - at_b * (b - a) / (at_b - at_a) if turn < 12 else (a + b) / 2
        at_x = gap(open_, x)
        crossed = (at_x > 0) != (at_b > 0)
        damping = 1 - at_x / np.where(at_b == 0, 1, at_b)
        at_a = np.where(crossed, at_b, at_a * np.where(damping > 0, damping, 0.5))
        a, roots[open_] = np.where(crossed, b, a), x
        going = (np.abs(x - b) > 1e-12) & (at_x != 0)
        a, b, at_a, at_b, open_ = (one[going] for one in (a, x, at_a, at_x, open_))
    return roots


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

    def _cuts(self, terms: Floats, loadings: Floats, scan: Floats) -> tuple[Integers, Floats]:
        """Each root of a kink, and the point that it belongs to."""
        gaps = self.gaps(_moved(terms[..., None], loadings[..., None], scan)).reshape(
            *scan.shape, -1
        )
        point, part, kink = np.nonzero((gaps[:, 1:] > 0) != (gaps[:, :-1] > 0))

        def gap(chosen: Integers, x: Floats) -> Floats:
            found = self.gaps(_moved(terms[:, point[chosen]], loadings[:, point[chosen]], x))
            return found[np.arange(len(x)), kink[chosen]]

        sides = np.array([part, part + 1])
        return point, _refined(gap, scan[point, sides], gaps[point, sides, kink])

    def _averaged(self, lines: Floats, discounts: Floats) -> Floats:
        """The mean over x, and that plus its own error."""
        terms, loadings = np.split(lines, 2)
        count, reach = terms.shape[1], np.minimum(_REACH + 2 * np.abs(loadings).max(axis=0), 38)
        scan = reach[:, None] * np.linspace(-1, 1, _PANELS * _SCAN + 1)
        points, roots = self._cuts(terms, loadings, scan)
        owners = np.append(np.arange(count).repeat(_PANELS + 1), points)
        cuts = np.append(scan[:, ::_SCAN], roots)
        order = np.lexsort((cuts, owners))
        owners, cuts = owners[order], cuts[order]
        starts = np.flatnonzero(owners[1:] == owners[:-1])
        owners, halves = owners[starts], (cuts[starts + 1] - cuts[starts]) / 2
        x = (cuts[starts] + halves)[:, None] + halves[:, None] * _NODES
        paid = self._paid(_moved(terms[:, owners, None], loadings[:, owners, None], x), discounts)
        heights = paid.reshape(x.shape) * np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi)
        areas, differences = _WEIGHTS @ heights.T * halves
        # What lies beyond the reach is about as large as the outermost heights.
        beyond = (np.abs(heights) * (np.abs(x) > _OUTERMOST * reach[owners, None])).max(axis=1)
        means = np.bincount(owners, areas, count)
        return np.array([means, means + np.bincount(owners, np.abs(differences) + beyond, count)])

    def raw(self) -> PayoffStage:
        def finish(terms: Floats, discounts: Floats) -> Floats:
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

        def finish(lines: Floats, discounts: Floats) -> Floats:
            parts = 1 + lines.shape[1] * len(loadings) * _CALLS // _CALL_SIZE
            blocks = np.array_split(lines, min(parts, lines.shape[1]), axis=1)
            return np.hstack([self._averaged(block, discounts) for block in blocks])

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
