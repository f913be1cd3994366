from itertools import product

import numpy as np
import pytest

from engine import best_binary_vector, doust_correlation, factorise
from engine.factors.factorisation import cholesky


def random_covariance(assets, seed):
    root = np.random.default_rng(seed).normal(size=(assets, assets + 2)) + 0.7
    return root @ root.T / assets


def papers_example(third_vol):
    vols = np.array([0.1099, 0.1677, third_vol])
    return np.array([[1, 0.6, 0.9], [0.6, 1, 0.8], [0.9, 0.8, 1]]) * np.outer(vols, vols)


@pytest.mark.parametrize("assets", [1, 2, 8, 35])
def test_any_vector_gives_a_factorisation(assets):
    covariance = random_covariance(assets, 0)
    for v in (np.ones(assets), np.eye(assets)[-1], np.random.default_rng(1).normal(size=assets)):
        found = factorise(covariance, v)
        rebuilt = (found.vectors * found.variances) @ found.vectors.T
        np.testing.assert_allclose(rebuilt, covariance, atol=1e-11)
        np.testing.assert_array_equal(found.vectors[:, 0], v)
        assert found.variances[0] == pytest.approx(1 / (v @ np.linalg.solve(covariance, v)))
        assert (np.diff(found.variances[1:]) <= 0).all() and found.variances.min() > 0


@pytest.mark.parametrize(
    ("third_vol", "v", "printed"),
    [
        (0.0365, 1, [0.00023, 0.03432, 0.00652]),
        (0.0365, [1, 1, 0], [0.00109, 0.03294]),
        (0.1365, 1, [0.01034, 0.02255, 0.00526]),
    ],
)
def test_the_variances_are_those_that_the_paper_prints(third_vol, v, printed):
    found = factorise(papers_example(third_vol), v).variances
    np.testing.assert_allclose(found[: len(printed)], printed, rtol=0, atol=5e-6)


def test_the_best_vector_of_the_papers_example_is_not_the_one_it_names():
    v = best_binary_vector(papers_example(0.0365))
    assert v.tolist() == [0, 1, 0]
    assert factorise(papers_example(0.0365), v).variances[0] == pytest.approx(0.00799, abs=5e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_best_vector_beats_every_other_and_the_least_eigenvalue(seed):
    covariance = random_covariance(6, seed)
    rivals = [factorise(covariance, v).variances[0] for v in product([0, 1], repeat=6) if any(v)]
    best = factorise(covariance, best_binary_vector(covariance)).variances[0]
    assert best == max(rivals) >= np.linalg.eigvalsh(covariance)[0]


def test_beyond_the_exhaustive_search_no_single_flip_or_simple_vector_is_better():
    covariance = doust_correlation(np.random.default_rng(0).uniform(0.8, 1, 24))
    v, units = best_binary_vector(covariance), np.eye(25)
    rivals = [other for other in (np.ones(25), *units, *np.abs(v - units)) if other.any()]
    best = factorise(covariance, v).variances[0]
    assert best >= max(factorise(covariance, other).variances[0] for other in rivals)


def test_a_singular_covariance_still_has_a_triangular_factor():
    root = np.random.default_rng(0).normal(size=(5, 2))
    root[0] = 0
    factor = cholesky(root @ root.T)
    np.testing.assert_allclose(factor @ factor.T, root @ root.T, atol=1e-13)
    assert not np.triu(factor, 1).any()


@pytest.mark.parametrize(
    ("covariance", "v", "message"),
    [
        (np.ones((2, 2)), 1, "singular.*NS"),
        ([[1, 2], [2, 1]], 1, "indefinite.*-1"),
        ([[1, 0.2], [0.3, 1]], 1, "symmetric"),
        (np.eye(2), [0, 0], "not all zero"),
        (np.eye(2), [1, 1, 1], "give 2 entries"),
    ],
)
def test_what_has_no_factorisation_is_refused(covariance, v, message):
    with pytest.raises(ValueError, match=message):
        factorise(covariance, v)
