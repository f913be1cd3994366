"""A change in continuous time: each level is the difference of both models on the same steps.

The bias of the finest level is then that of the change, and falls at the lower of the two orders.
"""

from dataclasses import replace
from functools import cache
from typing import Any, cast

import numpy as np

from engine.assembly.pairs import Problems
from engine.bounds.estimate import Estimate
from engine.integration.integrand import Integrand
from engine.integration.paired import Pair
from engine.integration.sampling.corrections import IndependentLevels
from engine.integration.sampling.levels import Hierarchy
from engine.integration.sampling.shared_points import SharedPoints
from engine.models.hierarchy import StepHierarchy
from engine.routes.changes.one_level import pairs
from engine.routes.changes.refinement import ChangeQuery


def _on_steps_of(own: Any, finer: Any) -> StepHierarchy:
    """A hierarchy whose level 0 depends on the model's numbers keeps that level in `coarsest`."""
    if own.paths(0).time_steps != finer.paths(0).time_steps:
        own = replace(own, coarsest=replace(own.coarsest, steps=finer.coarsest.steps))
    return cast(StepHierarchy, own)


def _hierarchies(problems: Problems, controlled: bool) -> list[StepHierarchy] | None:
    """Both with the steps of the finer, which resolve either."""
    old, new = (one.paths.hierarchy() for one in problems)
    if not (old and new):
        return None
    finer = max(old, new, key=lambda steps: steps.paths(0).time_steps)
    found = [_on_steps_of(steps, finer) for steps in (old, new)]
    before = problems[0]
    if not controlled or before.contract.black_box or before.paths.black_box:
        return found
    proxies = (one.contract.geometric_proxy(one) for one in problems)
    return [steps.with_controls(*proxy) for steps, proxy in zip(found, proxies, strict=True)]


def change(problems: Problems, query: ChangeQuery) -> Estimate | None:
    """None if the two cannot share their points."""
    method, request = query.method, query.request
    if not (both := _hierarchies(problems, method.integrator == "auto")):
        return None
    old, new = both

    @cache
    def pair_on(level: int) -> tuple[str, Pair] | None:
        before, after = (
            replace(x, paths=y.paths(level)) for x, y in zip(problems, both, strict=True)
        )
        return next(pairs((before, after), query, parity=True), None)

    def integrand(level: int) -> Integrand:
        found = pair_on(level)
        assert found, "finer steps add the same variables to both"
        before, after = old.add_controls(found[1].before), new.add_controls(found[1].after)
        pair = found[1]._replace(before=before, after=after)
        means = np.append(after.control_means - before.control_means, before.control_means)
        return replace(query.difference(pair, len(before.control_means)), control_means=means)

    if not (first := pair_on(0)):
        return None
    orders = old.order, new.order
    order = min(orders)._replace(resolved=all(one.resolved for one in orders))
    steps = old.paths(0).time_steps
    hierarchy = Hierarchy(integrand, min(old.levels, new.levels), steps, order)
    if method.integrator != "auto":
        named = IndependentLevels(hierarchy, method.integrator, request)
        return replace(query.refined(named, request.work, request.most_points), method=method.name)
    estimate = query.refined(
        run := SharedPoints(hierarchy, request), request.work, request.most_points
    )
    finest = steps << (len(run.levels) - 1)
    return replace(estimate, method=f"multilevel RQMC{first[0]}, {finest:,} steps")
