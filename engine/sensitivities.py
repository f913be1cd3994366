"""The Greeks, integrated like a price from the derivatives of the smoothed integrand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from engine import auto
from engine.arrays import Floats
from engine.gaussian_sum import GaussianSum, gaussian_sum
from engine.method import Method, as_method
from engine.models import Model
from engine.options import Option
from engine.pricing import integrate, review
from engine.result import Estimate, Request
from engine.smoothed import ROUNDING, Integrand, Outputs, Smoothed
from engine.smoothing import derivatives, numerical, smooth
from engine.smoothing.roots import root_chain

MAX_ASSETS = 250


@dataclass(frozen=True, eq=False)
class Greeks:
    """Derivatives in the spots, and in the volatilities per unit, each with its absolute error."""

    delta: Floats
    gamma: Floats
    vega: Floats
    delta_error: Floats
    gamma_error: Floats
    vega_error: Floats
    converged: bool
    method: str
    seconds: float


def _groups(assets: int) -> np.ndarray:
    return np.repeat([0, 1, 2], [assets, assets, assets * (assets + 1) // 2])


def _linear_deltas(problem: GaussianSum, model: Model) -> Floats:
    """The deltas of a payoff that is certain to be exercised."""
    totals = problem.forwards.reshape(-1, len(problem.assets)).sum(axis=0) + problem.today
    deltas: Floats = problem.discount * totals / model.spots[problem.assets]
    return deltas


def _check_crossing(problem: GaussianSum, smoothed: Smoothed) -> None:
    """Gamma comes from where the smoothed direction crosses a kink, so it must cross them all."""
    slopes, weights, strike = smoothed.slopes, problem.weights, problem.strikes[0]
    drifts = np.resize(problem.clock.drifts if problem.clock else 0.0, len(slopes))
    # Each term, and the strike, is a line along the direction; the other variables move its level.
    lines = np.column_stack([slopes, smoothed.loadings, drifts])
    if strike:
        lines, weights = np.vstack([lines, 0 * lines[0]]), np.append(weights, -strike)
    slack = 1e-7 * np.abs(lines).max()
    if problem.best_of:
        i, j = np.nonzero(np.triu(np.abs(lines[:, :1] - lines[:, 0]) <= slack, 1))
        meet = np.isclose(np.abs(weights[i]), np.abs(weights[j]), rtol=1e-12, atol=0)
        missed = meet.any() or (np.abs(lines[i] - lines[j]) > slack).any()
    else:
        parallel = np.ptp(lines, axis=0) <= slack
        meet = abs(weights.sum()) <= 1e-12 * np.abs(weights).sum()
        missed = parallel[0] and (meet or not parallel.all())
    if missed:
        raise ValueError(
            "the smoothing runs along a kink of this payoff, so it cannot give its gamma: use "
            "auto, with positive vols and no two assets that move as one"
        )


def _differentiated(problem: GaussianSum, model: Model, smoothed: Smoothed) -> Integrand:
    _check_crossing(problem, smoothed)
    assets, groups = len(problem.assets), _groups(len(problem.assets))
    cost = 1.6 * smoothed.cost + assets * (1.5 * assets + 0.5 * len(problem.weights))
    if problem.best_of:
        smoothed = replace(smoothed, payoff=derivatives.best_of_derivatives, cost=3 * cost)
    else:
        chain = root_chain(problem.weights, smoothed.slopes, problem.strikes)
        if problem.digital and len(chain) > 1 and smoothed.loadings.size + problem.clocks:
            raise ValueError(
                "the gamma of this digital is not integrable where two roots merge, and with this "
                "singular correlation or direction they can: use auto on a definite correlation"
            )
        cost = max(cost, 40.0 * len(problem.weights))
        rows = len(chain) + 2 + 2 * assets
        payoff = derivatives.sum_derivatives
        smoothed = replace(smoothed, payoff=payoff, cost=cost, table=chain, scratch_rows=rows)
    exposure = 1 / model.spots[problem.assets].min()
    scales = np.array([exposure, 1.0, exposure**2])[groups]
    extras = derivatives.constants(problem, model)
    return Integrand(problem, smoothed, Outputs(groups, np.zeros(len(groups)), scales, extras))


def _settled(problem: GaussianSum, model: Model, request: Request) -> Estimate | None:
    """The Greeks of a payoff that is linear near today's spots, as its exercise is not in doubt."""
    assets, strike = len(problem.assets), problem.strikes[0]
    leading = np.ones(assets, bool)
    if problem.covariance.any() or (problem.clock and problem.clock.drifts.any()):
        signs = np.sign(np.append(problem.weights, -strike))
        if problem.best_of or signs.min() < 0 < signs.max():
            return None
        gain = signs.sum()
    else:
        terms = problem.forwards
        gain, tied = terms.sum() - strike, False
        if problem.best_of:
            sizes = np.abs(terms if len(terms) else problem.today)
            leading = sizes == sizes.max()
            gain = (terms[leading][0] if len(terms) else 0.0) - strike
            tied = gain > 0 and leading.sum() > 1
        if tied or (gain == 0 and (len(terms) or problem.today.any())):
            raise ValueError("the option ends on the kink of its payoff, where it has no Greeks")
    values = np.zeros(len(_groups(assets)))
    if gain > 0 and assets and not problem.digital:
        values[:assets] = _linear_deltas(problem, model) * leading
    errors, tolerances = ROUNDING * np.abs(values), request.tolerances(values, _groups(assets))
    status = "converged" if (errors <= tolerances).all() else "rounding"
    return Estimate(values, errors, tolerances, status, method="closed form")


def _estimate(problem: GaussianSum, model: Model, method: Method, request: Request) -> Estimate:
    def integrands(problem: GaussianSum, parity: bool) -> Iterator[Integrand]:
        side = problem.flipped() if parity else problem
        # The derivatives are singular where roots merge, so one root beats a better direction.
        found = [numerical.staggered(side)] if side.best_of else list(numerical.directions(side))
        simple = [smoothed for smoothed in found if len(smoothed.table) <= 1]
        if not found:
            raise ValueError(
                "this Variance-Gamma Asian has no direction along which every asset moves the "
                "payoff the same way, and Greeks need one: use a definite correlation"
            )
        for smoothed in simple or found:
            integrand = _differentiated(side, model, smoothed)
            if parity:
                known = np.zeros_like(integrand.outputs.known)
                known[: len(problem.assets)] = _linear_deltas(problem, model)
                integrand = integrand.plus(known)
            yield integrand

    if settled := _settled(problem, model, request):
        return settled
    if method.integrator == "auto":
        return auto.integrate(problem, integrands, method, request)
    plain_ns = method.smoothing == "NS" and method.direction is None
    if not method.smoothing or method.accelerator or (problem.best_of and not plain_ns):
        raise ValueError(
            f"method {method.name!r} cannot give these Greeks: they need a smoothing and no "
            f"accelerator, and for a best-of NS in its own direction; use '{method.integrator}+NS'"
        )
    if plain_ns:
        return integrate(next(integrands(problem, False)), method, request)
    return integrate(_differentiated(problem, model, smooth(problem, method)), method, request)


def _unpack(outputs: Floats, problem: GaussianSum) -> tuple[Floats, Floats, Floats]:
    live, size = problem.assets, problem.model_size
    delta, gamma, vega = np.zeros(size), np.zeros((size, size)), np.zeros(size)
    delta[live], vega[live], triangle = np.split(outputs, [len(live), 2 * len(live)])
    rows, columns = (live[part] for part in np.tril_indices(len(live)))
    gamma[rows, columns] = gamma[columns, rows] = triangle
    return delta, gamma, vega


def greeks(
    option: Option,
    model: Model,
    method: str | Method = "auto",
    *,
    rtol: float = 1e-6,
    atol: float = 0.0,
    points: int | None = None,
    max_points: int | None = None,
    seed: int | None = None,
    threads: int = 1,
) -> Greeks:
    """Delta, gamma and vega. For each, `rtol` is relative to its largest entry.

    Vega holds theta and nu fixed, and lets the martingale drift follow. The other settings are
    those of `price`.
    """
    start = perf_counter()
    request = Request(rtol, atol, points, max_points, seed, threads)
    problem = gaussian_sum(option, model)
    if len(problem.assets) > MAX_ASSETS:
        raise ValueError(
            f"spots has {len(problem.assets)} entries: greeks takes up to {MAX_ASSETS}"
        )
    estimate = _estimate(problem, model, as_method(method), request)
    review(estimate)
    return Greeks(
        *_unpack(estimate.values, problem),
        *_unpack(estimate.errors, problem),
        estimate.met,
        estimate.method,
        perf_counter() - start,
    )
