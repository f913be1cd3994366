"""The integrand that a method's name asks for: that smoothing, of the prices or of the Greeks."""

from functools import partial

from engine.assembly.derivatives import greek_smoothings
from engine.assembly.integrands import integrand_of
from engine.assembly.moved_vols import greek_integrand
from engine.assembly.payoff_greeks.choice import greek_candidates
from engine.assembly.simulated.differences import spot_differences
from engine.assembly.simulated.direction import rotation
from engine.assembly.simulated.prices import price_integrand
from engine.bounds.request import Request
from engine.integration.integrand import Integrand
from engine.integration.method import Method
from engine.models.sensitivities import Sensitivities
from engine.smoothing.kinds import smooth
from engine.smoothing.problem import Problem


def simulated_integrand(
    problem: Problem, method: Method, request: Request, sensitivities: Sensitivities | None
) -> Integrand:
    """For paths that are a black box."""
    if method.smoothing in ("CS", "CS2") or method.accelerator == "MCV":
        cure = method.integrator + "+NS" * problem.contract.has_gaps
        raise ValueError(
            f"method {method.name!r} needs a Gaussian factor, and a Process has none: use {cure!r}"
        )
    if method.factor:
        raise ValueError(f"factor is {method.factor!r}, but a Process takes none")
    if problem.paths.coarsest().time_steps == problem.paths.time_steps:  # once for all levels
        problem.paths.simulator().check_repeatable()
    turn = rotation(problem, method.direction) if method.smoothing else None
    if sensitivities:
        return spot_differences(problem, turn, sensitivities, request)
    return price_integrand(problem, turn, request)


def _is_plain_ns(method: Method) -> bool:
    return method.smoothing == "NS" and method.direction is None


def _require_greeks(problem: Problem, method: Method) -> None:
    if problem.paths.black_box or problem.contract.black_box:
        if not method.accelerator:
            return
        plain = method.integrator + "+NS" * problem.contract.has_gaps
        raise ValueError(f"method {method.name!r} cannot give these Greeks: use {plain!r}")
    if (
        not method.smoothing
        or method.accelerator not in (None, "MCV")
        or not (problem.contract.smooths_fully or _is_plain_ns(method))
    ):
        raise ValueError(
            f"method {method.name!r} cannot give these Greeks: they need a smoothing and no "
            "accelerator but MCV, and for an extreme, a barrier or a note NS in its own direction; "
            f"use '{method.integrator}+NS'"
        )


def named_integrand(
    problem: Problem,
    method: Method,
    request: Request,
    bounded: bool,
    sensitivities: Sensitivities | None = None,
) -> Integrand:
    """`bounded` and `request` are as in `integrand_of`. `sensitivities` ask for the Greeks."""
    if sensitivities:
        _require_greeks(problem, method)
    if problem.paths.black_box and len(problem.weights):
        return simulated_integrand(problem, method, request, sensitivities)
    if not sensitivities:
        return integrand_of(problem, smooth(problem, method), bounded, request=request)
    if problem.contract.black_box:
        smoothing = partial(smooth, method=method)
        return next(greek_candidates(problem, sensitivities, request, smoothing)).integrand
    smoothed = next(greek_smoothings(problem)) if _is_plain_ns(method) else smooth(problem, method)
    return greek_integrand(problem, smoothed, sensitivities, bounded, request)
