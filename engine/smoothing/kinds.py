"""Each smoothing by its name in a method. A new one is a line here, and its name in `Method`."""

from collections.abc import Callable

from engine.integration.method import Method
from engine.smoothing import conditional, numerical, raw
from engine.smoothing.problem import Problem, Smoothed

_SMOOTHINGS: dict[str | None, Callable[[Problem, Method], Smoothed]] = {
    None: raw.unsmoothed,
    "CS": conditional.common_factor,
    "CS2": conditional.binary_factor,
    "NS": numerical.root_finding,
}


def smooth(problem: Problem, method: Method) -> Smoothed:
    """A problem with no random term has nothing to smooth, whatever the method."""
    return _SMOOTHINGS[method.smoothing if len(problem.weights) else None](problem, method)
