"""The mean of any function of standard normal variables, by the integrators that price options.

Nothing is known of the function, so `auto` searches it for kinks and hidden interactions, and
believes a sparse grid only if a sampler agrees too.
"""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import Any

from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.bounds.request import Request, separate
from engine.bounds.review import review
from engine.bounds.smoothness import BLACK_BOX_ROUGHNESS
from engine.integration.automatic import Candidate, run_auto
from engine.integration.integrand import Integrand
from engine.integration.method import Method, as_method
from engine.integration.named import run_named
from engine.integration.result import Result, result_of
from engine.integration.user_function import checked_call
from engine.validation import MAX_VARIABLES, whole


def user_integrand(f: Any, variables: Any) -> Integrand:
    """The function as an integrand that is assumed to be rough, and to hide rare events."""
    if not callable(f):
        raise ValueError(f"f is {f!r:.60}: give a function of an array of points")
    if (variables := whole("variables", variables, 1)) > MAX_VARIABLES:
        raise ValueError(f"variables is {variables:,}: give at most {MAX_VARIABLES:,}")
    return Integrand(
        code=lambda z, _: checked_call("integrand", f, z.T)[None],
        variables=variables,
        groups=separate(1),
        cost=40.0 + 6 * variables,
        prone_to_rare_events=True,
        black_box=True,
        roughness=BLACK_BOX_ROUGHNESS,
    )


def integrate(
    f: Callable[[Floats], ArrayLike],
    variables: int,
    method: str | Method = "auto",
    *,
    rtol: float = 1e-6,
    atol: float = 0.0,
    points: int | None = None,
    max_points: int | None = None,
    seed: int | None = None,
) -> Result:
    """The mean of a function of independent standard normal variables, with an error bound.

    Parameters
    ----------
    f : callable
        Gets an array of shape (points, variables), and returns one of shape (points,).
    variables : int
        How many it takes.
    method : str or Method, default "auto"
        "auto", or an integrator alone: MC, QMC, RQMC, SG or aSG.
    rtol, atol, points, max_points, seed
        As in `price`. The default budget assumes that f is as cheap as a line of NumPy.

    Returns
    -------
    Result
        As from `price`.

    Examples
    --------
    >>> import numpy as np
    >>> from engine import integrate
    >>> result = integrate(lambda z: np.exp(z.sum(axis=1) / 2), variables=2)
    >>> round(result.value, 4)  # exp(1/4)
    1.284
    """
    start, chosen = perf_counter(), as_method(method)
    request = Request(rtol, atol, points, max_points, seed)
    integrand = user_integrand(f, variables)
    for part in filter(None, (chosen.smoothing, chosen.factor, chosen.steps and "steps")):
        raise ValueError(
            f"method {chosen.name!r}: {part} needs a model and a payoff, and f is a plain "
            f"function; use '{chosen.integrator}'"
        )
    if chosen.integrator == "auto":
        estimate = run_auto([Candidate(integrand, "", True, True)], request, chosen.grid)
    else:
        estimate = run_named(integrand, chosen, request)
    review(estimate, request)
    return result_of(estimate, 0, perf_counter() - start)
