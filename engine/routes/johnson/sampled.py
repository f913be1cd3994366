"""Johnson's terms as a smooth integrand, for many assets or far out of the money.

An asset's term has the condition that it is exercised, and one for each rival that it beats. The
strike's term is shared out among them, so that nothing is subtracted.
"""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.guard import Guard, TiltedGuard
from engine.bounds.rare_events import HEAVY_GROWTH, RARE_LOG_CHANCE
from engine.bounds.request import separate
from engine.integration.integrand import Integrand
from engine.integration.laws.gamma import Gamma
from engine.integration.orthants.sampled import (
    CHANCE,
    GAINED,
    SLOPES,
    OrthantSum,
    scratch_rows,
    summed,
)
from engine.integration.orthants.tilted import Tilting, tilting
from engine.routes.johnson.formula import Rainbow, rivals

_LARGEST = 4e6  # entries in all the terms' matrices; setting up more would take seconds
_MOST_GREEKS = 60  # assets; the map to the Greeks grows with the fourth power of their number


def _levels(rainbow: Rainbow) -> Floats:
    """The strikes, with a negligible one in place of those that are not positive."""
    levels: Floats = np.maximum(rainbow.strikes, 1e-100 * rainbow.bases.min())
    return levels


def _tilting(rainbow: Rainbow, in_assets: bool) -> Tilting | None:
    """A term for each strike and asset, with that asset as the numeraire or else with cash."""
    size, strikes, covariance = len(rainbow.bases), len(rainbow.strikes), rainbow.covariance
    if strikes * size**3 > _LARGEST:
        return None
    # Row k of asset i's matrix gives, from the logs, what its condition k needs to be negative.
    own = np.eye(size)[:, None]
    rows = np.hstack([-rainbow.sign * own, rainbow.best * (own[rivals(size - 1), 0] - own)])
    means = rainbow.growths - covariance.diagonal() / 2 + in_assets * covariance
    starts = np.tile(-rows @ np.log(rainbow.bases / rainbow.bases[0]), (strikes, 1))
    starts[:, 0] = rainbow.sign * np.log(rainbow.bases / _levels(rainbow)[:, None]).ravel()
    drifts = np.tile(-(rows @ means[..., None])[..., 0], (strikes, 1))
    covariances = rows @ covariance @ rows.transpose(0, 2, 1)
    return tilting(np.tile(covariances, (strikes, 1, 1)), starts, drifts)


def _integrand(rainbow: Rainbow, terms: OrthantSum, groups: Integers, guard: Guard) -> Integrand:
    """The clock is its first variable, if there is one."""
    size = len(rainbow.bases)
    laws = (Gamma(rainbow.shape, scale=1 / rainbow.shape),) if rainbow.shape else ()
    each = (11 + 0.12 * size) * (1 + 0.3 * terms.differentiate)
    return Integrand(
        summed.bind(terms),
        len(laws) + size - 1,
        groups,
        len(terms.rates) * size * each + 0.3 * len(terms.sources) + 1.5 * len(groups),
        scratch_rows=scratch_rows(size),
        laws=laws,
        guard=guard,
        smooth=True,
        averaged=True,
        source=rainbow,
    )


def sampled_prices(rainbow: Rainbow, discount: float) -> Integrand | None:
    """The integrand, if the covariance is definite and its size allows.

    A call's gain is bounded in units of the asset, and a put's in units of the strike.
    """
    size, strikes, call = len(rainbow.bases), rainbow.strikes, rainbow.sign > 0
    heavy = call and rainbow.shape and rainbow.growths.max() > HEAVY_GROWTH * rainbow.shape
    if heavy or not (found := _tilting(rainbow, call)):
        return None
    amounts = np.tile(rainbow.bases, len(strikes)) if call else strikes.clip(0).repeat(size)
    terms = OrthantSum(
        found.conditions,
        growths=call * np.tile(rainbow.growths, len(strikes)),
        rates=found.scales[:, 0].copy(),
        differentiate=False,
        bounds=np.arange(len(amounts) + 1),
        sources=np.full(len(amounts), GAINED),
        targets=np.arange(len(amounts)) // size,
        coefficients=discount * amounts,
        known=discount * call * (_levels(rainbow) - strikes),
    )
    rare = found.logs.reshape(-1, size).max(axis=1).min() < RARE_LOG_CHANCE
    return _integrand(rainbow, terms, separate(len(strikes)), TiltedGuard(bool(rare)))


def sampled_greeks(
    rainbow: Rainbow, groups: Integers, greeks: Callable[[Floats], Floats], second_order: bool
) -> Integrand | None:
    """`greeks` is linear, and takes V, D and G in one row as `JohnsonFormula` gives them.

    G comes from the slopes of D in the limits. Each asset of a pair has an estimate of their entry,
    and that of the less likely leader counts for more, as its samples see more of their tie.
    """
    size, sign = len(rainbow.bases), rainbow.sign
    if rainbow.shape or size > _MOST_GREEKS or not (found := _tilting(rainbow, True)):
        return None
    masses = found.logs + np.log(rainbow.bases)
    shares = 0.5 + 0.5 * np.tanh((masses - masses[:, None]) / 2)

    def moved(i: int, source: int) -> Floats:
        """V, D and G for a unit of one row of asset i's term."""
        row = np.zeros(1 + size + size * size)
        seconds, k = row[1 + size :].reshape(size, size), source - SLOPES
        if k < 0:
            row[0 if source == GAINED else 1 + i] = sign
        elif k == 0:
            seconds[i, i] = 1 / found.scales[i, 0]
        else:
            j = rivals(size - 1)[i, found.order[i, k] - 1]
            bend = sign * rainbow.best * shares[i, j] / found.scales[i, k]
            seconds[[i, j, i, j], [i, j, j, i]] = bend, bend, -bend, -bend
        return row * rainbow.bases.item(i)

    sources = np.array([GAINED, CHANCE, *range(SLOPES, SLOPES + size * second_order)])
    entries = []
    for i in range(size):
        table = np.array([greeks(moved(i, source)) for source in sources])
        rows, targets = table.nonzero()
        entries.append((sources[rows], targets, table[rows, targets]))
    read, targets, coefficients = map(np.concatenate, zip(*entries, strict=True))
    below = np.zeros(1 + size + size * size)
    below[0] = (sign > 0) * (_levels(rainbow) - rainbow.strikes)[0]
    terms = OrthantSum(
        found.conditions,
        growths=np.zeros(size),
        rates=sign * found.scales[:, 0],
        differentiate=second_order,
        bounds=np.cumsum([0, *(len(entry[0]) for entry in entries)]),
        sources=read,
        targets=targets,
        coefficients=coefficients,
        known=greeks(below),
    )
    return _integrand(rainbow, terms, groups, TiltedGuard())
