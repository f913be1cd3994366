"""From an integrator's variables to Brownian increments, and through a user's model to prices.

The variables are those of a Brownian bridge for each factor, the coarse shape first. So the leading
ones matter most, and those of half the steps are the leading half, which couples the levels. Every
array has a column for each path.
"""

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.review import AccuracyWarning
from engine.inputs.process import Process
from engine.integration.user_function import (
    UserFunctionError,
    name_of,
    real_answer,
    require_finite,
)
from engine.kernels.jit import kernel
from engine.kernels.simd import LANES
from engine.models.time_steps import bridge
from engine.validation import warn

_CALL_SIZE = 2**21  # increments and prices in one call of the function, which take 16 MB
_MOST_BLOCK = 4096  # paths, from which a loop over the steps in Python costs little
_ALIASED = 256
# The work of one step of one path, for each factor and asset, in a scheme of a few lines of NumPy
_FACTOR_WORK, _ASSET_WORK = 7.0, 8.0


@kernel
def _split(parents: Integers, shares: Floats, places: Integers, z: Floats, out: Floats) -> None:
    """Run a `NestedBridge` on standardised increments. `places` has each slot's step."""
    for p in range(z.shape[1]):
        out[places[0], p] = z[0, p]
    for k in range(len(parents)):
        early, late, new = out[places[parents[k]]], out[places[k + 1]], z[k + 1]
        a, b = np.sqrt(shares[k]), np.sqrt(1 - shares[k])
        for p in range(len(new)):
            early[p], late[p] = a * early[p] + b * new[p], b * early[p] - a * new[p]


class Simulator:
    """The model on `counts` even steps up to each date, with each of those halved so often."""

    def __init__(self, model: Process, dates: Floats, counts: Integers, doublings: int) -> None:
        starts, self.model = np.append(0, dates[:-1]), model
        self.name = name_of("process", model.function)
        self.bridge = bridge(((dates - starts) / counts).repeat(counts), doublings)
        self.places, counts = np.argsort(self.bridge.slots), counts << doublings
        periods = zip(starts, dates, counts + 1, strict=True)
        self.times = np.concatenate([np.linspace(*period)[1:] for period in periods])
        self.lengths = ((dates - starts) / counts).repeat(counts)
        self.on_dates = counts.cumsum() - 1
        self.variables = len(self.times) * model.factors
        self.width = len(self.times) * (model.factors + len(model.spots))  # numbers of one path
        each_step = _FACTOR_WORK * model.factors + _ASSET_WORK * len(model.spots)
        self.cost = 30.0 + len(self.times) * each_step

    @property
    def least_block(self) -> int:
        """As in `Integrand`."""
        return min(_MOST_BLOCK, 1 << max(2 * _CALL_SIZE // self.width, 1).bit_length() - 1)

    def increments(self, z: Floats) -> Floats:
        """By step, factor and path, from a row for each variable."""
        steps, by_slot = len(self.times), np.ascontiguousarray(z).reshape(len(self.times), -1)
        out = np.empty_like(by_slot)
        _split(self.bridge.parents, self.bridge.shares, self.places, by_slot, out)
        out *= np.sqrt(self.lengths)[:, None]
        return out.reshape(steps, self.model.factors, -1)

    def drift(self, direction: Floats) -> Floats:
        """By step and factor: the increments that move the final values along `direction`."""
        return np.outer(self.lengths / np.sqrt(self.times[-1]), direction)

    def blocks(self, paths: int) -> list[slice]:
        """Runs of about equally many paths, each small enough for one call.

        None is a large power of two long. The steps of one path would then evict each other from
        the cache, and a `cumsum` along them would take four times as long.
        """
        parts = max(-(-paths // max(_CALL_SIZE // self.width, 1)), 1 + (paths % _ALIASED == 0))
        size = -(-paths // parts)
        size += LANES * (size % (_ALIASED // 2) == 0 and parts > 1)
        return [slice(start, start + size) for start in range(0, paths, size)]

    def call(self, increments: Floats, spots: Floats) -> Floats:
        """The prices by date, asset and path. The function may overwrite the increments."""
        dw, shape = (
            increments.transpose(2, 0, 1),
            (increments.shape[2], len(self.times), len(spots)),
        )
        prices = real_answer(self.name, self.model.function, spots.copy(), self.times.copy(), dw)
        if prices.shape != shape:
            raise UserFunctionError(
                f"{self.name} returned shape {prices.shape} for dw of shape {dw.shape}",
                f"return {shape}, the prices at the end of each step and without today's",
            )
        found: Floats = prices.transpose(1, 2, 0)[self.on_dates]
        require_finite(self.name, found.transpose(2, 0, 1), dw, "dw = ")
        return found

    def prices(self, z: Floats, spots: Floats) -> Floats:
        """By date, asset and path, from a row for each variable. It is meant for a few paths."""
        parts = [self.call(self.increments(z[:, part]), spots) for part in self.blocks(z.shape[1])]
        return np.concatenate(parts, axis=2)

    def pilot(self, paths: int) -> Floats:
        """The variables of some fixed paths. On twice the steps, they begin with these."""
        return np.random.default_rng(0).standard_normal((self.variables, paths))

    def check_repeatable(self) -> None:
        """Levels, roots and differences would be wrong on a function with noise of its own."""
        z, spots = self.pilot(8), self.model.spots
        first, second = self.prices(z, spots), self.prices(z[:, ::-1], spots)[..., ::-1]
        if np.abs(first - second).max() > 1e-4 * np.ptp(first, axis=2).max() + 1e-6 * spots.max():
            warn(
                f"{self.name} gave other prices for the same increments, so the error may be "
                "too small: take all randomness from dw, with more factors if need be, and let no "
                "path depend on the others",
                AccuracyWarning,
            )
