import math

import numpy as np
import pytest

from engine.integration.laws.gamma import Gamma
from engine.integration.laws.normal import NORMAL, gauss_hermite, genz_keister


def normal_moment_error(rule, power):
    """Relative, for an even power. A node x > 0 stands for x and -x."""
    total = sum(w * x**power * (2 if x else 1) for x, w in rule.items())
    return abs(total / math.prod(range(power - 1, 0, -2)) - 1)


def mean(rule, function):
    return function(np.array(list(rule))) @ np.array(list(rule.values()))


# Genz and Keister (1996), for the standard normal weight
@pytest.mark.parametrize(
    ("level", "nodes", "degree", "newest", "centre_weight"),
    [
        (0, 1, 1, 0.0, 1.0),
        (1, 3, 5, 1.7320508, 2 / 3),
        (2, 7, 7, 4.1849560, 0.45874486825749185),
        (3, 9, 15, 2.8612796, 0.25396825396825397),
        (4, 17, 17, 6.3633945, 0.2669222303350528),
        (5, 19, 29, 3.2053338, 0.30346719985420587),
        (6, 31, 31, 9.0169398, 0.25890005324151538),
        (7, 33, 33, 5.6981778, 0.13911022236337997),
        (8, 35, 51, 4.7364331, 0.00051489450806878429),
    ],
)
def test_genz_keister_rules_are_nested_and_have_their_degrees(
    level, nodes, degree, newest, centre_weight
):
    rule, before = genz_keister(level), genz_keister(level - 1) if level else {}
    assert 2 * len(rule) - 1 == nodes
    assert before.keys() < rule.keys()
    assert max(rule.keys() - before.keys()) == pytest.approx(newest, abs=1e-7)
    assert rule[0.0] == pytest.approx(centre_weight, rel=1e-13)
    assert max(normal_moment_error(rule, power) for power in range(0, degree, 2)) < 1e-13
    assert normal_moment_error(rule, degree + 1) > 1e-11


@pytest.mark.parametrize("size", [37, 41, 375, 1021])
def test_gauss_hermite_stays_exact_at_any_size(size):
    assert max(normal_moment_error(gauss_hermite(size), p) for p in range(0, 74, 2)) < 1e-11


def test_gauss_hermite_follows_the_last_genz_keister_rule():
    normal = NORMAL.rules(robust=False)
    assert [2 * len(normal.rule(level)) - 1 for level in (8, 9, 10)] == [35, 37, 41]


@pytest.mark.parametrize("shape", [0.02, 1.0, 3.7, 200.0, 1e6])
@pytest.mark.parametrize("level", [1, 2, 7])
def test_laguerre_rules_have_their_degree_however_large_the_shape(shape, level):
    rule = Gamma(shape).rules(robust=False).rule(level)
    for power in range(min(2 ** (level + 2) - 2, 14)):
        exact = math.prod(1 + k / shape for k in range(power))
        assert mean(rule, lambda y, p=power: (y / shape) ** p) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("shape", [0.01, 1 / 3, 1.0, 30.0, 1e4])
def test_the_clock_rule_of_auto_integrates_a_square_root(shape):
    rule = Gamma(shape).rules(robust=True).rule(5)
    exact = math.exp(math.lgamma(shape + 0.5) - math.lgamma(shape))
    assert mean(rule, np.sqrt) == pytest.approx(exact, rel=1e-10)
