"""The Greeks, each with an error bound.

Nothing is bumped. Preintegration makes the payoff differentiable, so the derivatives pass under the
integral, and are integrated like prices. `models.sensitivities` has the chain rule.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.assembly.problems import problem_of
from engine.bounds.request import Request
from engine.bounds.review import review
from engine.inputs.models import Model
from engine.inputs.options import Option
from engine.integration.method import Method, as_method
from engine.models.sensitivities import GREEKS, Sensitivities
from engine.routes import table
from engine.routes.route import Query
from engine.smoothing.problem import Problem

MAX_ASSETS = 250


@dataclass(frozen=True, eq=False)
class Greeks:
    """Derivatives per unit, each with its absolute error. What was not asked for is None."""

    delta: Floats
    gamma: Floats
    vega: Floats
    delta_error: Floats
    gamma_error: Floats
    vega_error: Floats
    converged: bool
    method: str
    seconds: float
    theta: float | None = None
    rho: float | None = None
    correlation: Floats | None = None
    theta_error: float | None = None
    rho_error: float | None = None
    correlation_error: Floats | None = None
    bounded: bool = True  # as in `Result`


def _checked(which: Any) -> tuple[str, ...]:
    names = list(which) if isinstance(which, Iterable) and not isinstance(which, str) else [which]
    if not names or any(not isinstance(name, str) or name not in GREEKS for name in names):
        raise ValueError(f"which is {which!r:.80}: give some of {', '.join(map(repr, GREEKS))}")
    return tuple(name for name in GREEKS if name in names)


def _unpacked(outputs: Floats, problem: Problem, sensitivities: Sensitivities) -> dict[str, Any]:
    """Each Greek, over all the model's assets."""
    live, size = problem.contract.assets, len(problem.paths.model.spots)
    found: dict[str, Any] = dict.fromkeys(GREEKS)
    for name, part in zip(
        sensitivities.which, np.split(outputs, np.cumsum(sensitivities.sizes)), strict=False
    ):
        if name in ("theta", "rho"):
            found[name] = part.item() + 0.0
        elif name in ("delta", "vega"):
            found[name] = np.zeros(size)
            found[name][live] = part
        else:
            found[name] = matrix = np.zeros((size, size))
            rows, columns = (live[k] for k in np.tril_indices(len(live), -(name != "gamma")))
            matrix[rows, columns] = matrix[columns, rows] = part
    return found


def greeks(
    option: Option,
    model: Model,
    method: str | Method = "auto",
    *,
    which: Iterable[str] | None = None,
    rtol: float = 1e-6,
    atol: float = 0.0,
    points: int | None = None,
    max_points: int | None = None,
    seed: int | None = None,
    threads: int = 1,
) -> Greeks:
    """Some of delta, gamma, vega, theta, rho and correlation. The other settings are `price`'s.

    By default it gives the first three, or under Heston delta. For each, `rtol` is relative to its
    largest entry. Theta is the change in a year as today moves forward. Rho and a curve's vega
    shift all its quotes. A correlation moves with its mirror entry.
    """
    start, chosen = perf_counter(), as_method(method)
    request = Request(rtol, atol, points, max_points, seed, threads)
    problem = problem_of(option, model, chosen.steps)
    names = _checked(problem.paths.usual_greeks if which is None else which)
    if (assets := len(problem.contract.assets)) > MAX_ASSETS:
        raise ValueError(
            f"spots has {assets} entries with a weight: greeks takes up to {MAX_ASSETS}"
        )
    if "theta" in names and not option.maturity:
        raise ValueError("maturity is 0, so no time can pass: leave theta out of `which`")
    sensitivities = problem.paths.sensitivities(names, option.maturity)
    estimate = table.greeks(Query(problem, chosen, request), sensitivities)
    review(estimate)
    errors = _unpacked(estimate.errors, problem, sensitivities)
    return Greeks(
        **_unpacked(estimate.values, problem, sensitivities),
        **{f"{name}_error": error for name, error in errors.items()},
        converged=estimate.met,
        method=estimate.method,
        seconds=perf_counter() - start,
        bounded=estimate.bounded,
    )
