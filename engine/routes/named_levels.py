"""MLMC and MLQMC by name, with any smoothing, for every model that has time steps.

They have the levels and the bound of `multilevel`, but each level samples its own correction.
"""

from dataclasses import replace

from engine.assembly.named import named_integrand
from engine.bounds.estimate import Estimate
from engine.integration.integrand import Integrand
from engine.integration.method import MULTILEVEL
from engine.integration.sampling.corrections import IndependentLevels
from engine.models.sensitivities import Sensitivities
from engine.routes import named_method
from engine.routes.route import Query, Route


def applies(query: Query) -> bool:
    return query.method.integrator in MULTILEVEL


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate:
    """The prices, or with `sensitivities` the Greeks."""
    problem, method, request = query
    single = method.name.replace(method.integrator, MULTILEVEL[method.integrator])
    if not problem.paths.takes_steps:
        raise ValueError(
            f"method {method.name!r} refines time steps, but {type(problem.paths.model).__name__} "
            f"is exact on any dates: use {single!r}"
        )
    if not (steps := problem.paths.hierarchy()):  # these paths have no bias, so one level will do
        one_level = query._replace(method=replace(method, name=single))
        return replace(named_method.estimate(one_level, sensitivities), method=method.name)

    def integrand(level: int) -> Integrand:
        on_level = replace(problem, paths=steps.paths(level))
        return named_integrand(on_level, method, request, True, sensitivities)

    found = IndependentLevels(steps.of(integrand), method.integrator, request).limit()
    return replace(found, method=method.name)


ROUTE = Route(applies, prices=estimate, greeks=estimate, for_named_methods=True)
