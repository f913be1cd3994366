"""From a smoothed problem to an `Integrand`, in which no finance is left.

What an integrator cannot see in the values goes into the integrand's guard: how much rounding there
is, and whether exercise is rare. Where a term has a heavy tail, the gross forward is integrated
beside the price. Its mean is known, so what the integrator misses of it shows how much of the price
it may have missed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Integers
from engine.assembly.combinations import lognormal_terms
from engine.assembly.limits import exercise_ceilings, payoff_sizes
from engine.assembly.program import Chain, chain_cost, run_chain, term_rows
from engine.assembly.python_payoff import python_integrand
from engine.bounds.estimate import Stop
from engine.bounds.guard import Guard
from engine.bounds.rare_events import (
    HEAVY,
    rarity,
    short_of_certain,
    time_value,
    vague_greeks,
    vague_prices,
)
from engine.bounds.request import NINE_DIGITS, Request, separate
from engine.bounds.rounding import add_rounding
from engine.bounds.smoothness import NEARLY_NONSMOOTH
from engine.bounds.unseen_events import unseen_part
from engine.integration.integrand import NO_FLOORS, Integrand
from engine.kernels.binding import Stage
from engine.smoothing.problem import Problem, Smoothed
from engine.validation import MAX_VARIABLES


class Outputs(NamedTuple):
    """What an integrand gives at each point."""

    groups: Integers
    known: Floats  # added to each
    exposure: Floats  # how far each reported one can move with the gross forward
    prices: slice = slice(None)  # which are prices; any beyond `exposure` are diagnostics
    stages: tuple[Stage, ...] = ()  # after the payoff's
    cost: float = 0.0
    floors: Floats = NO_FLOORS
    # Of Greeks: gives each over the price, on a rare event. Few runs need it.
    steepness: Callable[[], Floats] | None = None
    asset_pairs: Integers | None = None  # of Greeks, as in `Sensitivities`


@lru_cache
def price_outputs(strikes: int) -> Outputs:
    """Shared between calls, so never to be written to."""
    return Outputs(separate(strikes), np.zeros(strikes), np.ones(strikes), slice(strikes))


def has_heavy_tail(problem: Problem, loadings: Floats) -> bool:
    """Whether the payoff grows with a term whose mean comes from very rare points."""
    paths = problem.paths
    if problem.contract.digital or not len(loadings):
        return False
    if paths.gaussian and max(paths.log_variances.tolist()) < HEAVY:
        return False
    paid = (problem.weights > 0) & problem.contract.paid_terms
    return bool(paths.tails(loadings)[paid].max(initial=0) >= HEAVY)


@dataclass(eq=False)
class PriceGuard(Guard):
    """Hands the problem's numbers to the rules in `bounds.rounding` and `bounds.rare_events`."""

    problem: Problem
    smoothed: Smoothed
    outputs: Outputs
    checks_forward: bool  # the gross forward is integrated too, to see how much mass is missed

    @property
    def limit(self) -> Stop:  # type: ignore[override]
        return (
            Stop.BUDGET
            if self.checks_forward and self.smoothed.construction.variables
            else Stop.ROUNDING
        )

    def floor(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Drop the diagnostics, and add rounding and what was missed of the gross forward."""
        problem, contract, exposure = self.problem, self.problem.contract, self.outputs.exposure
        missed = abs(values[-1] - problem.discount * problem.gross) if self.checks_forward else 0.0
        if len(values) > len(exposure):
            values, errors = values[: len(exposure)], errors[: len(exposure)] + missed * exposure
        paths = problem.paths
        by_date = paths.date_covariances.reshape(len(paths.forwards), len(paths.assets))
        sums = problem.forwards, by_date, contract.strikes
        kind = problem.discount, contract.digital, not contract.smooths_fully
        add_rounding(*sums, *kind, exposure, values, errors)
        return values, errors

    def rarity(self, values: Floats) -> int:
        """Far out of the money exercise is rare, and deep in it the lack of exercise is."""
        problem, contract = self.problem, self.problem.contract
        prices = [value / problem.discount for value in values[self.outputs.prices].tolist()]
        if not prices:
            return 0
        if contract.smooths_fully and not (contract.digital or self.outputs.known.any()):
            forward, strikes = sum(problem.forwards.tolist()), contract.strikes.tolist()
            prices = [time_value(x, forward, k) for x, k in zip(prices, strikes, strict=True)]
        return rarity(min(prices), max(prices), contract.digital, problem.gross)

    def _nearly_certain(self, values: Floats) -> NDArray[np.bool_] | None:
        """Which prices are of digitals whose rare event would be that they do not pay."""
        contract = self.problem.contract
        if not (contract.digital and contract.smooths_fully):
            return None
        return values[self.outputs.prices] > self.problem.discount / 2

    def rare_parts(self, values: Floats) -> Floats:
        parts, prices = np.abs(values), self.outputs.prices
        if (certain := self._nearly_certain(values)) is not None:
            lacking = short_of_certain(values[prices], self.problem.discount)
            parts[prices] = np.where(certain, lacking, parts[prices])
        return parts

    def event_sizes(self, sizes: Floats) -> Floats:
        """An event that moves the price moves its Greeks, however small those have been so far."""
        if self.outputs.steepness:
            count = len(steepness := self.outputs.steepness())
            return np.append(np.maximum(sizes[:count], steepness * sizes[count]), sizes[count:])
        return sizes

    @cached_property
    def ceilings(self) -> Floats:
        return exercise_ceilings(self.problem)

    @cached_property
    def opposite_ceilings(self) -> Floats:
        """Those of the puts of these calls, or the reverse."""
        partner = self.problem.partner()
        assert partner
        return exercise_ceilings(partner)

    def cover(
        self, values: Floats, errors: Floats, vague: NDArray[np.bool_], points: int
    ) -> Floats:
        """A vague price is bounded by the size of its payoff, and by its chance of exercise."""
        prices, reported, errors = self.outputs.prices, len(self.outputs.exposure), errors.copy()
        if not vague[prices].any():
            return errors
        own, ceilings = values[prices] - self.outputs.known[prices], self.ceilings
        if (certain := self._nearly_certain(values)) is not None:
            own = np.where(certain, self.problem.discount - own, own)
            ceilings = np.where(certain, self.opposite_ceilings, ceilings)
        unseen = unseen_part(payoff_sizes(self.problem), points) if points else np.inf
        covered = vague_prices(own, errors[prices], unseen, ceilings)
        errors[prices] = np.where(vague[prices], covered, errors[prices])
        if steepness := self.outputs.steepness:
            greeks = values[:reported] - self.outputs.known[:reported], errors[:reported]
            errors[:reported] = vague_greeks(*greeks, steepness(), own[0], covered[0])
        return errors

    def uphill(self, variables: int) -> Floats:
        """The gradient of the terms' sum."""
        ray, residual_loadings = np.zeros(variables), self.smoothed.residual_loadings
        if residual_loadings is not None and residual_loadings.size:
            ray[-residual_loadings.shape[1] :] = self.problem.forwards @ residual_loadings
        return ray


def _chained(problem: Problem, smoothed: Smoothed, outputs: Outputs, checks_forward: bool) -> Stage:
    """Bind the stages of the paths, the payoff and the outputs into one program."""
    stages = (*smoothed.construction.stages, smoothed.payoff.stage, *outputs.stages)
    addresses = np.array([address for one in stages for address in one[:2]])
    known = np.append(outputs.known, 0.0) if checks_forward else outputs.known
    path_stages = len(smoothed.construction.stages)
    in_logs = smoothed.payoff.in_logs
    weights = np.log(problem.weights) if in_logs else problem.weights
    chain = Chain(addresses, path_stages, weights, problem.discount, known, checks_forward, in_logs)
    return run_chain.bind(chain, stages)


def integrand_of(
    problem: Problem,
    smoothed: Smoothed,
    bounded: bool,
    outputs: Outputs | None = None,
    request: Request = NINE_DIGITS,
    handing: bool = False,
) -> Integrand:
    """`bounded` says whether the error has to be a bound. The outputs default to the prices.

    The request matters only to a payoff that is smoothed by quadrature. With `handing`, a payoff in
    Python is not called, and the outputs are the rows that it would be handed.
    """
    contract = problem.contract
    construction = smoothed.construction
    payoff = smoothed.payoff
    terms = len(problem.weights)
    if construction.variables > MAX_VARIABLES:
        raise ValueError(
            f"{terms:,} assets x dates take {construction.variables:,} random variables under "
            f"{type(problem.paths.model).__name__}, and the limit is {MAX_VARIABLES:,}: use fewer"
        )
    outputs = outputs or price_outputs(len(contract.strikes))
    checks_forward = bounded and not payoff.handed and has_heavy_tail(problem, smoothed.loadings)
    groups, averaged = outputs.groups, any(smoothed.loadings.tolist())
    if checks_forward:
        groups = np.append(groups, groups[-1] + 1)
    if payoff.handed:  # the program only hands its rows over
        groups, outputs = separate(payoff.handed), outputs._replace(known=np.empty(0))
    smooth = averaged and contract.smooths_fully
    lognormal = None
    if smooth and problem.paths.gaussian:
        build = partial(integrand_of, bounded=False, outputs=outputs)
        lognormal = partial(lognormal_terms, problem, smoothed, outputs.asset_pairs, build)
    integrand = Integrand(
        code=_chained(problem, smoothed, outputs, checks_forward),
        variables=construction.variables,
        groups=groups,
        cost=chain_cost(terms, checks_forward)
        + construction.cost
        + outputs.cost
        + payoff.cost * len(contract.strikes),
        variable_cost=construction.variable_cost,
        scratch_rows=term_rows(terms) + max(construction.scratch_rows, payoff.scratch_rows),
        laws=construction.laws,
        guard=PriceGuard(problem, smoothed, outputs, checks_forward),
        diagnostics=len(groups) - len(outputs.exposure),
        smooth=smooth,
        lognormal_terms=lognormal,
        averaged=averaged and smoothed.roughness <= NEARLY_NONSMOOTH,
        prone_to_rare_events=contract.prone_to_rare_events or smoothed.roughness > NEARLY_NONSMOOTH,
        floors=outputs.floors,
        source=(contract, problem.paths.model),
        roughness=smoothed.roughness,
    )
    if handing or not payoff.handed:
        return integrand
    return python_integrand(problem, integrand, smoothed, request)
