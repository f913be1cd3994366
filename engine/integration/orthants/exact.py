"""Many normal orthant probabilities at once, by ever finer rules, each with a bound.

Plackett's (1954) identity makes an orthant a nest of integrals in one variable; see
`kernels.orthants`. Each is taken by Gauss-Legendre rules of rising order, and `bounds.orthants`
judges them by their differences.
"""

from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.bounds.orthants import orthant_errors
from engine.bounds.rounding import EPSILON, TINY
from engine.kernels.orthants import COMPLEMENT, GROSS, INTEGRALS, LONGEST, PRODUCT, plackett
from engine.kernels.simd import LANES

# Nodes in each integral. Each rule's error is far below that of the one before, so that their
# difference bounds it. The last resolves a singular matrix as far as rounding allows.
ORDERS = (3, 4, 5, 7, 10, 14, 20, 28, 40, 56, 80, 112, 160, 224)
# A bounded array stacks values, the errors that a finer rule would lessen, and those it would not.
VALUE, ERROR, FLOOR = range(3)
INFINITE_LIMIT = 1e8  # a limit that stands for infinity
_PARALLEL = 64 * EPSILON  # unit vectors, or limits, that are nearer than this differ by rounding
_CERTAIN = 40.0  # a limit beyond which the normal tail is 0
_POINT_WORK = 250.0  # for the problems of one vector
_CALL_WORK = 5e7  # of one call of the kernel, so that Ctrl-C is noticed


@cache
def points(variables: int, order: int) -> int:
    """How many densities one orthant takes."""
    return sum(k * order * (1 + points(k - 1, order)) for k in range(1, variables))


def work(problems: int, variables: int, order: int) -> float:
    return -(-problems // LANES) * _POINT_WORK * (variables + points(variables, order))


@cache
def _rule(order: int) -> Floats:
    """Gauss-Legendre on (0, 1). NumPy's weights lose digits, so they come from the polynomials."""
    nodes = np.polynomial.legendre.leggauss(order)[0]
    squares = np.polynomial.legendre.legvander(nodes, order - 1) ** 2
    return np.array([(nodes + 1) / 2, 1 / (squares @ np.arange(1, 2 * order, 2))])


def _ridge(order: int) -> float:
    """What is added to make a singular matrix definite.

    It falls from rule to rule, down to a few roundings, so their difference shows its effect too.
    """
    return 16 * EPSILON * (ORDERS[-1] / order) ** 6


def _without_repeats(limits: Floats, normals: Floats) -> Floats:
    """Settle parallel conditions, on which a ridge would act by its root and not by its size."""
    same, opposite = (
        np.abs(normals[:, :, None] - side * normals[:, None]).max(axis=3) < _PARALLEL
        for side in (1, -1)
    )
    own, other = limits[..., None], limits[..., None, :]
    tighter = (other < own) | (other == own) & np.tri(limits.shape[2], k=-1, dtype=bool)
    empty = (opposite & (own + other < _PARALLEL)).any(axis=3)
    return np.where(
        empty, -INFINITE_LIMIT, np.where((same & tighter).any(axis=3), _CERTAIN, limits)
    )


class Orthants:
    """P(u_k . Z < h_k for all k) with Z standard normal. With `negate`, the last event fails.

    `limits` has the shape (scenarios, events, k), and `normals` (events, k, Z). Each u_k is a unit
    vector, or else 0 under a limit that is `INFINITE_LIMIT` either way.
    """

    def __init__(self, limits: Floats, normals: Floats, negate: bool = False) -> None:
        self.shape, self.negate, size = limits.shape[:2], negate, limits.shape[2]
        self.correlations = normals @ normals.transpose(0, 2, 1)
        self.correlations.reshape(len(normals), -1)[:, :: size + 1] = 0.0  # the kernel knows them
        if np.abs(self.correlations).max() > 1 - _PARALLEL:
            limits = _without_repeats(limits, normals)
        self.limits = np.ascontiguousarray(limits.clip(-_CERTAIN, _CERTAIN)).reshape(-1, size)
        self.underflow = TINY * (limits.min(axis=2) > -INFINITE_LIMIT / 2)
        self.parts = np.empty(0)
        if negate:
            self.underflow[:, -1] = TINY * (limits[:, -1].min(axis=1) < INFINITE_LIMIT / 2)

    def apply(self, order: int) -> tuple[Floats, Floats]:
        """Keep rows that add up to the probabilities, and give the sizes of terms and intervals."""
        count, size = self.limits.shape
        out = np.zeros((INTEGRALS + size, count + -count % LANES))
        vectors = int(_CALL_WORK / work(1, size, order))
        stride, nodes = (LANES * vectors, order) if vectors else (LANES, 1)
        problem = self.limits, self.correlations, _ridge(order), _rule(order)
        for start in range(0, count, stride):
            for node in range(0, order, nodes):
                plackett(*problem, (start, min(start + stride, count)), (node, node + nodes), out)
        rows = out[:, :count].reshape(-1, *self.shape)
        self.parts = rows[INTEGRALS:]
        self.parts[0] = rows[PRODUCT]
        if self.negate:
            self.parts[:, :, -1] *= -1
            self.parts[0, :, -1] = rows[COMPLEMENT, :, -1]
        return self.parts[0] + rows[GROSS], rows[LONGEST]

    def refine(self, order: int) -> Floats:
        """The bounded probabilities by a rule that is finer than the one applied last."""
        before, (gross, length) = self.parts, self.apply(order)
        changes = np.abs(self.parts - before).sum(axis=0)
        errors, floors = orthant_errors(changes, gross, length, order)
        return np.array([self.parts.sum(axis=0), errors, floors + self.underflow])
