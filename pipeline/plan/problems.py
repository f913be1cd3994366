"""An experiment's problems, each with an identity that its numbers alone decide."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, is_dataclass
from itertools import product
from typing import Any

import numpy as np

import engine
from pipeline.base.provenance import digest
from pipeline.plan.functions import OwnFunction, bound
from pipeline.plan.instances import Model, Option, instance, model_of
from pipeline.plan.options import initial_level, option_of, own_function
from pipeline.spec.schema import Experiment
from pipeline.spec.sweeps import parameter
from pipeline.spec.terms import has_to_sample

_CHOSEN_STEPS = 16  # a guess at the steps that the engine chooses, when a study sets none
_LEVELS_POINTS = 128
_SCHEDULES = ("fixings", "dates", "barrier_dates")


@dataclass(frozen=True, eq=False)
class Problem:
    """An option and its model, or a user's integrand and its number of variables."""

    key: str  # a hash of its numbers, so that names and order in the study do not matter
    option: Option
    model: Model
    dimension: int
    terms: int  # the work of one point, roughly
    sampled: bool = False  # whether its reference has to sample
    strike: float | None = None
    exact: OwnFunction | None = None
    file: str | None = None  # of the user's payoff, integrand or model
    steps: int | None = None
    continuous: "Problem | None" = None  # the same without steps
    chooses_steps: bool = False  # whether its model has time steps, and the study gives none
    # An integrand's `domain` and `smooth`, unless they are the defaults
    declared: dict[str, Any] = field(default_factory=dict)

    def price(self, method: engine.Method, **request: Any) -> engine.Result:
        entry: Any = engine.integrate if isinstance(self.model, int) else engine.price
        result = entry(self.option, self.model, method, **self.declared, **request)
        if not isinstance(result, engine.Result):
            raise ValueError(
                f"the integrand of {self.file} returns columns, and a study takes one value for "
                "each point; choose the column by a setting, and sweep that"
            )
        return result

    @property
    def fewest_points(self) -> int:
        """That any method takes. Levels of time steps need some on each."""
        return _LEVELS_POINTS if self.chooses_steps else 1

    def method(self, name: str, **settings: Any) -> engine.Method:
        """An engine method that takes this problem's steps."""
        return engine.Method(name, **{"steps": self.steps, **settings})


def fields(value: object) -> dict[str, Any]:
    """The arguments of a model, an option or one of their parts, but for those left unset."""
    return {key: x for key, x in vars(value).items() if x is not None and not key.startswith("_")}


def _fingerprint(value: Any) -> Any:
    """Every field counts. One that is unset does not, so a new one keeps old studies' streams."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()
    if isinstance(value, list | tuple | np.ndarray):
        return [_fingerprint(entry) for entry in value]
    if isinstance(value, dict):
        return {key: _fingerprint(entry) for key, entry in value.items()}
    if is_dataclass(value):
        return digest(type(value).__name__, _fingerprint(fields(value)))
    return value


def axes(experiment: Experiment) -> dict[str, list[Any]]:
    """The dimensions that tell an experiment's problems apart, with their labels."""
    found: dict[str, list[Any]] = {
        "dimension": experiment.dimensions or [],
        "moneyness": experiment.strike_labels,
        **experiment.sweep,
    }
    if experiment.instances > 1:
        found["instance"] = list(range(experiment.instances))
    return found


def _integral(terms: Experiment, dimension: int) -> Problem:
    function, exact = (
        bound(terms.integrand, name, terms.settings or {}, {"dimension": dimension})
        for name in ("integrand", "exact")
    )
    declared: dict[str, Any] = {"domain": "unit"} if terms.domain == "unit" else {}
    declared |= {"smooth": True} if terms.smooth else {}
    key = digest(_fingerprint([function, exact]), dimension, *declared.items())
    sizes, file = (dimension, dimension, dimension), terms.integrand.file
    return Problem(key, function, *sizes, not exact, None, exact, file, declared=declared)


def _contract(terms: Experiment, model: Model, model_key: str, strike: float | None) -> Problem:
    option, assets = option_of(terms, model, strike), len(model.spots)
    exact = own_function(terms, model, strike, "exact") if terms.payoff else None
    key = digest(model_key, _fingerprint(option), *([_fingerprint(exact)] if exact else []))
    dates = max(1, *(len(fields(option).get(name, ())) for name in _SCHEDULES))
    sampled = has_to_sample(terms, dates)
    stepped = "steps" in terms.kinds[0].keys
    work = assets * max(dates, _CHOSEN_STEPS * stepped)
    file = own.file if (own := terms.payoff or terms.process) else None
    facts = sampled and not exact, strike, exact, file
    problem = Problem(key, option, model, assets, work, *facts, chooses_steps=stepped)
    if not (steps := terms.steps):
        return problem
    key, work = digest(key, steps), assets * max(dates, steps)
    return Problem(key, option, model, assets, work, True, strike, None, file, steps, problem)


def problems(experiment: Experiment, seed: int) -> Iterator[Problem]:
    """All problems, in the order of `axes`. Draws depend on seed, dimension and instance only."""
    names = [parameter(axis) for axis in experiment.sweep]
    choices = list(product(*experiment.sweep.values(), range(experiment.instances)))
    labelled = experiment.moneyness or experiment.strikes
    numbers: list[float | None] = [*labelled.values()] if labelled else [None]
    for dimension in experiment.dimensions or ():
        instances = [
            instance(experiment, dimension, [seed, number], dict(zip(names, values, strict=True)))
            for *values, number in choices
        ]
        if experiment.integrand:
            yield from (_integral(terms, dimension) for terms in instances)
            continue
        models = [model_of(terms, dimension) for terms in instances]
        markets = list(zip(instances, models, map(_fingerprint, models), strict=True))
        for number in numbers:
            for terms, model, model_key in markets:
                strike = number
                if number is not None and experiment.moneyness:
                    strike = number * initial_level(terms, model)
                yield _contract(terms, model, model_key, strike)
