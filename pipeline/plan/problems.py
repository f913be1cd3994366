"""From an experiment's numbers and ranges to the options and models that are priced."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

import engine
from pipeline.base.errors import InputError
from pipeline.base.provenance import digest
from pipeline.spec.schema import SWEPT, Experiment, Terms

Option = engine.Basket | engine.Asian | engine.BestOf
Model = engine.BlackScholes | engine.VarianceGamma
_MODELS = {"black_scholes": engine.BlackScholes, "variance_gamma": engine.VarianceGamma}
_OPTIONS = {"basket": engine.Basket, "asian": engine.Asian, "best_of": engine.BestOf}
_MODEL_KEYS = ("spots", "vols", "correlation", "rate", "dividends", "nu", "theta")
_OPTION_KEYS = ("maturity", "weights", "fixings", "past")
_SCALARS = ("rate", "nu", "maturity", "correlation")


@dataclass(frozen=True, eq=False)
class Problem:
    key: str  # a hash of its numbers, so that names and order in the study do not matter
    option: Option
    model: Model


def _draw(value: Any, name: str, dimension: int, stream: list[int]) -> Any:
    """Uniform numbers come from a hash, so no library's release can change an instance."""
    if not isinstance(value, dict):
        return value
    ((kind, (low, high)),) = value.items()
    words = hashlib.shake_128(digest(name, dimension, stream).encode()).digest(8 * dimension)
    drawn = low + (high - low) * ((np.frombuffer(words, "<u8") >> 11) / 2.0**53)
    if kind == "doust":
        return engine.doust_correlation(drawn[:-1])
    return drawn[0] if name in _SCALARS else drawn


def market(
    terms: Terms, dimension: int, stream: list[int], swept: dict[str, float]
) -> tuple[Model, dict[str, Any]]:
    """The model, and the option's arguments but for the strike."""
    given = {key: swept.get(key, getattr(terms, key)) for key in _MODEL_KEYS + _OPTION_KEYS}
    if dimension > 2520:
        raise InputError(f"dimensions has {dimension}, beyond the engine's limit of 2,520")
    drawn = {k: _draw(v, k, dimension, stream) for k, v in given.items() if v is not None}
    drawn["spots"] = np.broadcast_to(drawn["spots"], dimension)
    model = _MODELS[terms.model](**{key: drawn[key] for key in _MODEL_KEYS if key in drawn})
    arguments = {key: drawn[key] for key in _OPTION_KEYS if key in drawn} | {"side": terms.side}
    if isinstance(count := arguments.get("fixings"), float):
        arguments["fixings"] = arguments["maturity"] * np.arange(1, count + 1) / count
    if terms.option != "best_of":
        weights = np.broadcast_to(arguments.get("weights", 1 / dimension), dimension)
        arguments |= {"digital": terms.digital, "weights": weights}
    return model, arguments


def option_at(terms: Terms, strike: float, arguments: dict[str, Any]) -> Option:
    option: Option = _OPTIONS[terms.option](strike, **arguments)
    return option


def _fingerprint(value: Option | Model) -> str:
    fields = {
        name: hashlib.sha256(item.astype("<f8").tobytes()).hexdigest()
        if isinstance(item, np.ndarray)
        else item
        for name, item in vars(value).items()
        if name in (*_MODEL_KEYS, *_OPTION_KEYS, "strike", "side", "digital")
    }
    return digest(type(value).__name__, fields)


def axes(experiment: Experiment) -> dict[str, list[Any]]:
    """The dimensions that tell an experiment's problems apart, with their labels."""
    found: dict[str, list[Any]] = {
        "dimension": experiment.dimensions or [],
        "moneyness": list(experiment.moneyness or experiment.strikes or {}),
        **experiment.sweep,
    }
    if experiment.instances > 1:
        found["instance"] = list(range(experiment.instances))
    return found


def _todays_value(model: Model, arguments: dict[str, Any]) -> float:
    if "weights" not in arguments:
        return float(model.spots.max())
    parts = arguments["weights"] * model.spots
    if abs(value := math.fsum(parts)) <= 1e-12 * np.abs(parts).sum():
        raise InputError("the basket is worth 0 today, so moneyness means nothing; give `strikes`")
    return value


def problems(experiment: Experiment, seed: int) -> Iterator[Problem]:
    """All problems, in the order of `axes`. Draws depend on seed, dimension and instance only."""
    for dimension in experiment.dimensions or ():
        markets = []
        for *values, instance in product(*experiment.sweep.values(), range(experiment.instances)):
            swept = {SWEPT[axis]: x for axis, x in zip(experiment.sweep, values, strict=True)}
            model, arguments = market(experiment, dimension, [seed, instance], swept)
            markets.append((model, arguments, _fingerprint(model)))
        for number in (experiment.moneyness or experiment.strikes or {}).values():
            for model, arguments, model_key in markets:
                scale = _todays_value(model, arguments) if experiment.moneyness else 1.0
                option = option_at(experiment, number * scale, arguments)
                yield Problem(digest(model_key, _fingerprint(option)), option, model)
