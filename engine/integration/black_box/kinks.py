"""Search a user's function for kinks and jumps, along curves that reach far from the origin.

Some are lines through the origin: the diagonal, on which all variables move at once, and those
aimed where a sample found the function steepest, highest and lowest. The others are random arcs at
two or three times the usual distance, which also cross kinks that no such line does. On each, the
roughest place is looked at ever more closely, and `bounds.black_box` tells from the differences
there whether it is smooth.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Floats, Integers
from engine.bounds.black_box import (
    FARTHEST,
    ORDER,
    ZOOM,
    ZOOMS,
    is_resolved,
    kink_allowance,
    step_safety,
)
from engine.bounds.rounding import TINY
from engine.integration.integrand import Integrand
from engine.integration.user_function import CALL_NUMBERS

_SAMPLE_SHARE, _FEATURE_SHARE = (
    0.3,
    0.15,
)  # of the evaluations, for `_aims` and for `nearest_points`
# Of the arcs, and of the sample's wide points, in the usual distance from the origin
_RADII, _SPREADS = (2.0, 3.0), (2.0, 3.0, 4.0)
_WIDE_SHARE = 0.8  # of that sample. Only these meet a corner of many variables
# A small search makes its curves coarser before it takes fewer of them.
_FEWEST_CURVES, _FEWEST_STEPS, _MOST_STEPS = 8, 64, 256
_WINDOW = (ORDER + 2) * ZOOM + 1  # points of a closer look, which has a step to spare on each side
_PAST = 1.1  # times a sample point's distance: a line through it goes on so far
_MOST_FEATURES, _NUDGE = 3, 1e-3
_MOVES = np.array([-4.0, -2.0, 2.0, 4.0])  # along each aim, in deviations, to the `places`
_FEATURE_COPIES = 8  # among those, so that the features weigh as much as all aims


class KinkSearch(NamedTuple):
    """What the search found."""

    allowance: float  # as `kink_allowance`; 0 if the function was smooth on every curve
    safety: float  # as `step_safety`
    size: float  # the usual size of its values
    places: Floats  # a row for each point far out, near which the function may change
    evaluations: int


def _aims(z: Floats, values: Floats, wide: int) -> Floats:
    """The diagonal, and the regression slope and extremes of the `wide` points and of the rest."""
    aims = [np.full(z.shape[1], z.shape[1] ** -0.5)]
    for points, found in zip(np.split(z, [wide]), np.split(values, [wide]), strict=True):
        deviations = found - np.median(found)
        slope = deviations / (np.abs(deviations).max() + TINY) @ points
        aims += [*_units(slope[None]), *points[[found.argmin(), found.argmax()]]]
    return np.array(aims)


def _units(vectors: Floats) -> Floats:
    """The rows that are not 0, with a length of 1."""
    lengths = np.linalg.norm(vectors, axis=1)
    return np.asarray(vectors[lengths > 0] / lengths[lengths > 0, None])


class _Curves:
    """z(t) = t a + cos(pi t / 2) b + sin(pi t / 2) c, for t from -1 to 1, and the function on it.

    Up to half are lines along the aims, and the others arcs. None goes far beyond `FARTHEST`.
    """

    def __init__(self, f: Integrand, aims: Floats, count: int, random: np.random.Generator) -> None:
        self.f, self.evaluations, aims = f, 0, aims[: max(count // 2, 1)]
        self.axes = np.zeros((count, 3, f.variables))
        scales = np.maximum(FARTHEST / np.linalg.norm(aims, axis=1), _PAST)
        scales = np.minimum(scales, FARTHEST / np.abs(aims).max(axis=1))
        self.axes[: len(aims), 0] = aims * scales[:, None]
        arcs = random.standard_normal((count - len(aims), 2, f.variables))
        most = FARTHEST / np.linalg.norm(arcs, axis=1).max(axis=1)
        radii = np.minimum(np.resize(_RADII, len(arcs)), most)
        self.axes[len(aims) :, 1:] = arcs * radii[:, None, None]

    def at(self, curves: Integers, t: Floats) -> Floats:
        """The points, by curve, t and variable. `t` has a row for each curve."""
        shapes = np.stack([t, np.cos(np.pi / 2 * t), np.sin(np.pi / 2 * t)], axis=-1)
        return np.asarray(shapes @ self.axes[curves])

    def values(self, z: Floats) -> Floats:
        self.evaluations += z.size // z.shape[-1]
        return self.f.at(z.reshape(-1, z.shape[-1]))[:, 0].reshape(z.shape[:-1])

    def roughest(self, curves: Integers, t: Floats, size: float) -> tuple[Floats, Floats, Floats]:
        """On each, the largest difference for the values there: its middle, it, and their size."""
        rows, calls = np.arange(len(t)), 1 + t.size * self.f.variables // CALL_NUMBERS
        parts = np.array_split(rows, min(calls, len(t)))
        values = np.vstack([self.values(self.at(curves[part], t[part])) for part in parts])
        differences = np.abs(np.diff(values, ORDER))
        sizes = sliding_window_view(np.abs(values), ORDER + 1, axis=1).max(axis=2) + size + TINY
        places = (differences / sizes).argmax(axis=1)
        return t[rows, places + ORDER // 2], differences[rows, places], sizes[rows, places]

    def nearest_points(self, curves: Integers, middles: Floats, step: float) -> Floats:
        """To the origin, of the features at these places if they are planes.

        A feature's normal is the gradient of a third difference across it.
        """
        z = self.at(curves, middles[:, None] + step * (np.arange(4) - 1.5))
        nudges = _NUDGE * np.eye(self.f.variables + 1, self.f.variables, -1)
        differences = np.diff(self.values(z[:, None] + nudges[:, None]), 3)[..., 0]
        gradients = differences[:, 1:] - differences[:, :1]
        normals = gradients / (np.linalg.norm(gradients, axis=1, keepdims=True) + TINY)
        distances = (normals * z.mean(axis=1)).sum(axis=1, keepdims=True)
        return np.asarray(normals * distances.clip(-FARTHEST, FARTHEST))


def search_kinks(f: Integrand, evaluations: int, random: np.random.Generator) -> KinkSearch:
    """With at most so many evaluations."""
    sampled = int(min(_SAMPLE_SHARE * evaluations, CALL_NUMBERS / f.variables))
    z, wide = random.standard_normal((sampled, f.variables)), int(_WIDE_SHARE * sampled)
    z[:wide] *= np.resize(_SPREADS, (wide, 1))
    z = z.clip(-FARTHEST / _PAST, FARTHEST / _PAST)
    values, each_feature = f.at(z)[:, 0], 4 * (f.variables + 1)
    size, aims = float(np.abs(values[wide:]).mean()), _aims(z, values, wide)
    features = min(int(_FEATURE_SHARE * evaluations / each_feature), _MOST_FEATURES)
    left = evaluations - len(z) - features * each_feature
    affordable = max(left / _FEWEST_CURVES - ZOOMS * _WINDOW, _FEWEST_STEPS)
    steps = min(2 ** int(math.log2(affordable)), _MOST_STEPS)
    # In one variable all curves are the same line, and in two they are soon alike.
    count = min(left // (steps + 1 + ZOOMS * _WINDOW), 4**f.variables // 2)
    curves, suspects, step = _Curves(f, aims, count, random), np.arange(count), 2 / steps

    # A node at the origin could hide a kink there, by symmetry.
    t = np.linspace(-1, 1, steps + 1) - random.uniform(0, step / ZOOM, (count, 1))
    middles, first, sizes = curves.roughest(suspects, t, size)
    safety = step_safety(first, sizes)
    places, coarser = (_MOVES[:, None, None] * _units(aims)).reshape(-1, f.variables), first
    if features:
        roughest = np.argsort(-first / sizes)[:features]
        nearest = curves.nearest_points(roughest, middles[roughest], step)
        places = np.vstack([places, nearest.repeat(_FEATURE_COPIES, axis=0)])
    for _ in range(ZOOMS):
        step /= ZOOM
        t = middles[:, None] + step * (np.arange(_WINDOW) - _WINDOW // 2)
        middles, finer, sizes = curves.roughest(suspects, t, size)
        rough = ~is_resolved(finer, coarser, sizes)
        suspects, middles, coarser = suspects[rough], middles[rough], finer[rough]
        if not len(suspects):
            break
    allowance = kink_allowance(first[suspects], curves.at(suspects, middles[:, None])[:, 0])
    return KinkSearch(allowance, safety, size, places, len(z) + curves.evaluations)
