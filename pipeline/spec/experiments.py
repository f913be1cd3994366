"""Complete an experiment's problems: its files, its defaults and its axes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pipeline.base.errors import InputError, suggestion
from pipeline.spec.live import check_initial_counts, check_shares
from pipeline.spec.own import check_settings, read_own
from pipeline.spec.schema import Experiment, Place, Terms
from pipeline.spec.sweeps import key_of, parameter
from pipeline.spec.terms import (
    count_assets,
    read_files,
    required_keys,
    setting_names,
    takes_strike,
)
from pipeline.spec.values import Percentage, is_range


def known(value: object, choices: Iterable[object] | None, key: str) -> None:
    options = list(choices or ())
    if value is not None and value not in options:
        hint = suggestion(value, options) if options else "there is none to choose"
        raise InputError(f"{key} has {value!r}, which the experiment lacks; {hint}")


def check_place(place: Place, experiment: Experiment, key: str) -> None:
    known(place.dimension, experiment.dimensions, f"{key}.dimension")
    known(place.moneyness, experiment.moneyness or experiment.strikes, f"{key}.moneyness")
    for name, value in place.sweep.items():
        known(name, experiment.sweep, f"{key}.sweep")
        known(value, experiment.sweep[name], f"{key}.sweep.{name}")


def _check_swept(experiment: Experiment, name: str, notes: list[str]) -> None:
    key = key_of(name)
    if key in ("barrier", "quanto") and getattr(experiment, key) is None:
        raise InputError(f"{name} is swept, but there is no {key}; add that table")
    setting = key == "settings" and name.removeprefix("settings_") in (experiment.settings or {})
    if setting or (key == name and getattr(experiment, key) is not None):
        raise InputError(f"{name} is both set and swept; remove one of the two")
    if name == "barrier_level" and (barrier := experiment.barrier):
        shares = {isinstance(level, Percentage) for level in experiment.sweep[name]}
        if len(shares) > 1 or (shares == {False} and isinstance(barrier.level, Percentage)):
            raise InputError("the barrier's levels mix prices and percentages; write them alike")
        barrier.relative |= shares == {True}
    if key in ("barrier", "quanto") and experiment.parameters()[name] is not None:
        entry = name.removeprefix(f"{key}_")
        notes.append(f"{key}.{entry} gives way to its sweep")
        setattr(getattr(experiment, key), entry, None)


def _fill_integrand(experiment: Experiment, folder: Path, swept: list[str]) -> None:
    keys = [key for key in Terms.model_fields if key in experiment.model_fields_set]
    keys += experiment.model_fields_set & {"moneyness", "strikes"}
    for key in [*keys, *map(key_of, swept), *["instances"] * (experiment.instances > 1)]:
        if key != "settings":
            raise InputError(f"{key} has no use beside an integrand; remove it, or use `settings`")
    settings = setting_names(experiment, swept)
    experiment.integrand = read_own(
        "integrand", experiment.integrand, folder, settings, ["dimension"]
    )
    check_settings(settings, [experiment.integrand])


def _fill_market(
    experiment: Experiment, folder: Path, notes: list[str], swept: list[str]
) -> int | None:
    """Return the number of assets, if the experiment's own numbers fix it."""
    file = experiment.assets
    assets = count_assets(experiment, read_files(experiment, folder, notes, swept), swept)
    if file and not assets:
        raise InputError(f"the sweep replaces every column of {file}; give `dimensions` instead")
    required = required_keys(experiment, assets)
    defaults = dict(experiment.kinds[0].defaults)
    if file:  # nobody who names their own assets wants the paper's market for them
        defaults = {key: value for key, value in defaults.items() if key not in required}
    defaults |= {"maturity": 1.0} if "maturity" in required else {}
    defaults |= (
        {"correlation": 1.0} if assets == 1 and "correlation" in experiment.kinds[0].keys else {}
    )
    for key in [*required, *defaults]:
        if getattr(experiment, key) is None and key not in swept:
            if key not in defaults:
                whose = f" for the assets of {file}" if file else ""
                raise InputError(f"{key} is missing{whose}; add it")
            setattr(experiment, key, defaults[key])
    if experiment.instances > 1 and not any(map(is_range, experiment.parameters().values())):
        raise InputError(
            "instances would all be alike, as nothing is drawn; remove it, or give a range such "
            "as vols = { uniform = [0.2, 0.4] }"
        )
    return assets


def _fill_strikes(experiment: Experiment) -> None:
    given = [key for key in ("moneyness", "strikes") if getattr(experiment, key)]
    swept = "settings_strike" in experiment.sweep
    if len(given) > 1:
        raise InputError("moneyness and strikes both set the strike; give one of them")
    if given and (swept or not takes_strike(experiment)):
        raise InputError(f"{given[0]} has no use, as this option takes no strike; remove it")
    if not given and not swept and takes_strike(experiment, required=True):
        experiment.moneyness = {"ITM": 0.8, "ATM": 1.0, "OTM": 1.2}


def _fill_ladders(experiment: Experiment, dimensions: list[int]) -> None:
    if experiment.tolerances is None:
        finest = {d: 9 if d <= 3 else 8 if d <= 8 else 6 for d in dimensions}
        experiment.tolerances = {
            str(d): [float(f"1e-{k}") for k in range(2, finest[d] + 1)] for d in dimensions
        }
    for key, ladders in (("points", experiment.points), ("tolerances", experiment.tolerances)):
        for name in ladders:
            known(name, [*map(str, dimensions), "default"], key)
        for dimension in dimensions:
            if str(dimension) not in ladders and "default" not in ladders:
                raise InputError(f"{key} has no ladder for dimension {dimension}; add one")


def _check_given_reference(experiment: Experiment, notes: list[str]) -> None:
    given = experiment.reference
    if given.value is None:
        if given.uncertainty is not None:
            raise InputError("reference has an uncertainty and no value; add that")
        return
    lists: dict[str, list[Any]]
    lists = {"dimensions": experiment.dimensions or [], "strikes": experiment.strike_labels}
    sizes = {key: len(values) for key, values in (lists | experiment.sweep).items()}
    sizes |= {"instances": experiment.instances, "steps": 1}
    for key in (key for key, size in sizes.items() if size > 1):
        raise InputError(
            f"reference.value is one figure, but the experiment has several {key}; give one, or "
            "an experiment for each"
        )
    for key in sorted(given.model_fields_set - {"value", "uncertainty"}):
        if not experiment.stepped:
            raise InputError(
                f"reference.{key} has no use beside its value without steps; remove it"
            )
    if given.uncertainty is None:
        notes.append("reference.value has no uncertainty, so it is taken to be exact")


def complete(experiment: Experiment, folder: Path, notes: list[str]) -> None:
    swept, assets = [parameter(axis) for axis in experiment.sweep], None
    for name in swept:
        _check_swept(experiment, name, notes)
    if experiment.integrand:
        _fill_integrand(experiment, folder, swept)
    else:
        for key in experiment.model_fields_set & {"domain", "smooth"}:
            raise InputError(f"{key} has no use without an integrand; remove it")
        assets = _fill_market(experiment, folder, notes, swept)
        _fill_strikes(experiment)
        check_shares(experiment.sweep)
        check_initial_counts(experiment, swept, bool(experiment.moneyness))
    if assets is not None and experiment.dimensions not in (None, [assets]):
        raise InputError(f"dimensions is {experiment.dimensions}, but {assets} assets are given")
    usual = [1] if experiment.process else [3, 8, 25]
    experiment.dimensions = [assets] if assets else experiment.dimensions or usual
    _fill_ladders(experiment, experiment.dimensions)
    _check_given_reference(experiment, notes)
    if "methods" not in experiment.model_fields_set:
        smoothed = [f"aSG+{experiment.smoothing}"] if experiment.smoothing else []
        experiment.methods = ["aSG", "QMC", "MC", *smoothed]
