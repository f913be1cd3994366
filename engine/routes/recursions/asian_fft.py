"""An Asian on one Variance-Gamma asset: the recursion of `asian`, with its convolutions by FFT.

A step's density has a cusp or a pole, but its characteristic function is known (Cerny and Kyriakou
2011). The masses lie off the mesh once they have been moved, so their transform is a non-uniform
FFT: they are spread onto a periodic mesh by a B-spline, whose own transform is then divided out. A
smooth filter drops the upper frequencies, which that would alias. The last density is a Fourier
series, against which the put is integrated exactly. A call follows by parity.
"""

import math
from typing import Any, cast

import numpy as np

from engine.arrays import Floats
from engine.assembly.limits import payoff_sizes
from engine.bounds.estimate import Estimate
from engine.bounds.recursion import (
    LEAST_ORDER,
    mesh_changes,
    mesh_ends,
    mesh_floors,
    rounding_width,
)
from engine.bounds.tails import POWERS
from engine.kernels.elementary import log
from engine.kernels.jit import kernel
from engine.kernels.simd import LANES, load, splat, store
from engine.models.sensitivities import Sensitivities
from engine.models.variance_gamma import VarianceGammaPaths
from engine.routes.recursions.asian import is_one_asset_average
from engine.routes.recursions.rules import Recursion
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem

_STENCIL = 10  # nodes that share a mass. Even, so that the B-spline's knots are nodes
# The filter is exp(-depth (frequency / kept)^order), where this share of the frequencies is kept.
_FILTER_ORDER, _FILTER_DEPTH, _KEPT = 12, 36.0, 0.6
_UNFILTERED = 0.3  # the share of the frequencies that it leaves all but whole
_FEWEST, _MOST = 2**9, 2**18  # nodes of a mesh
_NODE_WORK = 35.0  # on each date, and half as much again for each tangent


@kernel
def _spread(levels: Floats, masses: Floats, share: float, low: float, spacing: float) -> Floats:
    """Move each mass from the log of its level to that of share + (1 - share) level.

    `levels` is one row of whole vectors.
    """
    size = masses.shape[1]
    found, weights = np.zeros(masses.shape), np.empty((_STENCIL + 1, LANES))
    places = np.empty(LANES, np.int64)
    for p in range(0, size, LANES):
        moved = log(load(levels, 0, p) * (1 - share) + share)
        store(weights, _STENCIL, 0, (moved - low) / spacing)
        for lane in range(LANES):
            places[lane] = math.floor(weights[_STENCIL, lane])
            weights[_STENCIL, lane] -= places[lane]
            places[lane] -= _STENCIL // 2 - 1
        x = load(weights, _STENCIL, 0)
        store(weights, 0, 0, 1.0)
        for degree in range(1, _STENCIL):  # de Boor's recurrence
            carried = splat(0.0)
            for i in range(degree):
                scaled = load(weights, i, 0) * (1 / degree)
                store(weights, i, 0, carried + scaled * (i + 1 - x))
                carried = scaled * (x + (degree - i - 1))
            store(weights, degree, 0, carried)
        for row in range(len(masses)):
            for lane in range(LANES):
                mass = masses[row, p + lane]
                for i in range(_STENCIL):
                    found[row, (places[lane] + i) & (size - 1)] += mass * weights[i, lane]
    return found


class _MeshRecursion(Recursion):
    """The walk is the log of the sum from a date on, over its mean. A rule is a number of nodes."""

    name, compared = "FFT recursion", 3

    def __init__(self, problem: Problem, sensitivities: Sensitivities | None) -> None:
        super().__init__(problem, sensitivities, by_parity=problem.weights[0] > 0)
        self.paths = paths = cast(VarianceGammaPaths, problem.paths)
        forwards, self.digital = np.abs(problem.forwards), problem.contract.digital
        self.ahead = forwards[::-1].cumsum()[::-1]
        self.shares = forwards / self.ahead
        self.low, self.high = mesh_ends(paths.log_moments(POWERS)[:, -1])
        self.deviation = math.sqrt(
            paths.variance_rate * paths.steps @ (self.ahead / self.ahead[0]) ** 2
        )
        # Each order of derivative costs the error an order in the spacing.
        lost = [2 if name == "gamma" else 1 for name in self.tangents.names]
        self.smoothness = 1 - self.digital - np.array(lost or [0])
        sizes = (_FEWEST << k for k in range((_MOST // _FEWEST).bit_length()))
        self.rules = [size for size in sizes if self._resolves(size)]

    def _orders(self, size: float) -> Floats:
        """Of each output's error in the spacing, from how fast the sum's transform falls."""
        top = 1j * np.pi * _UNFILTERED * size / (self.high - self.low) * self.ahead / self.ahead[0]
        decay = self.paths.steps @ (self.paths.exponent(top / 2) - self.paths.exponent(top)).real
        return np.asarray(self.smoothness + decay / math.log(2))

    def _resolves(self, size: int) -> bool:
        """Whether a mesh can be the first. If so, all finer ones can."""
        fine = self.high - self.low < _UNFILTERED * size * self.deviation
        return bool(fine and self._orders(4 * size).min() >= LEAST_ORDER)

    def _moves(self, s: Any, exponent: Any, k: int) -> Any:
        """The derivative of the log of step k's transform, for each Greek."""
        tangents, step = self.tangents, self.paths.steps[k]
        moves = (tangents.firsts[:, k, None] + tangents.seconds[:, k, None] * s) * s
        if "vega" in tangents.names:
            moves[tangents.names.index("vega")] += step * self.paths.exponent_vega(s)
        if "theta" in tangents.names and not k:
            moves[tangents.names.index("theta")] -= exponent
        return moves

    def _puts(self, series: Any, s: Any) -> Floats:
        """By row and strike, from the coefficients of exp(-s (x - low)) in the density."""
        strikes = np.abs(self.problem.contract.strikes) / self.ahead[0]
        found, rest = np.empty((len(series), len(strikes))), s[1:]
        for k, strike in enumerate(strikes.tolist()):
            width = min(max(math.log(strike), self.low), self.high) - self.low
            waves = np.exp(-s * width)
            means = np.append(width, (1 - waves[1:]) / rest)
            if not self.digital:
                asset = (math.exp(self.low + width) * waves - math.exp(self.low)) / (1 - s)
                means = self.ahead[0] * (strike * means - asset)
            means[1:] *= 2
            found[:, k] = (series @ means).real
        return found

    def run(self, rule: float) -> tuple[Floats, int]:
        size, rows, length = int(rule), 1 + len(self.tangents.names), self.high - self.low
        frequencies, spacing = np.arange(int(_KEPT * size / 2)), length / size
        self.width = rounding_width(self.deviation, spacing)
        s, steps = -2j * np.pi / length * frequencies, self.paths.steps.tolist()
        damping = _FILTER_DEPTH * (frequencies / len(frequencies)) ** _FILTER_ORDER
        levels = np.exp(self.low + spacing * np.arange(size))[None]
        exponent, unspread = self.paths.exponent(s), np.sinc(frequencies / size) ** -_STENCIL
        series: Any = np.eye(rows, 1) * np.exp(-s * self.low)
        for k in reversed(range(len(steps))):
            if k + 1 < len(steps):
                masses = _spread(
                    levels, np.fft.irfft(series, size), self.shares[k], self.low, spacing
                )
                series = np.fft.rfft(masses)[:, : len(s)] * unspread
            if rows > 1:
                series[1:] += series[0] * self._moves(s, exponent, k)
            series *= np.exp(steps[k] * exponent - damping)
        return self._puts(series / length, s), size * len(steps)

    def size(self, rule: float) -> tuple[float, float]:
        nodes, strikes = rule * len(self.shares), len(self.problem.contract.strikes)
        return _NODE_WORK * (nodes * (1 + len(self.tangents.names) / 2) + rule * strikes), nodes

    def changes(self) -> Floats:
        return mesh_changes(self.found, self._orders(self.rules[len(self.found) - 1]))

    def floors(self, prices: Floats) -> Floats:
        sizes = payoff_sizes(self.problem)
        return mesh_floors(len(self.shares), sizes, self.width, self.digital)

    def gains(self) -> Floats:
        clocked = [name in ("vega", "theta") for name in self.tangents.names]
        return np.asarray(self.tangents.gains(self.width) + np.array(clocked) / self.width)


def applies(query: Query) -> bool:
    paths = query.problem.paths
    return type(paths) is VarianceGammaPaths and not paths.frozen and is_one_asset_average(query)


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate | None:
    """Decline if the law is too sharp for three meshes, or the budget too small."""
    recursion = _MeshRecursion(query.problem, sensitivities)
    return recursion.estimate(query.request) if len(recursion.rules) >= recursion.compared else None


ROUTE = Route(
    applies, prices=estimate, greeks=estimate, long_ladder=lambda query, _: estimate(query)
)
