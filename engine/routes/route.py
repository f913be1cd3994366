"""What a route is: one way to price, which says when it applies and what it can give.

A route is a module that ends with `ROUTE = Route(...)`, and a line in `table.ROUTES`. It writes
no error itself. Its `Estimate` comes from an integrator in `engine.integration`, or for a formula
without rules from `closed_form`, and the table then passes it to the judge.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.integration.method import Method
from engine.models.sensitivities import Sensitivities
from engine.smoothing.problem import Problem


class Query(NamedTuple):
    """What the caller wants: this problem, by this method, to this tolerance."""

    problem: Problem
    method: Method
    request: Request

    @property
    def names_method(self) -> bool:
        """Whether the caller chose the method, and did not leave it to `auto`."""
        return self.method.integrator != "auto"


Pricer = Callable[[Query], Estimate]


@dataclass(frozen=True)
class Route:
    """Each function that it has may still return None, to leave the query to the later routes."""

    applies: Callable[[Query], bool]
    # A discounted price for each of `problem.contract.strikes`. A short ladder comes here too.
    prices: Callable[[Query], Estimate | None] | None = None
    # The discounted outputs of `Sensitivities.apply`, for the contract's one strike
    greeks: Callable[[Query, Sensitivities], Estimate | None] | None = None
    # As `prices`, for more strikes than can share their points. It gets the table's own `prices`.
    long_ladder: Callable[[Query, Pricer], Estimate | None] | None = None
    # Whether it is also tried when the caller names a method. Most routes serve `auto` alone.
    for_named_methods: bool = False
    # The fast path takes a `Basket` under `BlackScholes` before a `Problem` is built, and so before
    # `applies` is asked. A route that wants some of those from `auto` must claim them here, by
    # a function of the option and the model.
    claims_plain_basket: Callable[[Any, Any], bool] | None = None
