"""How each Greek moves the law of the log prices, step by step.

Let E_k and H_k sum a payoff's derivatives D and G (see `Partials`) over the dates from k on. A
parameter that adds a to the log forwards' growth in step k, and C to that step's covariance,
changes the price by E_k . a + H_k : C / 2. So no Greek needs a formula for each payoff.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.models import Model
from engine.integration.integrand import Integrand
from engine.models.dividends import dividend_drifts, remaining_shares
from engine.models.forwards import Forwards

GREEKS = ("delta", "vega", "gamma", "theta", "rho", "correlation")  # in the order of the outputs
Controlling = Callable[[Integrand], Integrand]


class Clock(NamedTuple):
    """A clock scales each step's covariance by its time change: the clock over calendar time."""

    vols: Floats
    omega_derivatives: Floats  # of the martingale drift, in each volatility
    omega: Floats
    # Theta needs the score of the first increment's law. That is known for a gamma clock only.
    nu: float = math.nan
    shape: float = math.nan  # of the first increment
    digamma: float = math.nan  # of that shape


class MovedVols(NamedTuple):
    """For a model whose vega no table gives, since today's volatilities move all its later ones."""

    vols: Floats
    # From its paths on any steps, an asset and another volatility for it: the moved paths, whose
    # variables mean the same, and what adds that asset's control variates to an integrand on them.
    paths: Callable[[Any, int, float], tuple[Any, Controlling]]


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """Tables by step and asset. Those of a Greek that is not wanted may be left as zeros."""

    which: tuple[str, ...]  # in the order of `GREEKS`
    steps: Floats
    spots: Floats
    short_rate: float
    paid: float
    growth: Floats  # of each log forward, now
    elasticities: Floats  # of each date's forward in its spot: 1, but for cash dividends
    rate_drift: Floats  # what a higher rate adds to a step's growth
    vega_drift: Floats  # what a higher volatility adds to a step's growth
    mixing: Floats  # vega_a gains the sum over b of H_k[a, b] times this
    overlap: Floats  # a correlation's derivative gains H_k[a, b] times this
    decay: Floats  # theta gains H_0[a, b] times this
    clock: Clock | None = None
    moved_vols: MovedVols | None = None  # if vega is wanted, and has to come from differences

    @property
    def sizes(self) -> list[int]:
        """How many outputs each wanted Greek has. Matrices give their lower triangles."""
        count = len(self.spots)
        special = {"gamma": count * (count + 1) // 2, "correlation": count * (count - 1) // 2}
        return [special.get(name, 1 if name in ("theta", "rho") else count) for name in self.which]

    @property
    def groups(self) -> Integers:
        """For each output, the number of its Greek. A tolerance is relative to the whole Greek."""
        return np.unique(np.arange(len(self.which)).repeat(self.sizes), return_inverse=True)[1]

    @property
    def asset_pairs(self) -> Integers:
        """For each output, the two assets that it belongs to. If it has fewer, -1 comes first."""
        count = len(self.spots)

        def pairs(name: str) -> Integers:
            if name in ("gamma", "correlation"):
                return np.transpose(np.tril_indices(count, -(name != "gamma")))
            own = np.arange(count) if name in ("delta", "vega") else np.array([-1])
            return np.column_stack([np.full(len(own), -1), own])

        return np.concatenate([pairs(name) for name in self.which])

    @property
    def has_ex_dates(self) -> bool:
        """Whether cash goes ex between two of the dates, so that a spot moves several steps."""
        return bool((self.elasticities != self.elasticities[:1]).any())

    @property
    def second_order(self) -> bool:
        """Whether any wanted Greek needs G."""
        return not {"delta", "rho"}.issuperset(self.which)

    def apply(
        self,
        value: float,
        firsts: Floats,
        seconds: Floats | None = None,
        errors: bool = False,
        early: float = 0.0,
    ) -> Floats:
        """The wanted Greeks in a row, from a payoff's value and its derivatives in its terms t.

        `value` is V. `firsts` is D_i = t_i dV/dt_i, with an entry for each asset's price today and
        then one for each term. `seconds` is G_ij = t_i t_j d2V/dt_i dt_j, for terms on one date. So
        a Black-Scholes call on one asset has `firsts` = [0, S N(d1)] and `seconds` = [[S^2 gamma]].

        Without G the payoff is linear, and then this holds on a clock too. With `errors`, the
        arguments are bounds, and so is the result. `early` is as in `Partials`.
        """
        size, count = (np.abs if errors else np.positive), len(self.spots)
        later = np.cumsum(firsts.reshape(-1, count)[::-1], axis=0)[::-1]
        ahead, flat = later[1:], seconds is None
        by_spot = (firsts[count:].reshape(-1, count) * self.elasticities).sum(axis=0)
        g = np.zeros((count, count)) if seconds is None else seconds
        per_spot = self.elasticities[:1].prod(axis=0) / self.spots
        theta = value * size(self.short_rate) + by_spot @ size(-self.growth)
        found = {
            "delta": lambda: (firsts[:count] + by_spot) / self.spots,
            "vega": lambda: (
                (ahead * size(self.vega_drift)).sum(axis=0)
                + (0.0 if flat else (g * size(self.mixing[0])).sum(axis=1))
            ),
            "gamma": lambda: (g * np.outer(per_spot, per_spot))[np.tril_indices(count)],
            "theta": lambda: [theta + (g * size(self.decay)).sum()],
            "rho": lambda: [value * size(-self.paid) + early + (ahead * self.rate_drift).sum()],
            "correlation": lambda: (g if flat else g * self.overlap[0])[np.tril_indices(count, -1)],
        }
        return np.concatenate([found[name]() for name in self.which])


def carry_sensitivities(
    model: Model,
    forwards: Forwards,
    assets: Integers,
    times: Floats,
    which: tuple[str, ...],
    paid: float,
) -> Sensitivities:
    """What any model has: delta, rho, and the part of theta that comes from the carry."""
    count, nothing = len(assets), np.zeros((0, 0, 0))
    steps, elasticities = np.diff(times, prepend=0), np.ones((len(times), count))
    rate_drift = steps[:, None] * elasticities
    if model.pays_cash:
        market = model, forwards.ends, forwards.growth, assets, times
        elasticities /= remaining_shares(*market)
        rate_drift += dividend_drifts(*market, np.ones((len(forwards.ends), count)))
    return Sensitivities(
        which=which,
        steps=steps,
        spots=model.spots[assets],
        short_rate=forwards.rates.item(0),
        paid=paid,
        growth=forwards.growth[0, assets],
        elasticities=elasticities,
        rate_drift=0 * rate_drift if model.quanto else rate_drift,
        vega_drift=np.zeros((len(times), count)),
        mixing=nothing,
        overlap=nothing,
        decay=np.zeros((count, count)),
    )
