"""Central differences with steps that double, and Richardson's extrapolation of them.

The differences with the steps h and 2h give a derivative whose bias falls like h^4. Each *check* is
another combination of the same prices, whose mean bounds a part of what is left:

- The gap to the next best estimate: that with h alone, or with a third step that from 2h and 4h.
- Half the gap between the slopes on the two sides, extrapolated to a step of 0. It vanishes for a
  smooth price, and shows a kink that is nearer than a step, which central differences hide.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.differences import GAP_WEIGHTS, SIDE_WEIGHTS, shortening
from engine.bounds.request import Request

_MOST_SHORTENINGS = 3
_PILOT_WORK, _PILOT_POINTS = 3e7, (16, 1024)  # for each trial of a step


class Stencil(NamedTuple):
    """The markets on which a price is taken, and what each output makes of those prices."""

    moves: Floats  # by market and parameter. The first is not moved, if any is not
    weights: Floats  # by output and market
    checks: Floats  # by check, output and market


def stencil(
    pairs: Integers, steps: Floats, sizes: int = 2, sides: bool = False, centre: bool = False
) -> Stencil:
    """For each of `pairs`, the second derivative in those parameters, or after a -1 the first.

    `steps` has the h of each parameter, `sizes` counts h, 2h and perhaps 4h, and `sides` asks for
    the second check. With `centre` the unmoved market is listed though it has no weight. A mixed
    derivative comes from the second difference along both parameters at once, less each one's.
    """
    columns: dict[tuple[int, tuple[int, ...]], Floats] = {}
    columns[0, ()] = np.zeros((2, sizes, len(pairs)))

    def add(table: int, output: int, axis: tuple[int, ...], around: Floats, order: int) -> None:
        for level in range(sizes):
            for side, weight in zip((1, 0, -1), around, strict=True):
                if weight:
                    market = (side << level, axis) if side else (0, ())
                    column = columns.setdefault(market, np.zeros((2, sizes, len(pairs))))
                    column[table, level, output] += weight / 2 ** (level * order)

    odd, even = np.array([1.0, 0.0, -1.0]), np.array([1.0, -2.0, 1.0])
    for output, (i, j) in enumerate(pairs.tolist()):
        if i < 0:
            add(0, output, (j,), odd / (2 * steps[j]), 1)
            add(1, output, (j,), even / (2 * steps[j]), 1)
            continue
        for axis, share in [((i, j), 0.5), ((i,), -0.5), ((j,), -0.5)] if i != j else [((i,), 1)]:
            add(0, output, axis, even * share / (steps[i] * steps[j]), 2)
    moves = np.zeros((len(columns), len(steps)))
    for move, (size, axis) in zip(moves, columns, strict=True):
        move[list(axis)] = size * steps[list(axis)]
    central, bends = np.stack(list(columns.values()), axis=-1)
    checks = [np.tensordot(GAP_WEIGHTS[sizes], central, 1)]
    checks += [np.tensordot(SIDE_WEIGHTS[sizes], bends, 1)] * sides
    used = slice(0 if sides or centre or (pairs[:, 0] >= 0).any() else 1, None)
    weights = (4 * central[0] - central[1]) / 3
    return Stencil(moves[used], weights[:, used], np.array(checks)[..., used])


def trial_points(variables: int, cost: float) -> Floats:
    """For a pilot of `shortened`, a row each, if one point takes this much work."""
    count = int(np.clip(_PILOT_WORK / cost, *_PILOT_POINTS)) if variables else 1
    return np.random.default_rng(0).standard_normal((count, variables))


def shortened(
    step: float, pilot: Callable[[float], tuple[Floats, Floats]], groups: Integers, request: Request
) -> float:
    """The first of three steps, shortened while its bias would evidently miss the tolerance.

    That is so far from the money, where a price bends fast. `pilot` gives the values and their
    checks with a step, in a row for each of some points that serve nothing else.
    """
    for _ in range(_MOST_SHORTENINGS):
        if (share := shortening(*pilot(step), groups, request)) == 1:
            break
        step *= share
    return step
