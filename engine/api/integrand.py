"""What lies behind a price, for those who bring an integration rule of their own."""

from collections.abc import Callable
from typing import Any, cast

from engine.api.integrate import user_integrand
from engine.arrays import Floats
from engine.assembly.integrands import integrand_of
from engine.assembly.problems import problem_of
from engine.inputs.models import Model
from engine.inputs.options import Option
from engine.integration.integrand import Integrand
from engine.integration.method import SMOOTHINGS, Method
from engine.smoothing.kinds import smooth
from engine.smoothing.numerical import preintegrations


def integrand(
    option: Option | Callable[..., Any], model: Model | int, smoothing: str | Method | None = "auto"
) -> Integrand:
    """The function f of `f.variables` standard normal variables whose mean is the price.

    `smoothing` is None, "CS", "CS2" or "NS", or a `Method` whose smoothing and settings to use.
    "auto" is NS where that applies, and otherwise none. In place of an option and a model it takes
    the f and `variables` of `integrate`, so that one method of a study serves every problem.
    """
    if callable(option):
        if smoothing not in (None, "auto"):
            raise ValueError(
                f"smoothing is {smoothing!r}, but a plain function has none: give None"
            )
        return user_integrand(option, model)
    model = cast(Model, model)
    if not isinstance(smoothing, Method):
        if smoothing not in (None, "auto", *SMOOTHINGS):
            raise ValueError(f"smoothing is {smoothing!r}: give None, 'auto', 'CS', 'CS2' or 'NS'")
        names = {None: "MC", "auto": "auto"}
        smoothing = Method(names.get(smoothing, f"MC+{smoothing}"))
    problem = problem_of(option, model, smoothing.steps)
    automatic = smoothing.integrator == "auto" and len(problem.weights)
    smoothed = next(preintegrations(problem), None) if automatic else None
    return integrand_of(problem, smoothed or smooth(problem, smoothing), False)


def covariance(option: Option, model: Model) -> Floats:
    """Of the log prices that the option depends on, as CS factorises it.

    It has a row for each future date and each asset that has a weight, dates outermost.
    """
    return problem_of(option, model).paths.covariance
