"""The Greeks, each with an error bound.

Preintegration makes a built-in payoff differentiable, so the derivatives pass under the integral,
and are integrated like prices. `models.sensitivities` has the chain rule. A user's payoff or model,
and a sampled vega under Heston, take weights or differences instead, with any bias in the bound.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from engine import notebook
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
from engine.validation import Labels

if TYPE_CHECKING:
    import xarray

MAX_ASSETS = 250
_ROWS_SHOWN = 60  # in a notebook


@dataclass(frozen=True, eq=False)
class Greeks:
    """Derivatives of a price, per unit and with absolute errors. What was not asked for is None.

    Attributes
    ----------
    delta, delta_error : ndarray, shape (d,)
        In each spot.
    gamma, gamma_error : ndarray, shape (d, d)
        In each pair of spots.
    vega, vega_error : ndarray, shape (d,)
        In each volatility, so that 1% is 0.01; or in all quotes of its curve. Under Heston it is
        in the root of each of today's `variances`.
    theta, theta_error : float
        The change in a year, as today moves forward.
    rho, rho_error : float
        In the rate, or in all quotes of its curve.
    correlation, correlation_error : ndarray, shape (d, d)
        In each entry, moved together with its mirror entry.
    converged : bool
        Whether every error meets its tolerance.
    method, seconds, bounded
        As in `Result`.
    labels : tuple or None
        The model's names for its assets, in the order of the arrays.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, greeks
    >>> found = greeks(Basket(100, 1), BlackScholes(100, 0.2, 1), which=["vega"])
    >>> found.vega.round(3).tolist(), found.delta
    ([39.695], None)
    """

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
    bounded: bool = True
    labels: Labels | None = None

    def _found(self) -> dict[str, tuple[Floats, Floats]]:
        """Each Greek that was asked for, with its error."""
        return {
            name: (np.array(getattr(self, name)), np.array(getattr(self, f"{name}_error")))
            for name in GREEKS
            if getattr(self, name) is not None
        }

    def to_xarray(self) -> xarray.Dataset:
        """The Greeks and their errors as variables, over the dimensions `asset` and `other`.

        Both have the model's labels, if it has any. The other fields become attributes.
        """
        import xarray

        axes = "asset", "other"
        data = xarray.Dataset(attrs={"method": self.method, "seconds": self.seconds})
        data.attrs |= {"converged": int(self.converged), "bounded": int(self.bounded)}  # for netCDF
        for name, (values, errors) in self._found().items():
            data[name], data[f"{name}_error"] = ((axes[: x.ndim], x) for x in (values, errors))
        if self.labels is None:
            return data
        labels = np.fromiter(self.labels, object)  # which keeps a tuple as one label
        return data.assign_coords({axis: labels for axis in axes if axis in data.dims})

    def _repr_html_(self) -> str:
        """By asset, with the diagonal of gamma, and then what belongs to no single asset."""
        found = self._found()
        columns = {
            name: list(map(notebook.with_error, *(np.diag(x) if x.ndim > 1 else x for x in pair)))
            for name, pair in found.items()
            if name in ("delta", "gamma", "vega")
        }
        assets = self.labels or range(max(map(len, columns.values()), default=0))
        rows = list(zip(assets, *columns.values(), strict=True)) if columns else []
        facts = {
            name: notebook.with_error(*map(float, x)) for name, x in found.items() if not x[0].ndim
        }
        facts |= {"status": notebook.verdict(self.converged, self.bounded), "method": self.method}
        if len(rows) > _ROWS_SHOWN or found.keys() & {"gamma", "correlation"}:
            facts["more"] = "to_xarray() has every asset and pair"
        by_asset = notebook.table(["asset", *columns], rows[:_ROWS_SHOWN]) if rows else ""
        return by_asset + notebook.table((), facts.items())


def _checked(which: Any) -> tuple[str, ...]:
    names = list(which) if isinstance(which, Iterable) and not isinstance(which, str) else [which]
    if not names or any(not isinstance(name, str) or name not in GREEKS for name in names):
        raise ValueError(f"which is {which!r:.80}: give some of {', '.join(map(repr, GREEKS))}")
    return tuple(name for name in GREEKS if name in names)


def _unpacked(outputs: Floats, problem: Problem, sensitivities: Sensitivities) -> dict[str, Any]:
    """Each Greek, over all the model's assets."""
    live, size = problem.paths.sensitive_assets, len(problem.paths.model.spots)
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
    """Derivatives of an option's price, each with an error bound.

    Parameters
    ----------
    option, model
        As in `price`. A `Payoff`'s date of 0 moves with the spots, and nothing else in it does.
    method : str or Method, default "auto"
        A named one needs a smoothing, and no accelerator but MCV. A `Payoff` or a `Process` needs
        no smoothing, and takes no accelerator.
    which : iterable of str, optional
        Some of "delta", "gamma", "vega", "theta", "rho" and "correlation". The default is the first
        three. Heston has delta, gamma, vega and rho, and gives delta by default. A `Process` has
        delta and gamma.
    rtol, atol : float, default 1e-6 and 0
        For each Greek, `rtol` is relative to its largest entry. Ask for about 1e-2 of a `Payoff`,
        of a `Process`, and of what takes time steps under Heston.
    points, max_points, seed, threads
        As in `price`.

    Returns
    -------
    Greeks
        With an entry for each of the model's assets. The errors include the bias of any time steps
        and of any differences.

    Raises
    ------
    ValueError
        If a Greek does not exist or cannot be bounded, as at the money at expiry.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, greeks
    >>> found = greeks(Basket(100, 1), BlackScholes(100, 0.2, 1))
    >>> found.delta.round(4).tolist(), found.gamma.round(4).tolist()
    ([0.5398], [[0.0198]])
    """
    start, chosen = perf_counter(), as_method(method)
    request = Request(rtol, atol, points, max_points, seed, threads)
    problem = problem_of(option, model, chosen.steps)
    names = _checked(problem.paths.usual_greeks if which is None else which)
    if (assets := len(problem.paths.sensitive_assets)) > MAX_ASSETS:
        raise ValueError(
            f"spots has {assets} entries with a weight: greeks takes up to {MAX_ASSETS}"
        )
    if "theta" in names and not option.maturity:
        raise ValueError("maturity is 0, so no time can pass: leave theta out of `which`")
    sensitivities = problem.paths.sensitivities(names, problem.contract.maturity)
    estimate = table.greeks(Query(problem, chosen, request), sensitivities)
    review(estimate, request, np.repeat(names, sensitivities.sizes).tolist())
    errors = _unpacked(estimate.errors, problem, sensitivities)
    return Greeks(
        **_unpacked(estimate.values, problem, sensitivities),
        **{f"{name}_error": error for name, error in errors.items()},
        converged=estimate.met,
        method=estimate.method,
        seconds=perf_counter() - start,
        bounded=estimate.bounded,
        labels=model.labels,
    )
