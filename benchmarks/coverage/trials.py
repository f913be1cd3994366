"""Put a case to the engine under each rtol, under an atol and on a small budget, and judge it.

No seed is given, so this measures `auto` as it is used.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.coverage.case import Case, Kind, Reference, any_of
from benchmarks.coverage.routes import watching

MODES = "rtol", "atol", "budget"
_BUDGETS = 100, 300, 1_000, 4_096, 10_000
_TIGHT_POINTS = 500_000


class Outcome(NamedTuple):
    mode: str
    routes: frozenset[str]  # that had a part in it
    value: float
    error: float
    converged: bool
    exact: Reference
    # A far longer run of auto. It can only add to the error that is proven.
    tight: Reference = (0.0, np.inf)

    @property
    def ratio(self) -> float:
        """The error that a reference proves, over the bound."""
        proven = max(abs(self.value - value) - doubt for value, doubt in (self.exact, self.tight))
        return max(proven, 0) / (self.error + 1e-300)

    @property
    def sharp(self) -> bool:
        """Whether the independent reference is more exact than the bound."""
        return self.exact[1] < self.error


def trusted(found: Reference) -> Reference:
    """A rule that is not sure of one digit may have missed the payoff.

    So may one whose value is near 1e-198, since the roots are sought within 30 deviations.
    """
    return found if max(found[1], 1e-180) < 0.1 * abs(found[0]) else (0.0, np.inf)


def settings_of(case: Case, kind: Kind, random: Generator) -> Iterator[tuple[str, dict[str, Any]]]:
    """The atol suits an ordinary figure, so one that is rare meets it before it has a digit."""
    for rtol in kind.tolerances:
        yield "rtol", {"rtol": rtol, "max_points": kind.max_points}
    digital = getattr(getattr(case.option, "option", case.option), "digital", False)
    atol = (case.unit or (0.3 if digital else 10.0)) * any_of(random, *kind.tolerances[:2])
    yield "atol", {"rtol": 0, "atol": atol, "max_points": kind.max_points}
    yield "budget", {"rtol": kind.tolerances[-1], "max_points": any_of(random, *_BUDGETS)}


def outcomes(case: Case, kind: Kind, random: Generator) -> Iterator[Outcome]:
    runs = []
    for mode, settings in settings_of(case, kind, random):
        with watching() as routes:
            found = case.ask(case.option, case.model, **settings)
        runs.append((mode, frozenset(routes), found))
    if not runs[0][2]:  # the engine refuses it, and says why
        return
    exact = [(value, doubt) for value, doubt in np.reshape(case.reference(), (-1, 2)).tolist()]
    tight = [(0.0, np.inf)] * len(exact)
    if any(
        x[1] > 0.1 * one.error for *_, found in runs for one, x in zip(found, exact, strict=True)
    ):
        settings = {"rtol": kind.tolerances[-1] / 300, "max_points": _TIGHT_POINTS, "seed": 1}
        tight = [one[:2] for one in case.ask(case.option, case.model, **settings)]
    for mode, taken, found in runs:
        for figure, one, other in zip(found, exact, tight, strict=True):
            yield Outcome(mode, taken, *figure, one, other)
