"""The mean of any function of normal or uniform variables, by the integrators that price options.

Nothing is known of the function, so `auto` searches it for kinks and hidden interactions, and
believes a sparse grid only if a sampler agrees too.
"""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import Any

from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request, separate
from engine.bounds.review import review
from engine.bounds.smoothness import BLACK_BOX_ROUGHNESS
from engine.integration.automatic import Candidate, run_auto
from engine.integration.integrand import Integrand
from engine.integration.laws.normal import NORMAL
from engine.integration.laws.uniform import UNIFORM
from engine.integration.method import Method, plain_method
from engine.integration.named import run_named
from engine.integration.result import result_of
from engine.integration.user_function import checked_call, name_of
from engine.validation import MAX_VARIABLES, flag, whole

DOMAINS = {"normal": NORMAL, "unit": UNIFORM}
MAX_OUTPUTS = 1000


class _HasColumns(Exception):
    """A function that was taken to have one output has returned this many columns."""


def user_integrand(
    f: Any, variables: Any, domain: Any, smooth: Any = False, columns: int | None = 0
) -> Integrand:
    """The function as an integrand. Unless it is `smooth`, it may be rough and hide rare events.

    `columns` is 0 for one that returns a vector, and None if that is not known yet.
    """
    if not callable(f):
        raise ValueError(f"f is {f!r:.60}: give a function of an array of points")
    if (variables := whole("variables", variables, 1)) > MAX_VARIABLES:
        raise ValueError(f"variables is {variables:,}: give at most {MAX_VARIABLES:,}")
    if not isinstance(domain, str) or domain not in DOMAINS:
        raise ValueError(f"domain is {domain!r:.60}: give 'normal' or 'unit'")
    law, smooth, outputs = DOMAINS[domain], flag("smooth", smooth), columns or 1

    def values(z: Floats, _: Floats) -> Floats:
        found = checked_call("integrand", f, law.quantile(z).T, columns)
        if columns is None and found.ndim == 2:
            raise _HasColumns(found.shape[1])
        if columns and found.ndim == 1:
            raise ValueError(f"{name_of('integrand', f)} returned columns at first, and then none")
        return found.reshape(-1, outputs).T

    return Integrand(
        code=values,
        variables=variables,
        groups=separate(outputs),
        cost=30.0 + 6 * variables + 10 * outputs,
        common_law=law,
        smooth=smooth,
        prone_to_rare_events=not smooth,
        black_box=True,
        roughness=BLACK_BOX_ROUGHNESS,
    )


def _mean(integrand: Integrand, method: Method, request: Request) -> Estimate:
    if method.integrator == "auto":
        return run_auto([Candidate(integrand, "", True, True)], request, method.grid)
    return run_named(integrand, method, request)


def integrate(
    f: Callable[[Floats], ArrayLike],
    variables: int,
    method: str | Method = "auto",
    *,
    domain: str = "normal",
    smooth: bool = False,
    rtol: float = 1e-6,
    atol: float = 0.0,
    points: int | None = None,
    max_points: int | None = None,
    seed: int | None = None,
) -> Any:
    """The mean of a function of independent normal or uniform variables, with an error bound.

    Parameters
    ----------
    f : callable
        Gets an array of shape (points, variables). Returns one of shape (points,), or of shape
        (points, k) for up to 1,000 outputs.
    variables : int
        How many it takes.
    method : str or Method, default "auto"
        "auto", or an integrator alone: MC, QMC, RQMC, SG or aSG.
    domain : {"normal", "unit"}, default "normal"
        The variables are standard normal, or uniform inside the open unit cube. There the sparse
        grids have Gauss-Patterson rules.
    smooth : bool, default False
        Your word that f has no kink, jump or spike. The checks for those are then left out, so the
        bound does not cover any.
    rtol, atol, points, max_points, seed
        As in `price`. The default budget assumes that f is as cheap as a line of NumPy.

    Returns
    -------
    Result or list of Result
        As from `price`. With k outputs there is one for each, to its own tolerance, and all come
        from the same points.

    Examples
    --------
    >>> import numpy as np
    >>> from engine import integrate
    >>> result = integrate(lambda z: np.exp(z.sum(axis=1) / 2), variables=2)
    >>> round(result.value, 4)  # exp(1/4)
    1.284
    >>> moments = integrate(lambda u: u ** [1, 2, 3], 1, domain="unit", smooth=True)
    >>> [round(one.value, 4) for one in moments]
    [0.5, 0.3333, 0.25]
    """
    start, request = perf_counter(), Request(rtol, atol, points, max_points, seed)
    chosen, columns = plain_method(method, sized=bool(points)), 0
    try:  # the first block of points shows whether f has columns, so none is spent on asking
        estimate = _mean(user_integrand(f, variables, domain, smooth, None), chosen, request)
    except _HasColumns as found:
        (columns,) = found.args
    if columns > MAX_OUTPUTS:
        raise ValueError(
            f"{name_of('integrand', f)} returned {columns:,} columns: give at most {MAX_OUTPUTS:,}"
        )
    if columns:
        estimate = _mean(user_integrand(f, variables, domain, smooth, columns), chosen, request)
    review(estimate, request, [f"column {k}" for k in range(columns)], "f")
    seconds = perf_counter() - start
    results = [result_of(estimate, k, seconds) for k in range(columns or 1)]
    return results if columns else results[0]
