"""Ways to integrate one Gaussian factor exactly. Each maps a problem to a `Smoothed`."""

from collections.abc import Callable

from engine.gaussian_sum import GaussianSum
from engine.method import Method
from engine.smoothed import Smoothed
from engine.smoothing import conditional, numerical, raw

_SMOOTHINGS: dict[str | None, Callable[[GaussianSum, Method], Smoothed]] = {
    None: raw.unsmoothed,
    "CS": conditional.common_factor,
    "CS2": conditional.binary_factor,
    "NS": numerical.root_finding,
}


def smooth(problem: GaussianSum, method: Method) -> Smoothed:
    """A problem with no random term has nothing to smooth, whatever the method."""
    return _SMOOTHINGS[method.smoothing if len(problem.weights) else None](problem, method)
