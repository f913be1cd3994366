"""A finished sparse grid, for inspection and reuse."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Integers
from engine.integration.integrand import Integrand
from engine.integration.laws.law import SymmetricLaw
from engine.integration.laws.normal import NORMAL
from engine.integration.sparse.differences import FIRST_NODE, NEW_NODES, Differences
from engine.integration.sparse.index_set import LEVEL_MASK


@dataclass(frozen=True, eq=False)
class Grid:
    """The index set that a sparse-grid method built. It comes as `Result.grid`.

    Attributes
    ----------
    variables : int
        How many the integrand had. A gamma clock is variable 0.
    order : ndarray, shape (old,)
        The rows of `indices` that were refined, in turn.
    indices : ndarray, shape (size, variables)
        The multi-indices alpha, in the order in which they were added.
    active : ndarray of bool, shape (size,)
        Which of them have not been refined.
    nodes : ndarray, shape (evaluations, variables)
        The distinct nodes.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, price
    >>> model = BlackScholes([95, 100, 110], 0.2, 0.5)
    >>> result = price(Basket(100, 1), model, "aSG+CS")
    >>> result.grid.indices[:3].tolist()
    [[0, 0], [1, 0], [0, 1]]
    >>> len(result.grid.nodes) == result.evaluations
    True
    """

    variables: int
    order: NDArray[np.int32] = field(repr=False)
    _entries: NDArray[np.int32] = field(repr=False)
    _used: Integers = field(repr=False)
    _rules: Differences = field(repr=False)
    _robust: bool = field(repr=False)
    _common_law: SymmetricLaw = field(default=NORMAL, repr=False)

    @property
    def indices(self) -> Integers:
        """The multi-indices alpha, a row each, in the order in which they were added."""
        rows, slots = np.nonzero(np.arange(self._entries.shape[1]) < self._used[:, None])
        entries = self._entries[rows, slots]
        levels = np.zeros((len(self._used), self.variables), np.int64)
        levels[rows, entries >> 16] = entries & LEVEL_MASK
        return levels

    @property
    def active(self) -> NDArray[np.bool_]:
        """Which rows of `indices` are in the active set. The others are old."""
        active = np.ones(len(self._used), np.bool_)
        active[self.order] = False
        return active

    @property
    def nodes(self) -> Floats:
        """The distinct nodes, a row each. The clock's coordinate is its time."""
        rows: list[tuple[float, ...]] = []
        for index in self.indices:
            rows += product(*(self._new_nodes(k, level) for k, level in enumerate(index)))
        return np.array(rows)

    @property
    def _has_other_law(self) -> bool:
        return len(self._rules.packed) > 1

    def _new_nodes(self, variable: int, level: int) -> list[float]:
        other = self._has_other_law and variable == 0
        layout = self._rules.layout[int(other), level]
        new = self._rules.nodes[layout[FIRST_NODE] :][: layout[NEW_NODES]]
        return list(new if other else self._common_law.quantile(np.append(new, -new[new > 0])))

    def rules_for(self, integrand: Integrand) -> bool:
        """Whether it was built on auto's rules. Refuses a problem of another shape."""
        variables, has_clock = integrand.variables, bool(integrand.laws)
        if integrand.common_law != self._common_law:
            raise ValueError("grid was built for another `domain`: reuse it only on its own")
        if (variables, has_clock) != (self.variables, self._has_other_law):
            raise ValueError(
                f"grid has {self.variables} variables, {self._has_other_law:d} of them not normal, "
                f"but this problem has {variables} and {has_clock:d}: reuse a grid only for the "
                "same model, smoothing, and number of assets and fixings"
            )
        return self._robust


def active_by_levels(grid: Grid) -> Iterator[tuple[Integers, list[int]]]:
    """The active indices, in groups that differ only in which normal variables they move.

    A group has a row of those variables for each index, and the levels of the columns.
    """
    used, entries = grid._used[grid.active], grid._entries[grid.active].astype(np.int64)
    entries[np.arange(entries.shape[1]) >= used[:, None]] = np.iinfo(np.int32).max
    entries.sort(axis=1)
    moves_first = grid._has_other_law & (entries[:, :1] >> 16 == 0)
    kinds = np.hstack([entries & LEVEL_MASK, moves_first])
    _, firsts, groups = np.unique(kinds, True, True, axis=0)
    for group, first in enumerate(firsts):
        members = entries[groups.ravel() == group, : used[first]]
        yield members >> 16, (members[0] & LEVEL_MASK).tolist()
