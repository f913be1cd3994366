"""How each method is drawn. Marker and dash tell methods apart; colour only helps."""

from dataclasses import dataclass, replace
from itertools import count

import xarray as xr

from pipeline.analysis.reading import stored


@dataclass(frozen=True)
class Look:
    """As Matplotlib spells it."""

    colour: str
    marker: str
    dash: str = "-"
    hollow: bool = False


BIAS = Look("#000000", "o")
# Raw integrands are dashed and hollow, smoothed ones solid, and control variates dash-dotted.
_KNOWN = {
    "aSG": Look("#56b4e9", "s", "--", hollow=True),
    "QMC": Look("#666666", "^", "--", hollow=True),
    "MC": Look("#e69f00", "o", "--", hollow=True),
    "aSG+CS": Look("#004488", "*"),
    "aSG+CS2": Look("#8866dd", "P"),
    "QMC+CS": Look("#009e73", "v"),
    "MC+CS": Look("#d55e00", "X"),
    "QMC+CS+CV": Look("#cc79a7", "D", "-."),
    "MC+CS+CV": Look("#882255", "p", "-."),
    "MLMC": Look("#e69f00", "D", "--", hollow=True),
    "MLQMC": Look("#666666", "v", "--", hollow=True),
    "MLMC+NS": Look("#d55e00", "d"),
    "MLQMC+NS": Look("#004488", "s"),
    "auto": Look("#000000", "h"),
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#aa3377", "#997700", "#332288", "#33bbee", "#444444")
_MARKERS = "Dv*XPs^<>dpoh"  # thirteen, so that each meets every dash
_DASHES = ("-", "-.", ":", "--")


def looks(data: xr.Dataset) -> dict[str, Look]:
    """For every method of the study, so that each looks the same in all its experiments."""
    styles = stored(data, "styles")
    found = {method: _KNOWN[method] for method in styles if method in _KNOWN}
    taken = {look.marker for look in found.values()} | {
        own.get("marker") for own in styles.values()
    }
    markers = sorted(_MARKERS, key=taken.__contains__)
    colours = sorted(_COLOURS, key={look.colour for look in found.values()}.__contains__)
    shapes = {(look.marker, look.dash, look.hollow) for look in found.values()}
    spare = (
        Look(colours[k % len(colours)], *shape)
        for k in count()
        if (shape := (markers[k % len(markers)], _DASHES[k % 4], k // len(markers) % 2 == 1))
        not in shapes
    )
    for method, own in styles.items():
        look = found.get(method) or next(spare)
        colour, marker = own.get("color") or look.colour, own.get("marker") or look.marker
        found[method] = replace(look, colour=colour, marker=marker)
    return found
