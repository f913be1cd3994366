"""One case of each kind of the coverage benchmark, against its independent reference alone."""

import numpy as np
import pytest

from benchmarks.coverage import uses
from benchmarks.coverage.case import Kind
from benchmarks.coverage.kinds import FAMILIES, KINDS, draw
from engine import price

pytestmark = pytest.mark.filterwarnings("ignore::engine.InputWarning")


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_holds_on_each_kind_of_option(kind):
    for number in range(5):
        case = draw(kind, 0, number)
        exact, doubt = case.reference()
        if doubt < 0.02 * exact:
            break
    else:
        pytest.fail("no reference is sharp enough to judge by")
    result = price(*case[:2], rtol=KINDS[kind].tolerances[0])
    assert result.converged
    assert abs(result.value - exact) <= result.error + doubt


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
@pytest.mark.parametrize("use", [uses.budgets, uses.greeks, uses.ladders])
@pytest.mark.parametrize("kind", list(FAMILIES["awkward"])[::2])
def test_it_holds_for_small_budgets_greeks_and_ladders_on_awkward_markets(kind, use, monkeypatch):
    monkeypatch.setattr(uses, "_TIGHT_POINTS", 40_000)
    loose, random = Kind(KINDS[kind].draw, (1e-2, 1e-3)), np.random.default_rng(0)
    outcomes = (one for number in range(9) for one in use(draw(kind, 0, number), loose, random))
    first = next(one for one in outcomes if one.sharp)
    assert abs(first.value - first.exact[0]) <= first.error + first.exact[1]
