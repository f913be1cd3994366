"""Try each engine method on one point, which finds bad pairings and compiles kernels."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

import engine
from pipeline.base.errors import InputError
from pipeline.plan.cells import Cells
from pipeline.plan.extras import Extra
from pipeline.plan.problems import Problem
from pipeline.spec.schema import Place
from pipeline.spec.study import about


def _without_users_code(problem: Problem) -> Problem:
    """Planning runs none of it, and only the workers need the packages that it imports."""
    if not problem.file:
        return problem
    if isinstance(problem.model, int):
        return replace(problem, option=lambda z: np.cos(z.sum(axis=1)))

    def kink(prices: Any) -> Any:
        return prices[:, -1].sum(axis=1) - problem.model.spots.sum()

    def paths(spots: Any, times: Any, dw: Any) -> Any:
        return spots * np.exp(dw[..., :1].cumsum(axis=1) / 5)

    option, model = problem.option, problem.model
    if isinstance(option, engine.Payoff):
        option = engine.Payoff(lambda s: kink(s).clip(0), option.dates, option.kink and kink)
    if isinstance(model, engine.Process):
        model = replace(model, function=paths)
    return replace(problem, option=option, model=model)


def _try_methods(cells: Cells, p: int) -> None:
    problem, spec = _without_users_code(cells.problems[p]), cells.spec
    with about(cells.describe(p)):
        problem.price(problem.method("auto"), max_points=problem.fewest_points)
    for label in filter(None, [*spec.methods, spec.reference.method]):
        if not (method := cells.definition.methods[label]).source:
            with about(f"method {label!r} on {cells.describe(p)}"):
                chosen = problem.method(method.name, **method.settings)
                problem.price(chosen, points=problem.fewest_points, seed=0)


def _variables(extra: Extra) -> int:
    problem = _without_users_code(extra.problem)
    if isinstance(problem.model, int):
        return problem.model
    method = extra.settings.get("method") or {"name": f"MC+{extra.settings.get('smoothing', 'CS')}"}
    return engine.integrand(problem.option, problem.model, problem.method(**method)).variables


def rehearse(cells: Cells) -> None:
    with warnings.catch_warnings(action="ignore"):
        for p in cells.chosen(Place(moneyness=cells.axes["moneyness"][0])):
            _try_methods(cells, p)
        for name, p, extra in cells.exhibits:
            with about(f"{name} on {cells.describe(p)}"):
                if _variables(extra) < {"grid": 2, "integrand": 1}.get(extra.kind, 0):
                    raise InputError("there are too few variables to draw; choose more assets")
