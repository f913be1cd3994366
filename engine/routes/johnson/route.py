"""When Johnson's formula applies: to an extreme of prices that are log-normal, or so on a clock."""

from engine.models.variance_gamma import VarianceGammaPaths
from engine.payoffs.extremes.contract import Extreme
from engine.routes.johnson.greeks import rainbow_greeks
from engine.routes.johnson.prices import rainbow_prices
from engine.routes.route import Query, Route


def applies(query: Query) -> bool:
    problem, paths = query.problem, query.problem.paths
    log_normal = paths.gaussian or type(paths) is VarianceGammaPaths
    return log_normal and type(problem.contract) is Extreme and len(problem.weights) > 0


ROUTE = Route(applies, prices=rainbow_prices, greeks=rainbow_greeks)
