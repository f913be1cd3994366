"""Each policy on evidence that is made up for it, where no other guard can stand in."""

import numpy as np
import pytest
from scipy import stats

from engine.bounds.estimate import Estimate, Stop, closed_form
from engine.bounds.guard import Guard, TiltedGuard
from engine.bounds.multilevel import multilevel_errors
from engine.bounds.orthants import with_cusp
from engine.bounds.rare_events import rarity
from engine.bounds.request import Request
from engine.bounds.rivals import reconciled, unbounded_if_vague
from engine.bounds.sampling import SampleEvidence, widened
from engine.bounds.smoothness import is_diffuse
from engine.bounds.sparse_grid import GridEvidence, GridTrust

ORDINARY, RARE = Guard(), TiltedGuard(rare=True)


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
    ("error", "guard", "left"), [(0.6, RARE, np.inf), (0.4, RARE, 0.4), (0.6, ORDINARY, 0.6)]
)
def test_a_rare_gain_without_one_digit_has_no_finite_bound(error, guard, left):
    assert unbounded_if_vague(run(1.0, error), guard).errors[0] == left


@pytest.mark.parametrize(
    ("points", "rare", "has_digits"),
    [(100, False, False), (1000, True, False), (1000, False, True)],
)
def test_a_sample_that_was_cut_short_has_no_digits_if_it_is_tiny_or_rare(points, rare, has_digits):
    sample = SampleEvidence(*np.array([[1.0], [1e-6], [1e-9], [0.0]]), points)
    assert (widened(sample, 8192, rare, False)[0] < 1e-5) == has_digits


def test_a_sample_cannot_rule_out_an_event_that_it_would_often_miss():
    sample = SampleEvidence(*np.array([[1.0], [0.0], [0.0], [0.0]]), 10_000)
    assert stats.binom.pmf(0, 10_000, widened(sample, 0, False, True)[0]) < 0.01


@pytest.mark.parametrize(("guard", "believed"), [(ORDINARY, True), (RARE, False)])
def test_a_grid_searches_longer_for_a_rare_event(guard, believed):
    trust = GridTrust(True, variables=4, other_laws=0, roughness=0.0, point_cost=100.0, guard=guard)
    grid = GridEvidence(*np.array([[1.0], [1e-9], [1e-8]]), 1000, refined=True, varied=True)
    assert trust.errors(grid)[0] == (1e-8 if believed else 1.0)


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
    assert multilevel_errors(terms, order, resolved=True)[0] == pytest.approx(biases[-1])
    assert multilevel_errors(terms, order, resolved=False)[0] == np.inf
    assert multilevel_errors(terms[:2], order, resolved=True)[0] == np.inf
