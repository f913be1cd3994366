"""What an experiment can sweep. Each swept parameter is an axis of its dataset."""

from typing import Any

from pipeline.base.errors import suggestion
from pipeline.spec.kinds import MODEL_KEYS, NOTE_LEVELS
from pipeline.spec.values import Percentage, distinct, parameter_value

SHIFTS = {f"{key}_shift": key for key in ("rate", "vols", "dividends")}  # move every quote alike
TABLES = ("barrier", "quanto", "settings")  # whose entries are swept as `table_entry`
_ENTRIES = ("barrier_level", "quanto_foreign_rate", "quanto_fx_vol", "quanto_correlation")
# The parameter behind each axis. In a dataset, `rate` is the fitted rate of convergence.
SWEPT = {"interest_rate": "rate"} | {
    name: name
    for name in ("maturity", *MODEL_KEYS, "initial", *NOTE_LEVELS, *_ENTRIES, *SHIFTS)
    if name not in ("rate", "process", "factors", "order", *TABLES)
}
_AXES = {key: axis for axis, key in SWEPT.items()}
_SHORT = {
    "barrier": "barrier_level",
    "foreign_rate": "quanto_foreign_rate",
    "fx_vol": "quanto_fx_vol",
}


def parameter(axis: str) -> str:
    return SWEPT.get(axis, axis)


def key_of(name: str) -> str:
    """The key of the experiment that this parameter is, is an entry of, or shifts."""
    table = name.partition("_")[0]
    return table if table in TABLES else SHIFTS.get(name, name)


def by_axis(sweep: Any) -> Any:
    """Name the axes. In TOML, `barrier.level` arrives as a table within the sweep."""
    if not isinstance(sweep, dict):
        return sweep
    pairs: list[tuple[Any, Any]] = []
    for name, values in sweep.items():
        if name in TABLES and isinstance(values, dict):
            pairs += [(f"{name}_{entry}", inner) for entry, inner in values.items()]
        else:
            pairs.append(((_AXES | _SHORT).get(name, name), values))
    for name in distinct([name for name, _ in pairs]):
        if name not in SWEPT and not (name.startswith("settings_") and name.isidentifier()):
            hint = "list them in `strikes`" if "strike" in name else suggestion(name, _AXES)
            raise ValueError(f"cannot sweep {name!r}: {hint}")
    return dict(sorted(pairs))


def by_setting(sweep: Any) -> Any:
    """A method's sweep, in which `settings.NAME` is the same as `NAME`."""
    if not isinstance(sweep, dict):
        return sweep
    pairs: list[tuple[Any, Any]] = []
    for name, values in sweep.items():
        nested = name == "settings" and isinstance(values, dict)
        pairs += values.items() if nested else [(name.removeprefix("settings."), values)]
    distinct([name for name, _ in pairs])
    return dict(pairs)


def _value(value: Any, name: str) -> float:
    if isinstance(value, dict) and f"{name}_shift" in SHIFTS:
        raise ValueError(
            f"has a table for {name}: set the curve as `{name}`, and sweep {name}_shift"
        )
    number = parameter_value(value, name)
    if name == "steps":
        if isinstance(number, Percentage) or number < 1 or number % 1:
            raise ValueError(f"has {value!r} steps: give whole numbers from 1")
        return int(number)
    # A user's function may count or index with its setting.
    return value if key_of(name) == "settings" and isinstance(value, int) else number


def in_order(sweep: dict[str, list[Any]]) -> dict[str, list[Any]]:
    for axis, values in sweep.items():
        if not values:
            raise ValueError(f"has no values for {parameter(axis)}: give some")
        sweep[axis] = sorted(distinct([_value(value, parameter(axis)) for value in values]))
    return sweep
