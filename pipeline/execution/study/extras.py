"""References, and the data behind figures and tables other than the error curves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import engine
from pipeline.execution.clock import Stopwatch
from pipeline.execution.tasks import Job, Outcome
from pipeline.plan.cells import Status
from pipeline.plan.extras import Extra
from pipeline.plan.problems import Problem
from pipeline.storage.records import Record

Fields = dict[str, tuple[list[str], Any]]  # name -> dimensions and nested lists
_MOST_NODES = 20_000
_ROUNDING = 16 * float(np.finfo(float).eps)  # what a formula of a few operations may be off by


def _exact(problem: Problem) -> dict[str, Any] | None:
    """What the user's `exact` says: a value, that and its error, or None if it knows none."""
    if not problem.exact or (answer := problem.exact()) is None:
        return None
    try:
        value, error = answer if isinstance(answer, tuple) else (answer, 0.0)
        value, error = (np.asarray(x, float).item() for x in (value, error))
    except (TypeError, ValueError):
        value = error = np.nan
    if not (np.isfinite(value) and 0 <= error < np.inf):
        raise ValueError(
            f"exact of {problem.file} returned {answer!r:.80}; return a finite number, a pair "
            "(value, error), or None"
        )
    return {"value": value, "uncertainty": error + _ROUNDING * abs(value), "method": "exact"}


def _computed(
    problem: Problem,
    method: dict[str, Any] | None,
    avoid_auto: bool,
    rtol: float,
    max_points: int | None,
) -> dict[str, Any]:
    """By default from auto, which shares neither smoothing nor rules with the paper's methods.

    Where auto is itself being judged and samples, the seed gives the reference other scrambles.
    Where it uses a grid on a smoothed sum, the value comes from another direction and other rules;
    its distance from auto's value plus auto's bound then bounds its error.
    """
    if not method and (known := _exact(problem)):
        return known
    chosen = problem.method(**method or {"name": "auto"})
    result = problem.price(chosen, rtol=rtol, max_points=max_points, seed=1)
    uncertainty = result.error
    smooth = not (problem.sampled or problem.file)
    if avoid_auto and smooth and result.grid is not None and result.points > 1:
        other = problem.method("aSG+NS", direction=problem.option.weights * problem.model.spots)
        rival = problem.price(other, points=min(max(4 * result.points, 10**4), 10**8))
        uncertainty, result = uncertainty + abs(rival.value - result.value), rival
    return {
        "value": result.value,
        "uncertainty": uncertainty if np.isfinite(uncertainty) else None,
        "method": result.method,
    }


def reference(problem: Problem, **settings: Any) -> dict[str, Any]:
    """The figure that the study gives, or else one that is computed."""
    if "value" not in settings:
        return _computed(problem, **settings)
    uncertainty = (settings["uncertainty"] or 0.0) + _ROUNDING * abs(settings["value"])
    return {"value": settings["value"], "uncertainty": uncertainty, "method": "given"}


def grid(problem: Problem, method: dict[str, Any], atol: float) -> Fields:
    result = problem.price(problem.method(**method), rtol=0, atol=atol, max_points=_MOST_NODES)
    assert result.grid is not None
    return {
        "indices": (["index", "variable"], result.grid.indices.tolist()),
        "order": (["step"], result.grid.order.tolist()),
        "nodes": (["node", "variable"], result.grid.nodes.tolist()),
        "points": ([], result.points),
    }


def integrand(problem: Problem, smoothing: str = "CS") -> Fields:
    """The raw and the smoothed integrand over their first two variables, the others at 0."""
    z = np.linspace(-3, 3, 61)
    plane = np.stack(np.meshgrid(z, z, indexing="ij"), axis=-1).reshape(-1, 2)
    fields: Fields = {"z": (["z1"], z.tolist())}
    for name, method in (("raw", "MC"), ("smoothed", f"MC+{smoothing}")):
        function = engine.integrand(problem.option, problem.model, problem.method(method))
        shown = plane if function.variables > 1 else z[:, None]
        values = function(np.pad(shown, [(0, 0), (0, function.variables - shown.shape[1])]))
        dims = ["z1", "z2"][: shown.shape[1]]
        fields[name] = dims, values.reshape([len(z)] * len(dims)).tolist()
    return fields | ({} if smoothing == "CS" else {"smoothing": ([], smoothing)})


def lambdas(problem: Problem, vectors: list[list[float]]) -> Fields:
    """The lambda^2 for v = 1, for each v that a method names, and last for the best binary v.

    As in CS2, a v has an entry for each asset, which holds on every date.
    """
    covariance, weights = engine.covariance(problem.option, problem.model), problem.option.weights
    held = np.arange(problem.dimension) if weights is None else np.flatnonzero(weights)
    best = np.zeros(problem.dimension)
    best[held] = engine.best_binary_vector(covariance[: len(held), : len(held)])
    chosen = np.array([np.ones(problem.dimension), *vectors, best])
    every_date = np.tile(chosen[:, held], len(covariance) // len(held))
    variances = [engine.factorise(covariance, v).variances.tolist() for v in every_date]
    return {
        "v": (["choice", "asset"], chosen.tolist()),
        "variances": (["choice", "asset" if len(covariance) == len(best) else "term"], variances),
        "least_eigenvalue": ([], float(np.linalg.eigvalsh(covariance)[0])),
    }


KINDS: dict[str, Callable[..., dict[str, Any]]] = {
    "reference": reference,
    "grid": grid,
    "integrand": integrand,
    "lambdas": lambdas,
}


@dataclass(eq=False)
class ExtraJob(Job):
    """One of those, which counts as one cell."""

    extra: Extra
    group: int

    @property
    def size(self) -> int:
        return 1

    @property
    def runs_own_code(self) -> bool:
        return bool(self.extra.problem.file)

    def part(self, cells: slice) -> "ExtraJob":
        return self

    def compute(self, cell: int, watch: Stopwatch) -> Outcome:
        extra = self.extra
        return {"status": Status.done, "data": KINDS[extra.kind](extra.problem, **extra.settings)}

    def record(self, outcomes: list[Outcome], machine: str) -> Record:
        names = {"extra": self.extra.key, "problem": self.extra.problem.key, "machine": machine}
        return names | {key: x for key, x in outcomes[0].items() if key != "status"}
