"""References, and the data behind figures and tables other than the error curves."""

from collections.abc import Callable
from typing import Any

import numpy as np

import engine
from pipeline.plan.problems import Problem

Fields = dict[str, tuple[list[str], Any]]  # name -> dimensions and nested lists
_MOST_NODES = 20_000


def reference(
    problem: Problem,
    method: dict[str, Any] | None,
    avoid_auto: bool,
    rtol: float,
    max_points: int | None,
) -> dict[str, Any]:
    """By default from auto, which shares neither smoothing nor rules with the paper's methods.

    Where auto is itself being judged and samples, the seed gives the reference other scrambles.
    Where it uses a grid, the value comes from another direction and other rules; its distance from
    auto's value plus auto's bound then bounds its error.
    """
    option, model = problem.option, problem.model

    def price(chosen: engine.Method | str, seed: int) -> engine.Result:
        return engine.price(option, model, chosen, rtol=rtol, max_points=max_points, seed=seed)

    result = price(engine.Method(**method) if method else "auto", seed=1)
    uncertainty = result.error
    if avoid_auto and result.grid is not None and result.points > 1:
        direction = getattr(option, "weights", 1) * model.spots
        other = engine.Method("aSG+NS", direction=direction)
        rival = engine.price(option, model, other, points=min(max(4 * result.points, 10**4), 10**8))
        uncertainty, result = uncertainty + abs(rival.value - result.value), rival
    return {
        "value": result.value,
        "uncertainty": uncertainty if np.isfinite(uncertainty) else None,
        "method": result.method,
    }


def grid(problem: Problem, method: dict[str, Any], atol: float) -> Fields:
    option, model, chosen = problem.option, problem.model, engine.Method(**method)
    result = engine.price(option, model, chosen, rtol=0, atol=atol, max_points=_MOST_NODES)
    assert result.grid is not None
    return {
        "indices": (["index", "variable"], result.grid.indices.tolist()),
        "order": (["step"], result.grid.order.tolist()),
        "nodes": (["node", "variable"], result.grid.nodes.tolist()),
        "points": ([], result.points),
    }


def integrand(problem: Problem) -> Fields:
    """The raw and the smoothed integrand over their first two variables, the others at 0."""
    z = np.linspace(-3, 3, 61)
    plane = np.stack(np.meshgrid(z, z, indexing="ij"), axis=-1).reshape(-1, 2)
    fields: Fields = {"z": (["z1"], z.tolist())}
    for name, smoothing in (("raw", None), ("smoothed", "CS")):
        function = engine.integrand(problem.option, problem.model, smoothing)
        shown = plane if function.variables > 1 else z[:, None]
        values = function(np.pad(shown, [(0, 0), (0, function.variables - shown.shape[1])]))
        dims = ["z1", "z2"][: shown.shape[1]]
        fields[name] = dims, values.reshape([len(z)] * len(dims)).tolist()
    return fields


def lambdas(problem: Problem, vectors: list[list[float]]) -> Fields:
    """The lambda^2 for v = 1, for each v that a method names, and last for the best binary v."""
    model = problem.model
    covariance = model.correlation * np.outer(model.vols, model.vols) * problem.option.maturity
    chosen = [[1.0] * len(covariance), *vectors, engine.best_binary_vector(covariance).tolist()]
    variances = [engine.factorise(covariance, v).variances.tolist() for v in chosen]
    return {
        "v": (["choice", "asset"], chosen),
        "variances": (["choice", "asset"], variances),
        "least_eigenvalue": ([], float(np.linalg.eigvalsh(covariance)[0])),
    }


KINDS: dict[str, Callable[..., dict[str, Any]]] = {
    "reference": reference,
    "grid": grid,
    "integrand": integrand,
    "lambdas": lambdas,
}
