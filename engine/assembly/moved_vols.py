"""Vega under a model whose volatility today moves its whole paths, as Heston's does.

No chain rule reaches that through a payoff's derivatives. So the preintegrated price is taken on
shared points with each volatility moved, along one and the same direction, and differenced. That
asks of a contract only its price. The other Greeks keep their derivatives, in the same integrand,
so that every route and level treats vega as one more output.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.assembly.derivatives import differentiated, greek_outputs
from engine.assembly.integrands import PriceGuard, has_heavy_tail, integrand_of, price_outputs
from engine.assembly.stencil import shortened, stencil, trial_points
from engine.bounds.differences import bias_of_differences, wide_step
from engine.bounds.request import Request, separate
from engine.integration.combination import combination
from engine.integration.integrand import Integrand
from engine.models.sensitivities import MovedVols, Sensitivities
from engine.smoothing.problem import Problem, Smoothed


@dataclass(eq=False)
class _VegaGuard(PriceGuard):
    """After the Greeks and the price comes each vega plus its check."""

    vegas: Integers  # their places among the Greeks
    gains: Floats  # at least the sum of the sizes of each one's weights

    def floor(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        count, errors = len(self.outputs.exposure), errors.copy()
        checked = values[None, count + 1 : count + 1 + len(self.vegas)]
        errors[self.vegas] += bias_of_differences(
            values[self.vegas], checked, self.gains * abs(values[count])
        )
        return PriceGuard.floor(self, values, errors)


def _unmoved(
    problem: Problem,
    smoothed: Smoothed,
    sensitivities: Sensitivities,
    bounded: bool,
    plus: Problem | None,
) -> Integrand:
    """The Greeks other than vega, and then the price."""
    if others := tuple(name for name in sensitivities.which if name != "vega"):
        smoothed, outputs = differentiated(
            problem, smoothed, replace(sensitivities, which=others), plus
        )
    else:
        known = greek_outputs(problem, sensitivities, plus).known[-1:]
        outputs = price_outputs(1)._replace(known=known)
    return integrand_of(problem, smoothed, bounded, outputs)


def _vega(
    problem: Problem, smoothed: Smoothed, moved: MovedVols, asset: int, step: float
) -> Integrand:
    """One asset's vega, that plus its check, and the same two of each of its control variates."""
    vol = moved.vols.item(asset)
    found, parts = stencil(np.array([[-1, 0]]), np.array([step * vol]), sizes=3), []
    for move in found.moves[:, 0].tolist():
        paths, controlled = moved.paths(problem.paths, asset, vol + move)
        on_paths = smoothed._replace(construction=paths.by_bridge(smoothed.loadings))
        parts.append(controlled(integrand_of(problem, on_paths, bounded=False)))
    weights = np.vstack([found.weights, found.weights + found.checks[0]])
    each = np.eye(len(parts[0].groups))
    means = weights @ [part.control_means for part in parts]
    return replace(
        combination(parts, [np.kron(each, column[:, None]) for column in weights.T]),
        groups=separate(2 * len(each)),
        control_means=means.T.ravel(),
    )


def _step(problem: Problem, smoothed: Smoothed, moved: MovedVols, request: Request) -> float:
    """As a share of each volatility. It is the same on each level of a hierarchy."""
    coarsest, live = replace(problem, paths=problem.paths.coarsest()), np.flatnonzero(moved.vols)

    def pilot(step: float) -> tuple[Floats, Floats]:
        parts = [_vega(coarsest, smoothed, moved, asset, step) for asset in live.tolist()]
        z = trial_points(parts[0].variables, sum(part.cost for part in parts))
        values, checked = np.stack([part.at(z)[:, :2].T for part in parts], axis=-1)
        return values, checked - values

    step = wide_step(request, noisy=True)
    return shortened(step, pilot, 0 * live, request) if len(live) else step


def _with_vega(
    problem: Problem,
    smoothed: Smoothed,
    sensitivities: Sensitivities,
    bounded: bool,
    request: Request,
    plus: Problem | None,
) -> Integrand:
    """The Greeks, the price, the checked vegas, any gross forward, and the vegas' controls."""
    moved, outputs = sensitivities.moved_vols, greek_outputs(problem, sensitivities, plus)
    assert moved
    step = _step(problem, smoothed, moved, request)
    live = np.flatnonzero(moved.vols)  # a price is even in each, so the others' vegas are 0
    parts = [_vega(problem, smoothed, moved, asset, step) for asset in live.tolist()]
    unmoved = _unmoved(problem, smoothed, sensitivities, bounded, plus)
    checks_forward = bounded and has_heavy_tail(problem, smoothed.loadings)
    count, means = len(outputs.exposure), np.ravel([part.control_means for part in parts])
    vegas = np.flatnonzero(np.repeat(sensitivities.which, sensitivities.sizes) == "vega")
    checked, own = count + 1 + np.arange(len(vegas)), count + 1 + len(vegas) + checks_forward
    controls = np.arange(own, own + len(means)).reshape(len(parts), -1 if parts else 0)
    places = [
        *np.column_stack([vegas[live], checked[live], controls]),
        np.setdiff1d(np.arange(own), [vegas, checked]),
    ]
    rows = np.arange(own + len(means))[:, None]
    gains = np.divide(2, step * moved.vols, out=np.zeros(len(vegas)), where=moved.vols > 0)
    return replace(
        combination([*parts, unmoved], [1.0 * (rows == one) for one in places]),
        groups=np.append(outputs.groups, outputs.groups[-1] + 1 + np.arange(len(rows) - count - 1)),
        diagnostics=own - count,
        floors=outputs.floors,
        guard=_VegaGuard(problem, smoothed, outputs, checks_forward, vegas, gains),
        control_means=means,
    )


def greek_integrand(
    problem: Problem,
    smoothed: Smoothed,
    sensitivities: Sensitivities,
    bounded: bool,
    request: Request,
    plus: Problem | None = None,
) -> Integrand:
    """Of a built-in contract. `bounded` is as in `integrand_of`, and `plus` in `differentiated`."""
    if sensitivities.moved_vols:
        return _with_vega(problem, smoothed, sensitivities, bounded, request, plus)
    smoothed, outputs = differentiated(problem, smoothed, sensitivities, plus)
    return integrand_of(problem, smoothed, bounded, outputs)
