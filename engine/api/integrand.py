"""What lies behind a price, for those who bring an integration rule of their own."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

from engine.api.integrate import user_integrand
from engine.arrays import Floats
from engine.assembly.integrands import integrand_of
from engine.assembly.named import named_integrand
from engine.assembly.problems import problem_of
from engine.bounds.request import NINE_DIGITS
from engine.inputs.models import Model
from engine.inputs.options import Option
from engine.integration.integrand import Integrand
from engine.integration.method import SMOOTHINGS, Method
from engine.smoothing.numerical import preintegrations


def integrand(
    option: Option | Callable[..., Any],
    model: Model | int,
    smoothing: str | Method | None = "auto",
    *,
    domain: str = "normal",
) -> Integrand:
    """The function of independent standard normal variables whose mean is the price.

    Parameters
    ----------
    option, model
        As in `price`. They may also be the `f` and `variables` of `integrate`, so that one method
        of a study serves every problem.
    smoothing : {"auto", "CS", "CS2", "NS", None} or Method, default "auto"
        "auto" is NS where that applies, and otherwise none. Of a `Method`, the smoothing and the
        settings are used.
    domain : {"normal", "unit"}, default "normal"
        That of a plain `f`. The function that is returned takes normal variables in either case.

    Returns
    -------
    callable
        Gets an array of shape (points, variables), and returns one of shape (points,). Its
        attribute `variables` says how many it takes.

    Examples
    --------
    >>> import numpy as np
    >>> from engine import Basket, BlackScholes, integrand
    >>> model = BlackScholes([95, 100, 110], [0.2, 0.25, 0.3], correlation=0.4, rate=0.03)
    >>> f = integrand(Basket(100, 1), model, "CS")
    >>> f.variables, f(np.zeros((5, f.variables))).shape
    (2, (5,))
    """
    if callable(option):
        if smoothing not in (None, "auto"):
            raise ValueError(
                f"smoothing is {smoothing!r}, but a plain function has none: give None"
            )
        return user_integrand(option, model, domain)
    if domain != "normal":
        raise ValueError(f"domain is {domain!r:.60}, but only a plain function has one: remove it")
    model = cast(Model, model)
    if not isinstance(smoothing, Method):
        if smoothing not in (None, "auto", *SMOOTHINGS):
            raise ValueError(f"smoothing is {smoothing!r}: give None, 'auto', 'CS', 'CS2' or 'NS'")
        names = {None: "MC", "auto": "auto"}
        smoothing = Method(names.get(smoothing, f"MC+{smoothing}"))
    problem = problem_of(option, model, smoothing.steps)
    if smoothing.integrator == "auto" and problem.paths.black_box:
        smoothing = Method("MC+NS" if problem.contract.has_gaps else "MC")
    automatic = smoothing.integrator == "auto" and len(problem.weights)
    if automatic and (smoothed := next(preintegrations(problem), None)):
        return integrand_of(problem, smoothed, False)
    return named_integrand(problem, smoothing, NINE_DIGITS, False)


def covariance(option: Option, model: Model) -> Floats:
    """The covariance of the log prices that an option depends on, as CS factorises it.

    Parameters
    ----------
    option, model
        As in `price`.

    Returns
    -------
    ndarray, shape (terms, terms)
        A row for each future date and each asset that has a weight, dates outermost.

    Examples
    --------
    >>> from engine import Asian, BlackScholes, covariance
    >>> covariance(Asian(100, fixings=[1, 2]), BlackScholes(100, 0.5, 1)).tolist()
    [[0.25, 0.25], [0.25, 0.5]]
    """
    if (paths := problem_of(option, model).paths).black_box:
        raise ValueError("model is a Process, whose covariance only its own function knows")
    return paths.covariance
