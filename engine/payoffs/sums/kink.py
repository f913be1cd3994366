"""Where a sum meets its strike along the preintegrated factor."""

import math

import numpy as np

from engine.arrays import Floats
from engine.kernels.jit import kernel

_LONGEST_STEP, _LAST_STEP = 2.0, 1e-4  # in deviations of x


@kernel
def kink_combinations(weights: Floats, loadings: Floats, strikes: Floats) -> Floats:
    """Two rows for each strike K: the terms w exp(b x) at a root of their sum less K, and the
    same times b less its mean, which is how they change with x.

    Newton's method starts from 0, on the log of the positive part over the negative. It need not
    converge, as there may be no root, and any rows give valid control variates.
    """
    found = np.empty((2 * len(strikes), len(weights)))
    for k, strike in enumerate(strikes):
        x, sizes = 0.0, found[2 * k]
        for _ in range(20):
            up, down, rise, fall = max(-strike, 1e-300), max(strike, 1e-300), 0.0, 0.0
            for i in range(len(weights)):
                sizes[i] = size = weights[i] * math.exp(min(loadings[i] * x, 100.0))
                up, rise = up + max(size, 0.0), rise + max(size, 0.0) * loadings[i]
                down, fall = down - min(size, 0.0), fall - min(size, 0.0) * loadings[i]
            step = (math.log(up) - math.log(down)) / (rise / up - fall / down)
            if not abs(step) > _LAST_STEP:
                break
            x -= max(-_LONGEST_STEP, min(step, _LONGEST_STEP))
        gross, moment = 1e-300, 0.0
        for i in range(len(weights)):
            gross, moment = gross + abs(sizes[i]), moment + abs(sizes[i]) * loadings[i]
        for i in range(len(weights)):
            found[2 * k + 1, i] = sizes[i] * (loadings[i] - moment / gross)
    return found
