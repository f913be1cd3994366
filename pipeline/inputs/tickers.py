"""The column of a market by which trades name its assets, and the rows that repeat a name."""

from collections.abc import Collection

from pipeline.inputs.assets import ROW, Assets
from pipeline.inputs.sheets import label


def _alike(assets: Assets, first: int, second: int) -> bool:
    same = (repr(column[first]) == repr(column[second]) for column in assets.columns.values())
    stopped = (ROW, second) in assets.faults or assets.currencies[first] != assets.currencies[
        second
    ]
    return all(same) and not stopped


def _without_shared(names: list[str], tickers: list[str]) -> list[str]:
    """Two classes of share have one company's name, by which no other sheet can find either."""
    owners: dict[str, set[str]] = {}
    for name, ticker in zip(names, tickers, strict=True):
        owners.setdefault(label(name), set()).add(label(ticker))
    return [name if len(owners[label(name)]) == 1 else "" for name in names]


def choose_tickers(assets: Assets, wanted: Collection[str]) -> tuple[list[str], dict[str, int]]:
    """The naming that has most of these, and the asset of each of its labels.

    A row that repeats another is harmless. One that contradicts it makes the asset unusable.
    """
    labels = set(map(label, wanted))

    def fit(names: list[str]) -> tuple[int, int]:
        known = set(map(label, names)) - {""}
        return len(labels & known), len(known)

    names, places = max(assets.namings, key=fit), dict[str, int]()
    for k, name in enumerate(names):
        at = f"{assets.sheet}, row {assets.rows[k]}"
        if not name:
            assets.faults[ROW, k] = f"{at}: has no ticker; give one, or remove the row"
        elif (first := places.setdefault(label(name), k)) != k:
            fault = f"{at}: {name!r} is also in row {assets.rows[first]}; keep one of them"
            spoilt = [k] if _alike(assets, first, k) else [k, first]
            assets.faults |= {(ROW, one): fault for one in spoilt}
    assets.namings = [_without_shared(other, names) for other in assets.namings]
    return names, places
