"""Labelled inputs, such as pandas objects, are put in one order of assets."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.inputs.units import InputWarning
from engine.validation import Labels, axes_of, broadcast, warn


def _is_default(labels: Labels) -> bool:
    return labels == tuple(range(len(labels)))


def _listing(labels: Iterable[object]) -> str:
    return f"{', '.join(map(repr, labels)):.100}" or "none"


def checked_labels(labels: Any) -> Labels:
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise ValueError(f"labels is {labels!r:.60}: give a list with a name for each asset")
    return tuple(labels)


def order_of(name: str, own: Labels | None, wanted: Labels | None) -> list[int] | slice:
    """Where each wanted label stands among an argument's own."""
    if own is None or wanted is None or own == wanted:
        return slice(None)
    places = {label: place for place, label in enumerate(own)}
    if places.keys() == set(wanted) and len(places) == len(own) == len(wanted):
        return [places[label] for label in wanted]
    if _is_default(own) or _is_default(wanted) or places.keys().isdisjoint(wanted):
        warn(
            f"{name} has the labels {_listing(own)}, and the assets have {_listing(wanted)}: "
            "it is read by position",
            InputWarning,
        )
        return slice(None)
    if places.keys() == set(wanted):
        raise ValueError(f"{name} has the labels {_listing(own)}: give each asset's label once")
    raise ValueError(
        f"the labels of {name} match those of the assets only in part: it lacks "
        f"{_listing(label for label in wanted if label not in places)}, and has "
        f"{_listing(label for label in own if label not in wanted)} besides"
    )


def _telling_axes(value: object) -> list[Labels]:
    """A matrix that is labelled on one side only has the same order on the other."""
    axes = axes_of(value)
    named = [axis for axis in axes if sorted(axis, key=str) != sorted(range(len(axis)), key=str)]
    return named * 2 if len(axes) == 2 and len(named) == 1 and any(map(_is_default, axes)) else axes


def align(arguments: dict[str, Any], labels: Any) -> Labels | None:
    """Reorder the labelled arguments in place, and return the assets' labels.

    These are `labels`, or else the first that are more than the numbers of rows.
    """
    found = {name: axes for name, value in arguments.items() if (axes := _telling_axes(value))}
    if labels is not None:
        wanted = checked_labels(labels)
    elif found:
        firsts = [axes[0] for axes in found.values()]
        wanted = next((x for x in firsts if set(x) != set(range(len(x)))), firsts[0])
    else:
        return None
    for name, axes in found.items():
        values = np.asarray(arguments[name])
        orders = {axis: order_of(name, axis, wanted) for axis in axes}
        for k, axis in enumerate(axes):
            values = values[(slice(None),) * k + (orders[axis],)]
        arguments[name] = values
        unsure = labels is None and "spots" not in found and np.ndim(arguments.get("spots", 0))
        if unsure and any(isinstance(order, list) for order in orders.values()):
            warn(f"spots has no labels: it is read in the order {_listing(wanted)}", InputWarning)
    return wanted


def for_assets(
    name: str, values: Floats, own: Labels | None, labels: Labels | None, assets: int
) -> Floats:
    """An option's or a method's vector, in the order of the model's assets."""
    if not values.ndim:
        return broadcast(values, assets)
    if own is not None:
        values = values[order_of(name, own, labels)]
    if len(values) != assets:
        raise ValueError(
            f"lengths differ ({name} has {len(values)}, spots has {assets}): "
            f"give {assets} entries, one for each asset"
        )
    return values
