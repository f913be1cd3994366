"""Complete a model and option: read their files, and refuse keys that would go unused."""

from collections.abc import Collection
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np

import engine
from pipeline.base.errors import InputError
from pipeline.inputs.assets import Assets, read_assets
from pipeline.inputs.correlations import read_correlation
from pipeline.inputs.dividends import find_cash
from pipeline.inputs.market_sheets import of_all, read_sources
from pipeline.spec.kinds import MODEL_KEYS, MODELS, OPTION_KEYS, OPTIONS, owners
from pipeline.spec.live import check_live
from pipeline.spec.own import PAYOFF_FACTS, PROCESS_FACTS, check_settings, read_own
from pipeline.spec.schema import PER_ASSET, Terms
from pipeline.spec.sweeps import SHIFTS, key_of
from pipeline.spec.values import is_range

_MOST_DATES = 100_000  # beyond the engine's own limit; a count only needs to fit in memory here
_UNSET = dict(Terms())
_DENIABLE = ("knocked_in", "knocked_out", "memory", "missed")  # no, or 0, is true of any option


def _repair(terms: Terms, source: str, notes: list[str]) -> None:
    given = np.array(terms.correlation)
    if (least := np.linalg.eigvalsh(given)[0]) >= -1e-10:
        return
    valid_entries = np.allclose(given, given.T) and np.allclose(given.diagonal(), 1)
    if not valid_entries or np.abs(given).max() > 1 + 1e-10:
        return  # the engine names an entry that is wrong
    fault = f"{source} is not positive semi-definite: its smallest eigenvalue is {least:.3g}"
    # Rounding to two decimals moves an eigenvalue by at most 0.005 for each asset.
    if least < -max(0.05, 0.005 * len(given)):
        raise InputError(f"{fault}, which is too much to repair; check the entries and their signs")
    if not terms.repair_correlation:
        raise InputError(f"{fault}; if it was rounded, set repair_correlation = true")
    repaired = engine.nearest_correlation(given)
    terms.correlation = repaired.round(13).tolist()
    change = np.abs(repaired - given)
    i, j = np.unravel_index(change.argmax(), change.shape)
    notes.append(
        f"{fault}. Repaired: the largest change is {change.max():.2g}, at row {i + 1}, "
        f"column {j + 1}, from {given[i, j]:.4f} to {repaired[i, j]:.4f}"
    )


@cache
def _foreign_keys(model: str, option: str) -> dict[str, str]:
    shared = {*MODELS[model].keys, *OPTIONS[option].keys} - {*OPTIONS[option].unshared}
    return {key: owners(key) for key in MODEL_KEYS + OPTION_KEYS if key not in (*shared, "strike")}


def foreign_keys(terms: Terms) -> dict[str, str]:
    """The keys that this model and option take from no column or default, each with what does."""
    return dict(_foreign_keys(terms.model, terms.option))


def setting_names(terms: Terms, swept: Collection[str]) -> list[str]:
    """The settings of a user's model, payoff or integrand, set or swept."""
    entries = [name.removeprefix("settings_") for name in swept if name.startswith("settings_")]
    return [*(terms.settings or {}), *entries]


def takes_strike(terms: Terms, required: bool = False) -> bool:
    """A user's payoff may take a strike without requiring one."""
    if not terms.payoff:
        return "strike" in terms.kinds[1].keys
    arguments = terms.payoff.needs if required else terms.payoff.takes
    return "strike" not in (terms.settings or {}) and any("strike" in x for x in arguments.values())


def _read_assets(
    terms: Terms, file: str, folder: Path, notes: list[str], overriding: Collection[str]
) -> Assets:
    foreign = foreign_keys(terms)
    spare = {*map(key_of, terms.parameters()), *overriding, *foreign}
    cash = isinstance(terms.dividends, str) and find_cash(folder, terms.dividends) is not None
    assets = read_assets(folder, file, spare, cash=cash, initial=terms.option == "autocallable")
    notes += assets.notes
    for column, numbers in assets.columns.items():
        if column in foreign:
            notes.append(f"{file}: its {column} column serves only {foreign[column]}")
        elif column == "dividends" and cash:
            continue  # it serves the assets that have no amounts
        elif column in overriding:
            notes.append(f"{file}: its {column} column gives way to the one given")
            if isinstance(value := getattr(terms, column), float):
                setattr(terms, column, [value] * len(numbers))
        elif getattr(terms, column) is not None:
            raise InputError(f"{column} is also a column of {file}; give it once")
        else:
            setattr(terms, column, numbers)
    if terms.weights is None and "weights" not in foreign:
        notes.append(f"{file}: has no weight column, so the weights are 1/d each")
    return assets


def market_facts(terms: Terms) -> list[str]:
    """The model's keys that a user's payoff may ask for by name."""
    return [key for key in terms.kinds[0].keys if key not in ("steps", "process", "settings")]


def _read_own_files(terms: Terms, folder: Path, notes: list[str], swept: Collection[str]) -> None:
    settings = setting_names(terms, swept)
    if isinstance(terms.process, str):
        terms.process = own = read_own("process", terms.process, folder, settings, PROCESS_FACTS)
        ignored = "rate" in {*own.takes["paths"]} - {*own.needs["paths"], *settings}
        if ignored and (terms.rate or "rate" in swept):
            notes.append(
                f"{own.file}: rate keeps its default there, and the one that is set only "
                "discounts; remove that default to be given it"
            )
    if isinstance(terms.payoff, str):
        facts = [*PAYOFF_FACTS, *market_facts(terms)]
        terms.payoff = read_own("payoff", terms.payoff, folder, settings, facts)
    if files := [own for own in (terms.process, terms.payoff) if own]:
        check_settings(settings, files)


def read_files(
    terms: Terms,
    folder: Path,
    notes: list[str],
    overriding: Collection[str] = (),
    today: date | None = None,
    day_first: bool | None = None,
) -> list[str] | None:
    """Replace file names by what the files hold, and return the assets' names.

    A key in `overriding` takes the place of its column; any other may not be given twice.
    """
    assets, source = Assets(), "correlation"
    if terms.assets:
        assets, terms.assets = _read_assets(terms, terms.assets, folder, notes, overriding), None
    namings = assets.namings
    sheets = {key: file for key in SHIFTS.values() if isinstance(file := getattr(terms, key), str)}
    if sheets:
        given = {*terms.parameters(), *overriding}
        for key, found in read_sources(
            folder, sheets, assets, given, notes, (today, day_first)
        ).items():
            setattr(terms, key, of_all(found, notes))
        notes[:] = dict.fromkeys(notes)
    if isinstance(file := terms.correlation, str):
        source = f"correlation {file!r}"
        terms.correlation = read_correlation(folder, file, namings, notes)
    if isinstance(terms.correlation, list):
        _repair(terms, source, notes)
    _read_own_files(terms, folder, notes, overriding)
    return namings[0] if namings else None


def _check_dates(key: str, dates: object) -> None:
    counted = isinstance(dates, float) and 0 < dates < _MOST_DATES and not dates % 1
    if not counted and not isinstance(dates, list):
        raise InputError(f"{key} must be a list of times, or a number of evenly spaced ones")


def count_assets(terms: Terms, names: list[str] | None, swept: Collection[str] = ()) -> int | None:
    """Check that the keys fit together. Return the number of assets, if they fix it."""
    option, varied = terms.kinds[1], {key_of(name) for name in swept}
    for key, owner in _foreign_keys(terms.model, terms.option).items():
        unset = (_UNSET[key], False) if key in _DENIABLE else (_UNSET[key],)
        if (key in varied or getattr(terms, key) not in unset) and key not in option.unshared:
            raise InputError(f"{key} belongs to {owner}; remove it, or change the model or option")
    if "fixings" in option.required or terms.fixings is not None:
        _check_dates("fixings", terms.fixings)
    if terms.barrier:
        _check_dates("barrier.dates", terms.barrier.dates)
    if terms.barrier_dates is not None:
        _check_dates("barrier_dates", terms.barrier_dates)
    check_live(terms)
    given = terms.parameters()
    for name in (name for name, value in given.items() if value is None and name not in swept):
        raise InputError(f"{name.replace('_', '.', 1)} is missing; add it")
    lengths = {
        key: len(value)
        for key, value in given.items()
        if isinstance(value, list) and key in (*PER_ASSET, "correlation")
    }
    lengths |= {"assets": len(names)} if names else {}
    if len(set(lengths.values())) > 1:
        listing = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"lengths differ ({listing}); give one entry for each asset")
    return next(iter(lengths.values()), None)


def has_to_sample(terms: Terms, dates: int) -> bool:
    """Whether `auto` is likely to, for a contract with so many dates."""
    return bool(terms.barrier) or any(dates >= kind.sampled_from for kind in terms.kinds)


def required_keys(terms: Terms, assets: int | None) -> list[str]:
    """The keys without which there is no model or option, the strike aside."""
    model, option = terms.kinds
    dated = ["maturity"] * (not isinstance(terms.fixings, list))
    needless = ("strike", "correlation") if assets == 1 else ("strike",)
    keys = dict.fromkeys([*model.required, *option.required, *dated])
    return [key for key in keys if key not in needless]


def check_complete(terms: Terms, assets: int, strike: float | None) -> None:
    """For a price file, in which nothing is drawn and no market has a default."""
    for key in required_keys(terms, assets):
        if getattr(terms, key) is None:
            raise InputError(f"{key} is missing; add it")
    if strike is None and takes_strike(terms, required=True):
        raise InputError("strike is missing; add it")
    if strike is not None and not takes_strike(terms):
        raise InputError("strike has no use, as this option takes none; remove it")
    for key, value in terms.parameters().items():
        if is_range(value):
            raise InputError(f"{key} is a range, which only a study draws from; give numbers")
    if assets == 1 and isinstance(terms.correlation, float) and terms.correlation != 1:
        raise InputError("correlation needs several assets; give spots as a list, one for each")
