"""Time steps that nest, and Brownian bridges on them.

A bridge splits the standardised increment over a period into those over its two parts, with one
new normal variable. That is a plane rotation, done in place, so its cost is linear in the steps.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers


class NestedBridge(NamedTuple):
    """It starts with slot 0 over the whole time, and each split brings in the next slot."""

    parents: Integers  # for each split: the slot that it cuts, and that keeps the earlier part
    shares: Floats  # the earlier part's share of that period
    deviations: Floats  # for each slot: how far its variable moves the path
    slots: Integers  # for each step: the slot that ends up with its increment


def needs_steps(model: str) -> ValueError:
    return ValueError(
        f"{model} needs time steps: give `steps`, as in Method(name, steps=n), for the stepped "
        "model's own price, or use auto, MLMC or MLQMC, which choose them and bound their bias"
    )


def step_counts(periods: Floats, steps: int) -> Integers:
    """Equal steps within each period, none longer than the whole time over `steps`."""
    # The slack keeps a period of exactly k steps from getting k + 1 by rounding.
    counts = np.ceil(periods * (steps / periods.sum()) * (1 - 1e-9))
    return np.array(np.maximum(counts, 1), np.int64)


def bridge(lengths: Floats, doublings: int = 0) -> NestedBridge:
    """Bisect the steps of these lengths, each of which is cut into 2^doublings.

    The slots of fewer doublings come first and mean the same, so levels can share their points.
    """
    times = np.append(0, np.cumsum(np.repeat(lengths, 1 << doublings))) / (1 << doublings)
    starts, slots = np.zeros(1, np.int64), np.zeros(1, np.int64)
    parents, shares, deviations = [slots[:0]], [times[:0]], [np.sqrt(times[-1:])]
    for stride in 1 << np.arange(doublings, -1, -1):
        while len(wide := np.flatnonzero(np.diff(starts, append=len(times) - 1) > stride)):
            left, right = starts[wide], np.append(starts, len(times) - 1)[wide + 1]
            middle = (left + right) // (2 * stride) * stride
            before, after = times[middle] - times[left], times[right] - times[middle]
            whole = np.maximum(before + after, 1e-300)  # dates may differ by mere rounding
            parents.append(slots[wide])
            shares.append(before / whole)
            deviations.append(np.sqrt(before * after / whole))
            starts = np.insert(starts, wide + 1, middle)
            slots = np.insert(slots, wide + 1, len(slots) + np.arange(len(wide)))
    return NestedBridge(
        np.concatenate(parents), np.concatenate(shares), np.concatenate(deviations), slots
    )
