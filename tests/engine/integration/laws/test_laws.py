"""What every law must do. A new one joins `LAWS`, beside SciPy's distribution of the same name.

The quantile is tried out to 8.3 deviations. Where SciPy's fails so far out, override its `ppf` and
`isf`.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special, stats

from engine import Basket, VarianceGamma, price
from engine.bounds.request import Request, separate
from engine.integration.automatic import Candidate, run_auto
from engine.integration.integrand import Integrand
from engine.integration.laws.gamma import Gamma
from engine.integration.laws.law import Family, Law, quantile_tables
from engine.integration.laws.uniform import Uniform
from engine.integration.method import Method
from engine.integration.named import run_named
from engine.kernels.quantile_table import SHORTEST, variates_at


@dataclass(frozen=True)
class Legendre(Law):
    """Uniform on (-1, 1): a law that the engine does not know, with values of both signs."""

    def quantile(self, z):
        return special.erf(z / np.sqrt(2))

    def rules(self, robust):
        def rule(level):
            nodes, weights = np.polynomial.legendre.leggauss(2 ** (level + 1) - 1)
            return dict(zip(nodes.tolist(), (weights / 2).tolist(), strict=True))

        return Family(rule, 7)


LAWS = [
    (Gamma(0.4, scale=0.5), stats.gamma(0.4, scale=0.5)),
    (Gamma(30.0, scale=0.01), stats.gamma(30, scale=0.01)),
    (Uniform(scale=2.0), stats.uniform(0, 2)),
    (Legendre(scale=3.0), stats.uniform(-3, 6)),
]


def exact_quantile(distribution, z):
    return np.where(z > 0, distribution.isf(special.ndtr(-z)), distribution.ppf(special.ndtr(z)))


@pytest.mark.parametrize(("law", "distribution"), LAWS)
def test_the_table_gives_the_laws_quantile(law, distribution):
    z = np.linspace(-8.3, 8.3, 4000)
    found = variates_at(quantile_tables([law]), z[None])[0]
    np.testing.assert_allclose(found, exact_quantile(distribution, z), rtol=1e-8)


@pytest.mark.parametrize("measure", [(), (3.0, 1.0), (3.0, 2.0)])
@pytest.mark.parametrize("shape", [1e-4, 0.004, 0.1, 0.5, 1, 3.3, 100, 1e4])
def test_the_gamma_table_holds_for_any_shape_and_under_a_change_of_measure(shape, measure):
    (shift, scale), z = measure or (0, 1), np.linspace(-8.3, 8.3, 4000)
    exact = exact_quantile(stats.gamma(shape), shift + scale * z)
    found = variates_at(quantile_tables([Gamma(shape)], [measure]), z[None])[0]
    np.testing.assert_allclose(found, np.maximum(exact, SHORTEST), rtol=1e-8)


@pytest.mark.parametrize("method", ["auto", "MC", "RQMC", "SG", "aSG"])
@pytest.mark.parametrize(("law", "distribution"), LAWS)
def test_every_integrator_takes_the_law(law, distribution, method):
    def function(z, variates):
        return np.cos(variates[:1] / 2) * np.exp(z[1] / 4)

    integrand = Integrand(function, variables=2, groups=separate(1), cost=50.0, laws=(law,))
    request = Request(rtol=1e-3 if method == "MC" else 1e-5, seed=0)
    if method == "auto":
        found = run_auto([Candidate(integrand, "", grids=True)], request)
    else:
        found = run_named(integrand, Method(method), request)
    exact = distribution.expect(lambda y: np.cos(y / 2)) * np.exp(1 / 32)
    assert found.status == "converged"
    assert abs(found.values[0] - exact) <= (found.errors if found.bounded else found.tolerances)[0]


def test_several_laws_are_sampled_and_a_grid_refuses_them():
    laws = tuple(law for law, _ in LAWS)
    integrand = Integrand(
        lambda z, variates: (variates**2).sum(axis=0)[None], len(laws), separate(1), 50.0, laws=laws
    )
    found = run_auto([Candidate(integrand, "", grids=True)], Request(rtol=1e-3))
    assert found.method == "RQMC"
    assert abs(found.values[0] - sum(one.moment(2) for _, one in LAWS)) <= found.errors[0] < 4e-3
    with pytest.raises(ValueError, match="only one variable that is not normal"):
        run_named(integrand, Method("aSG"), Request(rtol=1e-3))


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        ({-1.0: 0.5, 1.0: 0.5}, "has 2 nodes"),
        ({0.0: 2.0}, r"add up to 2\.0"),
        ({0.0: 1.0}, "no node that is new"),
    ],
)
def test_a_grid_refuses_faulty_rules(rule, fault):
    class Faulty(Legendre):
        def rules(self, robust):
            return Family(lambda level: rule, 3)

    integrand = Integrand(lambda z, variates: variates, 1, separate(1), 50.0, laws=(Faulty(),))
    with pytest.raises(ValueError, match=fault):
        run_named(integrand, Method("aSG"), Request(rtol=1e-3))


@pytest.mark.parametrize("method", ["aSG+CS", "SG+CS"])
@pytest.mark.parametrize("maturity", [1e-18, 1e-100])
def test_a_clock_whose_shape_is_below_rounding_leaves_the_payoff(maturity, method):
    model = VarianceGamma([100, 100], 0.2, 0.5, nu=0.5, theta=-0.1)
    assert price(Basket(99, maturity), model, method).value == pytest.approx(1, rel=1e-12)
