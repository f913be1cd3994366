"""`integrate` against QMCPy, on Keister's function and Genz's six families in eight variables.

Both get the same NumPy function and the same relative tolerance. QMCPy runs each of its rules that
stop by themselves, and the quickest whose answer is within the tolerance stands for it.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import qmcpy

import engine
from benchmarks.timing import least_times, show
from engine.arrays import Floats
from studies import genz, keister

VARIABLES = 8
TOLERANCES = 1e-3, 1e-5
_MOST_POINTS = 2**24
# Customary sums of the scales, and whether the family is smooth
_GENZ = {
    "oscillatory": (9.0, True),
    "product peak": (7.25, True),
    "corner peak": (1.85, True),
    "Gaussian": (7.03, True),
    "continuous": (20.4, False),
    "discontinuous": (4.3, False),
}
_RULES = {
    "net": (qmcpy.CubQMCNetG, qmcpy.DigitalNetB2, None),
    "lattice": (qmcpy.CubQMCLatticeG, qmcpy.Lattice, None),
    "replicated net": (qmcpy.CubQMCRepStudentT, qmcpy.DigitalNetB2, 16),
}
Function = Callable[[Floats], Floats]


def _problems() -> Iterator[tuple[str, Function, str, bool, float]]:
    yield "Keister", keister.integrand, "normal", True, keister.exact(VARIABLES)
    for family, (difficulty, smooth) in _GENZ.items():
        f = partial(genz.integrand, family=family, difficulty=difficulty)
        yield family, f, "unit", smooth, genz.exact(VARIABLES, family, difficulty)


def _by_qmcpy(rule: str, f: Function, domain: str, rtol: float) -> float:
    stopping, sequence, replications = _RULES[rule]
    points = sequence(VARIABLES, seed=7, replications=replications)
    measure = (qmcpy.Uniform if domain == "unit" else qmcpy.Gaussian)(points)

    def batched(x: Floats) -> Floats:
        return f(x.reshape(-1, VARIABLES)).reshape(x.shape[:-1])

    limit = 2**20 if rule == "lattice" else _MOST_POINTS  # its lattice has no more points
    criterion = stopping(qmcpy.CustomFun(measure, batched), abs_tol=0, rel_tol=rtol, n_limit=limit)
    return float(criterion.integrate()[0])


def _rows() -> Iterator[list[Any]]:
    for name, f, domain, smooth, exact in _problems():
        for rtol in TOLERANCES:
            own = partial(engine.integrate, f, VARIABLES, domain=domain, rtol=rtol)
            rivals = {rule: partial(_by_qmcpy, rule, f, domain, rtol) for rule in _RULES}
            rivals = {rule: x for rule, x in rivals.items() if abs(x() / exact - 1) <= rtol}
            result = own(smooth=smooth)
            assert abs(result.value - exact) <= result.error
            told, untold, *theirs = least_times(
                [partial(own, smooth=smooth), own, *rivals.values()]
            )
            best, rule = min(zip(theirs, rivals, strict=True), default=(np.nan, "none"))
            method = result.method + " (missed)" * (not result.converged)
            times = [1e3 * untold, 1e3 * told if smooth else "", method, 1e3 * best, rule]
            yield [name, f"{rtol:.0e}", *times, best / told]


def main() -> None:
    header = ["Function", "rtol", "auto (ms)", "With smooth (ms)", "By", "QMCPy (ms)", "Its rule"]
    with warnings.catch_warnings(action="ignore"):
        show([*header, "Times as fast"], _rows())


if __name__ == "__main__":
    main()
