"""The error of prices that are interpolated between Chebyshev nodes, in their logarithms.

It has two parts. The nodes' own errors are carried through the cardinal functions. The error of the
interpolant itself is judged by its last coefficients. Those of a smooth function fall
geometrically, but a price can have a kink in the strike: where one asset is like cash, or at the
level that a gamma clock keeps with a large chance. Beside a kink, the last two can be small by
aliasing.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request

NODE_TIGHTENING = 3  # the nodes get this much less tolerance: their Lebesgue constant is about 2.5
_USABLE = 0.1  # the relative error of a node up to which it is also the error of its logarithm
# How many of the last coefficients are summed, and what that sum is multiplied by. Over all places
# of a kink, the error was at most 6.7 times the sum of four, but 78 times that of two. Over those
# of a break in the second derivative, as a price nearly has where it meets its intrinsic value, it
# was 17 times that of two.
# Test: test_a_ladder_across_a_kink_in_the_strike_keeps_its_bounds
_KINKED_TAIL, _SMOOTH_TAIL = (4, 8.0), (2, 17.0)


def can_interpolate(nodes: Estimate) -> bool:
    return bool((nodes.errors < _USABLE * nodes.values).all())


def interpolated(
    nodes: Estimate,
    values: Floats,
    cardinals: Floats,
    coefficients: Floats,
    smooth: bool,
    request: Request,
) -> Estimate | None:
    """The estimate at the interpolated `values`, or None if a narrower range would do better.

    `cardinals` has a row for each value and a column for each node. `smooth` says that the price
    is known to have no kink.
    """
    carried = values * (np.abs(cardinals) @ (nodes.errors / nodes.values))
    count, factor = _SMOOTH_TAIL if smooth else _KINKED_TAIL
    truncation = values * factor * np.abs(coefficients[-count:]).sum()
    errors, tolerances = carried + truncation, request.tolerances(values, np.arange(len(values)))
    nodes_at_fault = (truncation <= carried) & (nodes.status != "converged")
    if not ((errors <= tolerances) | nodes_at_fault).all():
        return None
    name = f"{nodes.method}, interpolated"
    return replace(nodes, values=values, errors=errors, tolerances=tolerances, method=name)
