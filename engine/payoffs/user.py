"""A user's payoff, as a Python function of the prices.

The compiled stages only hand the terms over. With a kink function, `integration.lines` takes the
mean along x between the kink's roots, and its own error shows what the kink failed to declare.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from engine.arrays import Floats
from engine.factors.directions import loadings_along
from engine.inputs.options import Payoff
from engine.integration.program import copy_columns
from engine.integration.user_function import checked_call
from engine.kernels.binding import Ref, read, rows
from engine.models.workspace import Workspace, stage
from engine.payoffs.contract import Contract, GaussianTerms, PayoffStage, Today, check_size

_NUDGE = 0.05  # of a log price: wide enough for a kink made of extremes to show several assets
_NO_KINK = (
    "this Payoff has no `kink`, so it cannot be smoothed: give one, or use auto or a method "
    "without smoothing"
)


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

    def payments(self, terms: Floats, discounts: Floats) -> Floats:
        prices, dated = self._prices(terms), discounts[:-1]
        flows = checked_call("payoff", self.function, prices, prices.shape[1])
        if flows.ndim == 1:
            return flows[None] * discounts.item(-1)
        return flows[None] @ (np.append(1.0, dated) if self.begins_today else dated)

    def gaps(self, terms: Floats) -> Floats:
        if self.kink is None:
            raise ValueError(_NO_KINK)
        prices = self._prices(terms)
        return checked_call("kink", self.kink, prices, None).reshape(len(prices), -1)

    @property
    def has_gaps(self) -> bool:
        return self.kink is not None

    @property
    def sees_spots(self) -> bool:
        return self.begins_today

    def on_spots(self, ratios: Floats) -> "UserPayoff":
        return replace(self, today=self.today * ratios)

    def raw(self) -> PayoffStage:
        terms = len(self.coefficients)
        return PayoffStage(_hand_over.bind(terms), 30.0 + 6 * terms, handed=terms)

    def along(self, loadings: Floats) -> PayoffStage:
        """The stage hands the loadings over too. Its cost is that of one call along x."""
        if self.kink is None:
            raise ValueError(_NO_KINK)
        terms = len(loadings)
        return PayoffStage(_hand_over.bind(terms), 50.0 + 12 * terms, handed=2 * terms)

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
        raise NotImplementedError("its Greeks come from its values, in `assembly.payoff_greeks`")


def user_payoff(option: Payoff, today: Today, strikes: Floats) -> UserPayoff:
    dates, assets = option.dates[option.dates > 0], len(today.spots)
    check_size(assets, len(dates), "dates")
    common = np.ones(assets * len(dates)), option.maturity, 1.0, strikes, today.spots, False
    functions = option.function, option.kink
    return UserPayoff(dates, np.arange(assets), *common, *functions, len(dates) < len(option.dates))
