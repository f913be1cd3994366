"""Complete a model and option: read their files, and refuse keys that would go unused."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

import engine
from pipeline.errors import InputError
from pipeline.inputs.assets import read_assets
from pipeline.inputs.correlations import read_correlation
from pipeline.spec.schema import Terms

_PER_ASSET = ("spots", "vols", "dividends", "theta", "weights", "correlation")
_SLIGHT = -0.05  # a smaller eigenvalue does not come from rounding


def _repair(terms: Terms, source: str, notes: list[str]) -> None:
    try:
        given = np.array(terms.correlation, float)
        least = np.linalg.eigvalsh(given)[0]
    except (ValueError, np.linalg.LinAlgError):
        return  # the engine names what is wrong with its shape
    valid_entries = np.allclose(given, given.T) and np.allclose(given.diagonal(), 1)
    if least >= -1e-10 or not valid_entries or np.abs(given).max() > 1 + 1e-10:
        return
    fault = f"{source} is not positive semi-definite: its smallest eigenvalue is {least:.3g}"
    if least < _SLIGHT:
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


def resolve(
    terms: Terms, folder: Path, notes: list[str], swept: Collection[str] = ()
) -> int | None:
    """Replace file names by their numbers. Return the number of assets, if the numbers fix it."""
    names, source = None, "correlation"
    if terms.assets:
        assets = read_assets(folder, terms.assets)
        names, terms.assets = assets.names, None
        notes += assets.notes
        for column, numbers in assets.columns.items():
            if column == "theta" and terms.model == "black_scholes":
                notes.append("the assets' theta is not used by black_scholes")
            elif column == "weights" and terms.option == "best_of":
                notes.append("the assets' weights are not used by best_of")
            elif getattr(terms, column) is not None:
                raise InputError(f"{column} is also a column of the assets file; give it once")
            elif column not in swept:
                setattr(terms, column, numbers)
    if isinstance(terms.correlation, str):
        source = f"correlation {terms.correlation!r}"
        terms.correlation = read_correlation(folder, terms.correlation, names)
    if isinstance(terms.correlation, list):
        _repair(terms, source, notes)

    for key, applies, owner in (
        ("nu", terms.model == "variance_gamma", 'model = "variance_gamma"'),
        ("theta", terms.model == "variance_gamma", 'model = "variance_gamma"'),
        ("fixings", terms.option == "asian", 'option = "asian"'),
        ("past", terms.option == "asian", 'option = "asian"'),
        ("weights", terms.option != "best_of", "a basket or an Asian"),
        ("digital", terms.option != "best_of", "a basket or an Asian"),
    ):
        value = getattr(terms, key)
        if not applies and (key in swept or (value is not None and value is not False)):
            raise InputError(f"{key} belongs to {owner}; remove it, or change the model or option")
    counted = isinstance(terms.fixings, float) and terms.fixings in range(1, 10**4)
    if terms.option == "asian" and not (counted or isinstance(terms.fixings, list)):
        raise InputError("fixings must be a list of times, or a number of evenly spaced ones")
    lengths = {k: len(getattr(terms, k)) for k in _PER_ASSET if isinstance(getattr(terms, k), list)}
    if len(set(lengths.values())) > 1:
        listing = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"lengths differ ({listing}); give one entry for each asset")
    return next(iter(lengths.values()), None)
