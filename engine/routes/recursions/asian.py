"""An Asian on one log-normal asset, by recursion on the density of its sum.

With R_k the log return of step k, the sum of the terms w_k exp(R_1 + .. + R_k) is

    exp(R_1) (w_1 + exp(R_2) (w_2 + ..)).

So its log is built from the last fixing backwards, by turns of Y -> Y + R_k and of
Y -> log(w + exp(Y)) (Carverhill and Clewlow 1990). The first turn is a convolution, whose result is
smooth, and so is held on an even mesh for the trapezoid rule. The second only moves the nodes. The
step from today is a Black-Scholes formula.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.assembly.limits import payoff_sizes
from engine.bounds.estimate import Estimate
from engine.bounds.recursion import average_floors, reach_for
from engine.kernels.elementary import exp, log
from engine.kernels.jit import kernel, part
from engine.kernels.simd import LANES, load, store
from engine.models.sensitivities import Sensitivities
from engine.payoffs.sums.contract import Sum
from engine.routes.recursions.normal_steps import (
    LastStep,
    convolve,
    final_values,
    step_deviations,
    step_work,
)
from engine.routes.recursions.rules import Recursion
from engine.routes.route import Query, Route

# Of the mesh, in deviations of the narrower of the two steps that meet it. The trapezoid rule's
# error on a normal density is exp(-2 pi^2 / spacing^2), and each gains about three digits.
_SPACINGS = (1.1, 0.85, 0.68, 0.54, 0.42, 0.3)
_COARSEST_ERROR = 1e-6  # about that of the first, which a finer tolerance skips
_WIDEST = 0.6  # of those steps: log(w + exp(Y)) is singular at a distance of pi from the real axis

_convolve = part(convolve)


@kernel
def _meshes(steps: Floats) -> tuple[Floats, float, float, float]:
    """The unit of spacing on each date but the first. Then, for a spacing and a reach of 1: the
    most nodes on a date, the nodes in all, and about the pairs of them that meet."""
    widths, variance, most, nodes, pairs = np.empty(len(steps) - 1), 0.0, 0.0, 0.0, 0.0
    for k in range(len(steps) - 1, 0, -1):
        widths[k - 1] = width = min(steps[k], steps[k - 1], _WIDEST)
        variance += steps[k] ** 2  # the log of the sum has no more than the last price
        span = math.sqrt(variance) / width
        most, nodes, pairs = max(most, span), nodes + span, pairs + span * steps[k] / width
    return widths, most, nodes, pairs


@kernel
def _carry(
    shares: Floats, steps: Floats, spacings: Floats, reach: float, firsts: Floats, seconds: Floats
) -> tuple[Floats, Floats, int]:
    """The law of the log of the sum but for the first step, as nodes and masses; and all the nodes.

    `firsts` and `seconds` have a row for each step.
    """
    y, masses, total = np.full(1, math.log(shares[-1])), np.zeros((1 + firsts.shape[1], 1)), 1
    masses[0, 0], faint = 1.0, math.exp(-0.5 * reach * reach)
    for k in range(len(steps) - 1, 0, -1):
        spacing, low = spacings[k - 1], y[0] - reach * steps[k]
        nodes = np.empty(int((y[-1] + reach * steps[k] - low) / spacing) + 2)
        for j in range(len(nodes)):
            nodes[j] = low + j * spacing
        density = _convolve(y, masses, nodes, steps[k], reach, firsts[k], seconds[k])
        first, last = 0, len(nodes) - 1
        while first < last and density[0, first] < faint:
            first += 1
        while first < last and density[0, last] < faint:
            last -= 1
        count = last + 1 - first
        moved, masses = np.empty((1, count + LANES)), np.empty((len(masses), count))
        for j in range(count + LANES):
            moved[0, j] = low + (first + j) * spacing
        for p in range(0, count, LANES):
            store(moved, 0, p, log(exp(load(moved, 0, p)) + shares[k - 1]))
        for row in range(len(masses)):
            for j in range(count):
                masses[row, j] = density[row, first + j] * spacing
        y = moved[0, :count]
        total += len(y)
    return y, masses, total


class _AverageRecursion(Recursion):
    """Each pass sets the reach of the next, from how rare the paths are that pay."""

    def __init__(self, query: Query, sensitivities: Sensitivities | None, steps: Floats) -> None:
        problem, self.rules = query.problem, _SPACINGS[query.request.rtol < _COARSEST_ERROR :]
        # In the money, a Greek is what little is left when the forward's has been taken off.
        by_parity = sensitivities and problem.forwards.sum() > problem.contract.strikes[0]
        super().__init__(problem, sensitivities, bool(by_parity))
        contract, total = self.problem.contract, float(self.problem.weights.sum())
        self.last = LastStep(total, 1.0, contract.strikes, contract.digital)
        self.shares, self.sizes = self.problem.weights / total, payoff_sizes(self.problem)
        self.steps, self.deviation = steps, math.sqrt(problem.paths.log_variances.item(-1))
        self.widths, self.most_nodes, self.nodes, self.pairs = _meshes(steps)
        self.reach = self.last_reach = reach_for(1.0, self.deviation)

    def run(self, rule: float) -> tuple[Floats, int]:
        firsts, seconds = self.tangents.firsts.T.copy(), self.tangents.seconds.T.copy()
        mesh = self.shares, self.steps, rule * self.widths, self.reach
        y, masses, nodes = _carry(*mesh, firsts, seconds)
        table = final_values(
            self.last, y, masses, self.steps[0], firsts[0], seconds[0], -np.inf, np.inf
        )
        rarest = self.problem.discount * min((table[0] / self.sizes).tolist())
        self.last_reach, self.reach = self.reach, reach_for(rarest, self.deviation)
        return table, nodes

    def size(self, rule: float) -> tuple[float, float]:
        band = 2 * self.reach / rule
        entries = band * (band + LANES) * self.pairs
        work = step_work(entries, band * self.most_nodes, len(self.tangents.names))
        return work, band * self.nodes

    def floors(self, prices: Floats) -> Floats:
        return average_floors(prices, self.steps.tolist(), self.last_reach, self.sizes)

    def gains(self) -> Floats:
        return self.tangents.gains(self.steps)


def is_one_asset_average(query: Query) -> bool:
    """Whether it sums one asset on several dates, with terms and strikes all of one sign.

    A call with `points` asks for sampling, and one with a grid for that grid.
    """
    problem, contract = query.problem, query.problem.contract
    if type(contract) is not Sum or len(contract.assets) > 1 or len(contract.dates) < 2:
        return False
    signed = problem.weights.tolist() + contract.strikes.tolist()
    one_sign = min(signed) > 0 or max(signed) < 0
    return one_sign and not query.request.points and query.method.grid is None


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate | None:
    """Decline if a step has no variance, the budget allows no two rules, or a Greek underflows."""
    steps = step_deviations(query.problem.paths.log_variances)
    if not len(steps):
        return None
    found = _AverageRecursion(query, sensitivities, steps).estimate(query.request)
    return found if found and (found.met or found.values.all() or not sensitivities) else None


ROUTE = Route(
    lambda query: query.problem.paths.gaussian and is_one_asset_average(query),
    prices=estimate,
    greeks=estimate,
    long_ladder=lambda query, _: estimate(query),
)
