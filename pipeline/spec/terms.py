"""Complete a model and option: read their files, and refuse keys that would go unused."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

import engine
from pipeline.base.errors import InputError
from pipeline.inputs.assets import read_assets
from pipeline.inputs.correlations import read_correlation
from pipeline.spec.schema import Terms

_PER_ASSET = ("spots", "vols", "dividends", "theta", "weights", "correlation")


def _repair(terms: Terms, source: str, notes: list[str]) -> None:
    given = np.array(terms.correlation)
    least = np.linalg.eigvalsh(given)[0]
    valid_entries = np.allclose(given, given.T) and np.allclose(given.diagonal(), 1)
    if least >= -1e-10 or not valid_entries or np.abs(given).max() > 1 + 1e-10:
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


def foreign_keys(terms: Terms) -> dict[str, str]:
    """The keys that this model and option do not have, each with what does."""
    owners = (
        (("nu", "theta"), terms.model == "variance_gamma", 'model = "variance_gamma"'),
        (("fixings", "past"), terms.option == "asian", 'option = "asian"'),
        (("weights", "digital"), terms.option != "best_of", "a basket or an Asian"),
    )
    return {key: owner for keys, applies, owner in owners if not applies for key in keys}


def read_files(
    terms: Terms, folder: Path, notes: list[str], overriding: Collection[str] = ()
) -> list[str] | None:
    """Replace file names by their numbers, and return the assets' names.

    A key in `overriding` takes the place of its column; any other may not be given twice.
    """
    namings, source = [], "correlation"
    if terms.assets:
        assets = read_assets(folder, terms.assets)
        notes += assets.notes
        for column, numbers in assets.columns.items():
            if owner := foreign_keys(terms).get(column):
                notes.append(f"{terms.assets}: its {column} column serves only {owner}")
            elif column in overriding:
                notes.append(f"{terms.assets}: its {column} column gives way to the one given")
                if isinstance(value := getattr(terms, column), float):
                    setattr(terms, column, [value] * len(numbers))
            elif getattr(terms, column) is not None:
                raise InputError(f"{column} is also a column of {terms.assets}; give it once")
            else:
                setattr(terms, column, numbers)
        if terms.weights is None and terms.option != "best_of":
            notes.append(f"{terms.assets}: has no weight column, so the weights are 1/d each")
        namings, terms.assets = assets.namings, None
    if isinstance(terms.correlation, str):
        source = f"correlation {terms.correlation!r}"
        terms.correlation = read_correlation(folder, terms.correlation, namings, notes)
    if isinstance(terms.correlation, list):
        _repair(terms, source, notes)
    return namings[0] if namings else None


def count_assets(terms: Terms, names: list[str] | None, swept: Collection[str] = ()) -> int | None:
    """Check that the keys fit together. Return the number of assets, if they fix it."""
    for key, owner in foreign_keys(terms).items():
        value = getattr(terms, key)
        if key in swept or (value is not None and value is not False):
            raise InputError(f"{key} belongs to {owner}; remove it, or change the model or option")
    counted = isinstance(terms.fixings, float) and 0 < terms.fixings < 1e4 and not terms.fixings % 1
    if terms.option == "asian" and not (counted or isinstance(terms.fixings, list)):
        raise InputError("fixings must be a list of times, or a number of evenly spaced ones")
    lengths = {k: len(getattr(terms, k)) for k in _PER_ASSET if isinstance(getattr(terms, k), list)}
    lengths |= {"assets": len(names)} if names else {}
    if len(set(lengths.values())) > 1:
        listing = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"lengths differ ({listing}); give one entry for each asset")
    return next(iter(lengths.values()), None)
