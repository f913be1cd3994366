"""The roots of a user's functions along many lines at once.

A scan finds each change of sign, but not two roots between the same two points. So the roots found
are divided out (Maehly's deflation), and wherever what is left dips towards 0, a golden-section
search looks for the other sign. That is repeated while it finds more.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Integers

# From some lines' numbers and an x for each, the value of each function along a last axis
Gaps = Callable[[Integers, Floats], Floats]

FINEST = 1e-12  # a step of the search that is all rounding
_MOST_PAIRS = 8  # of close roots that are sought in one place
_GOLDEN = (3 - 5**0.5) / 2
_DIP_TURNS = 45  # they narrow a dip to 1e-9 of its width
_DEEP = 2 / 3  # of its higher neighbour: a convex function cannot reach 0 from a shallower dip


def _refined(
    gap: Callable[[Integers, Floats], Floats], ends: Floats, gaps: Floats, precision: float = FINEST
) -> Floats:
    """The root in each bracket, by false position with the rule of Anderson and Bjorck."""
    (a, b), (at_a, at_b), open_ = ends, gaps, np.arange(ends.shape[1])
    roots: Floats = b.copy()
    for turn in range(60):
        # A smooth kink has long settled by now, so what is left is halved.
        x = b - at_b * (b - a) / (at_b - at_a) if turn < 12 else (a + b) / 2
        roots[open_], going = x, np.abs(x - b) > precision
        a, b, x, at_a, at_b, open_ = (one[going] for one in (a, b, x, at_a, at_b, open_))
        if not len(open_):
            break
        at_x = gap(open_, x)
        crossed = (at_x > 0) != (at_b > 0)
        damping = 1 - at_x / np.where(at_b == 0, 1, at_b)
        at_a = np.where(crossed, at_b, at_a * np.where(damping > 0, damping, 0.5))
        a, b, at_b = np.where(crossed, b, a), x, at_x
    return roots


def _descend(gap: Callable[[Integers, Floats], Floats], x: Floats, values: Floats) -> Integers:
    """Narrow each dip in place, and return those whose middle has then changed its sign.

    `x` and `values` have a row for the left end, the middle and the right end.
    """
    signs, open_ = np.sign(values[1]), np.arange(x.shape[1])
    for _ in range(_DIP_TURNS):
        heights = values[:, open_] * signs[open_]
        open_ = open_[(heights[1] > 0) & (heights[1] < _DEEP * heights.max(axis=0))]
        if not len(open_):
            break
        wider = np.where(x[2, open_] - x[1, open_] > x[1, open_] - x[0, open_], 2, 0)
        trial = x[1, open_] + _GOLDEN * (x[wider, open_] - x[1, open_])
        found = gap(open_, trial)
        lower = (found - values[1, open_]) * signs[open_] < 0
        for table, new in ((x, trial), (values, found)):
            table[np.where(lower, 2 - wider, wider), open_] = np.where(lower, table[1, open_], new)
            table[1, open_[lower]] = new[lower]
    return np.flatnonzero(values[1] * signs < 0)


@dataclass(frozen=True)
class _Deflated:
    """Some functions, each on its own line, with their known roots divided out."""

    gaps: Gaps
    lines: Integers
    columns: Integers
    roots: Floats  # a row for each function, filled up with NaN

    def of(self, chosen: Integers) -> "_Deflated":
        return _Deflated(self.gaps, self.lines[chosen], self.columns[chosen], self.roots[chosen])

    def with_roots(self, owners: Integers, roots: Floats) -> "_Deflated":
        """With these too. `owners` is sorted."""
        places = np.arange(len(owners)) - owners.searchsorted(owners)
        added = np.full((len(self.lines), places.max(initial=-1) + 1), np.nan)
        added[owners, places] = roots
        return replace(self, roots=np.hstack([self.roots, added]))

    def divisors(self, x: Floats) -> Floats:
        """At a row of points for each function."""
        products = np.ones_like(x)
        for roots in self.roots.T:
            products *= np.where(np.isnan(roots)[:, None], 1.0, x - roots[:, None])
        return np.where(products == 0, np.nan, products)

    def __call__(self, chosen: Integers, x: Floats) -> Floats:
        own = self.of(chosen)
        values: Floats = self.gaps(own.lines, x)[np.arange(len(x)), own.columns]
        return np.nan_to_num(values / own.divisors(x[:, None])[:, 0]) if own.roots.size else values


def _close_pairs(functions: _Deflated, scan: Floats, values: Floats) -> tuple[Integers, Floats]:
    """The roots on both sides of each dip that crosses 0, and their functions in order."""
    left = values / functions.divisors(scan)
    sizes, signs = np.abs(left), np.sign(left)
    lowest = (sizes[:, 1:-1] < sizes[:, :-2]) & (sizes[:, 1:-1] <= sizes[:, 2:])
    alike = (signs[:, 1:-1] == signs[:, :-2]) & (signs[:, 1:-1] == signs[:, 2:])
    owners, places = np.nonzero(lowest & alike)
    if not len(owners):
        return owners, np.empty(0)
    around = places + np.arange(3)[:, None]
    x, heights = scan[owners, around], left[owners, around]
    crossed = _descend(functions.of(owners), x, heights).repeat(2)
    sides = np.arange(len(crossed)) % 2 + np.arange(2)[:, None]
    owners = owners[crossed]
    return owners, _refined(functions.of(owners), x[sides, crossed], heights[sides, crossed])


def line_roots(gaps: Gaps, scan: Floats, precision: float = FINEST) -> tuple[Integers, Floats]:
    """The line of each root, and the root. `scan` has a rising row of points for each line.

    A root is taken as found once the search moves it by no more than `precision`.
    """
    scanned = gaps(np.arange(len(scan))[:, None], scan).transpose(0, 2, 1)
    lines, columns = np.indices(scanned.shape[:2]).reshape(2, -1)
    functions = _Deflated(gaps, lines, columns, np.empty((len(lines), 0)))
    values, scan = scanned.reshape(len(lines), -1), scan[lines]
    owners, places = np.nonzero((values[:, 1:] > 0) != (values[:, :-1] > 0))
    sides = np.array([places, places + 1])
    roots = _refined(functions.of(owners), scan[owners, sides], values[owners, sides], precision)
    found = [(lines[owners], roots)]
    for turn in range(_MOST_PAIRS):
        functions = functions.with_roots(owners, roots)
        if turn:  # only where more were found can yet more show
            changed = np.unique(owners)
            functions, scan, values = functions.of(changed), scan[changed], values[changed]
        owners, roots = _close_pairs(functions, scan, values)
        if not len(roots):
            break
        found.append((functions.lines[owners], roots))
    return np.concatenate([one[0] for one in found]), np.concatenate([one[1] for one in found])
