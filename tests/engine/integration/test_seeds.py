"""Without a seed `auto` repeats itself, but similar trades do not share their luck."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import ndtr

from engine import Barrier, Basket, BlackScholes, Heston, Payoff, WorstOf, integrate, price

pytestmark = pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")

ONE = BlackScholes(100, 0.2, 1)
FROZEN = {"kappa": 1, "theta": 0.04, "xi": 1e-9, "rho": -0.7}  # so that it is `ONE`, but on steps


def knock_in(level):
    return Barrier(Basket(100, 1, side="put", digital=True), level, "down-and-in", [1])


def below(level, spot=100):
    return ndtr(np.log(level / spot) / 0.2 + 0.1)


def on_levels(x, **settings):
    found = price(knock_in(90), Heston(100 + x, 0.04, 1, **FROZEN), max_points=2560, **settings)
    return found.value - below(90, 100 + x)


def in_the_barrier(x, **settings):
    option = Barrier(WorstOf(1e6, 1, "put"), 90 + x, "down-and-in", [0.5])
    found = price(option, BlackScholes([100, 100], 0.2 * 2**0.5, 0), max_points=256, **settings)
    return found.value / (1e6 - 84) - 1 + (1 - below(90 + x)) ** 2


def own_payoff(x, **settings):
    option = Payoff(lambda s: np.log(s[:, 0, 0]) * (1 + x), [1])
    return price(option, ONE, max_points=256, **settings).value - (np.log(100) - 0.02) * (1 + x)


def integrand(x, **settings):
    return integrate(lambda z: (1 + x) * z[:, 0] ** 3, 2, max_points=256, **settings).value


@pytest.mark.parametrize("error_of", [on_levels, in_the_barrier, own_payoff, integrand])
def test_similar_trades_have_independent_errors_unless_they_are_given_one_seed(error_of):
    moves = np.linspace(0, 0.01, 32)
    own, shared = (np.array([error_of(x, seed=seed) for x in moves]) for seed in (None, 1))
    assert 6 <= (own > 0).sum() <= 26 and np.ptp(shared) < np.ptp(own) / 10
    assert error_of(moves[3]) == own[3]


def test_neither_a_copy_nor_labels_nor_the_last_bit_change_the_draw():
    option, market = knock_in(80), ([100.0, 90], [0.2, 0.3], 0.5)
    first = price(option, BlackScholes(*market), max_points=512).value
    named = deepcopy(BlackScholes(*market, labels=["a", "b"]))
    nudged = BlackScholes(np.nextafter(market[0], 0), *market[1:])
    for model in (named, nudged):
        assert price(deepcopy(option), model, max_points=512).value == pytest.approx(
            first, rel=1e-12
        )


def test_a_fixed_size_has_the_same_points_on_a_moved_market():
    option = Payoff(lambda s: np.log(s[:, 0, 0]), [1])
    low, high = (price(option, BlackScholes(x, 0.2, 1), points=64).value for x in (100, 101))
    assert high - low == pytest.approx(np.log(1.01), rel=1e-12)


def test_what_a_function_holds_does_not_enter_the_seed():
    class Counted(NamedTuple):
        calls: list
        names: np.ndarray

        def __call__(self, prices):
            self.calls.append(len(prices))
            return prices[:, 0, 0] > 100

    option = Payoff(Counted([], np.array(["a"])), [1])
    assert price(option, ONE, rtol=1e-2).value == price(option, ONE, rtol=1e-2).value
