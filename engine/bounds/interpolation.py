"""The error of prices that are interpolated between Chebyshev nodes, in their logarithms.

It has two parts. The nodes' own errors are carried through the cardinal functions. The error of
the interpolant itself is judged by its last coefficients, since those of a smooth function fall
geometrically.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request

NODE_TIGHTENING = 3  # the nodes get this much less tolerance: their Lebesgue constant is about 2.5
_USABLE = 0.1  # the relative error of a node up to which it is also the error of its logarithm
_LAST_COEFFICIENTS = 2  # an even or an odd function has every other one at 0
_TAIL = 4  # times their sum, for all that follow and for their aliases


def can_interpolate(nodes: Estimate) -> bool:
    return bool((nodes.errors < _USABLE * nodes.values).all())


def interpolated(
    nodes: Estimate, values: Floats, cardinals: Floats, coefficients: Floats, request: Request
) -> Estimate | None:
    """The estimate at the interpolated `values`, or None if a narrower range would do better.

    `cardinals` has a row for each value and a column for each node.
    """
    carried = values * (np.abs(cardinals) @ (nodes.errors / nodes.values))
    truncation = values * _TAIL * np.abs(coefficients[-_LAST_COEFFICIENTS:]).sum()
    errors, tolerances = carried + truncation, request.tolerances(values, np.arange(len(values)))
    nodes_at_fault = (truncation <= carried) & (nodes.status != "converged")
    if not ((errors <= tolerances) | nodes_at_fault).all():
        return None
    name = f"{nodes.method}, interpolated"
    return replace(nodes, values=values, errors=errors, tolerances=tolerances, method=name)
