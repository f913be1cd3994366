"""Each policy on evidence that is made up for it, where no other guard can stand in."""

import numpy as np
import pytest
from scipy import stats

from engine.bounds.estimate import Estimate, Stop, closed_form
from engine.bounds.guard import Guard, cover_vague
from engine.bounds.multilevel import WeakOrder, multilevel_evidence
from engine.bounds.orthants import with_cusp
from engine.bounds.rare_events import rarity
from engine.bounds.request import Request
from engine.bounds.rivals import reconciled
from engine.bounds.sampling import (
    SampleEvidence,
    Spread,
    has_unbounded_tail,
    is_inconclusive,
    widened,
)
from engine.bounds.smoothness import is_diffuse
from engine.bounds.sparse_grid import GridEvidence, GridTrust
from engine.bounds.unseen_events import ANY_EVENT, NO_EVENTS, PROBE_SPREAD, probed_events


class RareGuard(Guard):
    def rarity(self, values):
        return 1


ORDINARY, RARE = Guard(), RareGuard()


def run(value, error, grid=None):
    """An estimate with a tolerance of 0.01. It is a sampler's unless it has a grid."""
    return Estimate(*np.array([[value], [error], [0.01]]), Stop.BUDGET, evaluations=99, grid=grid)


def test_an_error_grows_to_cover_a_rival_that_excludes_it():
    own = run(1.0, 0.001, grid="a grid")
    assert reconciled(own, [own, run(1.1, 0.2)], ORDINARY, False).status == "converged"
    contested = reconciled(own, [own, run(1.1, 0.02)], ORDINARY, False)
    assert (contested.errors[0], contested.status) == (pytest.approx(0.12), "out_of_budget")


@pytest.mark.parametrize(
    ("rival", "guard"),
    [
        pytest.param(run(0.2, 0.05, grid="a grid"), ORDINARY, id="a grid without one digit"),
        pytest.param(run(0.2, 0.001), RARE, id="a run that found less of a rare gain"),
    ],
)
def test_some_rivals_are_no_evidence(rival, guard):
    own = run(1.0, 0.001)
    assert reconciled(own, [own, rival], guard, False).errors[0] == 0.001


@pytest.mark.parametrize(
    ("samplers", "confirmed"), [([], False), ([run(0.6, 0.5)], False), ([run(0.9, 0.2)], True)]
)
def test_only_a_sampler_that_has_seen_the_value_confirms_a_grid(samplers, confirmed):
    grid = run(1.0, 0.001, grid="a grid")
    assert reconciled(grid, [grid, *samplers], ORDINARY, True).met == confirmed


@pytest.mark.parametrize(
    ("error", "guard", "covered"), [(0.6, RARE, [np.inf]), (0.4, RARE, None), (0.6, ORDINARY, None)]
)
def test_a_rare_gain_without_one_digit_has_no_bound_of_its_own(error, guard, covered):
    assert cover_vague(guard, np.ones(1), np.array([error]), 1000, False) == covered


def sample_of(values, error, least=0):
    x = values[:, None] - values.mean()
    sums = (x**2).sum(0), (x**3).sum(0), np.median(np.abs(x[:16]), axis=0)
    spread = Spread(np.full(1, values.mean()), *sums, len(x), least)
    return SampleEvidence(spread.means, np.array([error]), [spread])


@pytest.mark.parametrize(
    ("points", "rare", "has_digits"),
    [(100, False, False), (1000, True, False), (1000, False, True)],
)
def test_a_sample_that_was_cut_short_has_no_digits_if_it_is_tiny_or_rare(points, rare, has_digits):
    sample = sample_of(np.ones(points), 1e-6, least=8192)
    guard = RARE if rare else ORDINARY
    own = widened(sample, guard, NO_EVENTS)[0] < 1e-5 and not is_inconclusive(sample, guard)[0]
    assert own == has_digits


def test_a_sample_cannot_rule_out_an_event_that_it_would_often_miss():
    sample = sample_of(np.ones(10_000), 0.0)
    assert stats.binom.pmf(0, 10_000, widened(sample, ORDINARY, ANY_EVENT)[0]) < 0.01


def test_a_level_with_few_points_sets_what_may_be_unseen():
    coarse, fine = (sample_of(np.ones(points), 0.0) for points in (65536, 1024))
    both = SampleEvidence(
        coarse.means, coarse.errors, coarse.spreads + fine.spreads, np.full((2, 1), 0.5)
    )
    assert widened(both, ORDINARY, ANY_EVENT) == widened(fine, ORDINARY, ANY_EVENT) > 1 / 1024


@pytest.mark.parametrize(
    ("f", "heavy"),
    [
        pytest.param(lambda z: np.exp(4 * z), True, id="a mean from the edge of the sample"),
        pytest.param(lambda z: np.exp(9 * z), True, id="a mean from far beyond it"),
        pytest.param(lambda z: np.exp(z), False, id="a log-normal price"),
        pytest.param(lambda z: np.exp(z) - np.exp(0.5), False, id="the same less its mean"),
        pytest.param(lambda z: 1 - 0.9 * (z > 3.5), False, id="a loss that few points meet"),
    ],
)
def test_a_tail_is_too_heavy_only_if_the_mean_may_lie_beyond_it(f, heavy):
    for z in np.random.default_rng(0).normal(size=(40, 2**16)):
        sample = sample_of(f(z), 3 * stats.sem(f(z)))
        assert has_unbounded_tail(sample)[0] == heavy


@pytest.mark.parametrize(("guard", "believed"), [(ORDINARY, True), (RARE, False)])
def test_a_grid_searches_longer_for_a_rare_event(guard, believed):
    trust = GridTrust(True, variables=4, other_laws=0, roughness=0.0, point_cost=100.0, guard=guard)
    grid = GridEvidence(*np.array([[1.0], [1e-9], [1e-8]]), 1000, refined=True, varied=True)
    assert trust.errors(grid)[0] == (1e-8 if believed else np.inf)


@pytest.mark.parametrize(
    ("value", "digital", "expected"),
    [(1e-3, True, 1), (0.5, True, 0), (0.999, True, -1), (1e-3, False, 1), (0.5, False, 0)],
)
def test_three_deviations_out_of_the_money_are_rare(value, digital, expected):
    assert rarity(value, value, digital, gross=100.0) == expected


@pytest.mark.parametrize(
    ("assets", "correlation", "diffuse"), [(50, 0.0, True), (50, 0.8, False), (5, 0.0, False)]
)
def test_many_weakly_correlated_assets_are_diffuse(assets, correlation, diffuse):
    covariance = 0.25 * (correlation + (1 - correlation) * np.eye(assets))
    loadings = covariance.sum(axis=1) / np.sqrt(covariance.sum())
    assert is_diffuse(np.ones(assets), covariance, loadings, assets - 1) == diffuse


def test_a_cusp_leaves_gamma_few_digits_and_the_other_greeks_all():
    exact = closed_form(np.ones(2), np.zeros(2), Request(rtol=1e-6))
    found = with_cusp(exact, np.array([False, True]), shape=0.6)
    assert (found.errors[0], found.status) == (0, "rounding")
    assert found.errors[1] > np.finfo(float).eps ** 0.2  # a gap of one rounding moves it so far


@pytest.mark.parametrize("order", [0.5, 1.0])
def test_the_bound_of_noiseless_levels_is_their_geometric_bias(order):
    biases = 0.1 * 2.0 ** (-order * np.arange(4))
    terms = np.diff(1 + biases, prepend=0)[:, None, None].repeat(16, axis=1)
    sample = multilevel_evidence(terms, terms, [], WeakOrder(order))
    assert sample.errors[0] + sample.bias[0] == pytest.approx(biases[-1])
    assert multilevel_evidence(terms, terms, [], WeakOrder(order, resolved=False)).bias == np.inf
    assert multilevel_evidence(terms[:2], terms[:2], [], WeakOrder(order)).bias == np.inf


@pytest.mark.parametrize("distance", [3, 4, 4.5])
def test_wide_probes_bound_a_loss_that_a_sample_would_miss(distance):
    for z in np.random.default_rng(0).normal(0, PROBE_SPREAD, (20, 512)):
        unseen = probed_events(1 - 0.5 * (z[:, None] > distance), True).unseen(np.ones(1), 1000)[0]
        assert 0.5 * stats.norm.sf(distance) <= unseen <= 0.003
