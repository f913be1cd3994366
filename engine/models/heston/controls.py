"""Control variates for Heston paths, whose means in continuous time come by Fourier integration.

Each asset has a log return Y, averaged over the dates as the option weighs them. Given the Z
paths Y is normal, so three smooth functions of the paths come cheaply: a put on exp(Y), and the
means of exp(Y) and of Y. They follow the asset's own share of both noise and bias.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.integration.integrand import Integrand
from engine.integration.program import Block, program
from engine.kernels.binding import Ref, Stage, call, read, refer, rows
from engine.kernels.elementary import exp
from engine.kernels.normal import cdf
from engine.kernels.simd import LANES, at_least, load, sqrt, store
from engine.models.heston.european import european
from engine.models.heston.moments import Returns, log_moments

_KINDS = 3
_FARTHEST = 2.5  # deviations; a put struck further out is too seldom in doubt to be fitted
# A forward with a heavy tail would pass it on to a payoff that has none. It is left out from this
# log(E[exp(3 Y)] / E[exp(Y)]^3) on.
_HEAVY = 12
_EXACT = 1e-9  # a control whose mean is less certain than this is left out


class Controls(NamedTuple):
    """The control variates of one problem. The kinds are the put, exp(Y) and Y."""

    exposures: Floats  # by date and asset, as in `Returns`
    levels: Floats  # each put's log strike
    used: Floats  # 1 or 0, by kind and asset
    means: Floats  # likewise
    first: int = 0  # the last three may be of only some assets, from this one on


class _ControlData(NamedTuple):
    code: int
    data: int
    levels: Floats
    used: Floats
    moments: int  # from the end of the scratch: the row of the first Y's mean
    assets: int  # its variance lies so many rows on


@program
def _controlled(own: Ref[_ControlData], shared: Ref[Block], width: int) -> None:
    """Run the inner program, and add the controls from the moments of Y that its paths left."""
    data, block = read(own), read(shared)
    assets, out, scratch = len(data.levels), block.out, block.scratch
    first = len(out) - _KINDS * assets
    inner = Block(
        block.z, block.variables, block.listed, block.variates, scratch, rows(out, 0, first)
    )
    call(data.code, data.data, refer(inner), width)
    for a in range(assets):
        for p in range(0, width, LANES):
            mean = load(scratch, len(scratch) - data.moments + a, p)
            variance = load(scratch, len(scratch) - data.moments + data.assets + a, p)
            deviation, forward = sqrt(at_least(variance, 1e-200)), exp(mean + 0.5 * variance)
            d = (data.levels[a] - mean) / deviation
            put = np.exp(data.levels[a]) * cdf(d) - forward * cdf(d - deviation)
            for kind, x in enumerate((put, forward, mean)):
                store(out, first + kind * assets + a, p, x * data.used[kind, a])


def controls_of(
    laws: list[Returns], period_variances: Floats, exposures: Floats, levels: Floats
) -> Controls:
    """`laws` has that of each asset's Y. The other arrays, but `levels`, are by date and asset."""
    drifts = -0.5 * (exposures * period_variances).sum(axis=0)
    variances = (exposures**2 * period_variances).sum(axis=0)
    reach = _FARTHEST * np.sqrt(variances)
    levels = np.clip(levels, drifts - reach, drifts + reach)
    means = np.array([levels, levels, drifts])
    used = np.tile(variances > 0, (_KINDS, 1))
    for a in np.flatnonzero(variances).tolist():
        law = laws[a]
        means[0, a], error = european(law, -1.0, -np.exp(levels[a]))
        first, third = log_moments(law, np.array([1, 3], complex)).real
        means[1, a], used[:2, a] = np.exp(first), (error <= _EXACT, third < _HEAVY + 3 * first)
    exposures = np.ascontiguousarray(exposures)
    return Controls(exposures, levels, used.astype(float), np.where(used, means, 0.0))


def moved_controls(controls: Controls, asset: int, law: Returns, variances: Floats) -> Controls:
    """One asset's own, if its Y has this law, and its periods these mean integrated variances."""
    own = slice(asset, asset + 1)
    put, forward = european(law, -1.0, -np.exp(controls.levels[asset]))[0], 0.0
    if controls.used[1, asset]:
        forward = np.exp(log_moments(law, np.ones(1, complex)).real.item())
    used = np.ascontiguousarray(controls.used[:, own])
    means = np.array([[put], [forward], [-0.5 * controls.exposures[:, asset] @ variances]])
    return Controls(controls.exposures, controls.levels[own], used, np.where(used, means, 0), asset)


def with_controls(integrand: Integrand, controls: Controls) -> Integrand:
    """The integrand's paths must have the controls' `exposures`."""
    inner, assets, every = integrand.code, len(controls.levels), controls.exposures.shape[1]
    assert isinstance(inner, Stage)
    moments = 2 * every - controls.first
    data = _ControlData(inner.code, inner.data, controls.levels, controls.used, moments, every)
    added = integrand.groups[-1] + 1 + np.arange(_KINDS * assets)
    return replace(
        integrand,
        code=_controlled.bind(data, inner),
        groups=np.append(integrand.groups, added),
        cost=integrand.cost + 12 * assets,
        scratch_rows=integrand.scratch_rows + 2 * every,
        control_means=np.append(integrand.control_means, controls.means),
    )
