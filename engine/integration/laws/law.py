"""The law of one variable of an integrand: what a sampler and a sparse grid need to know of it.

A sampler draws a standard normal z for every variable, and the law's *quantile* maps that to the
variate F^-1(Phi(z)). A sparse grid takes the law's own sequence of quadrature *rules* instead.

An integrand lists in `laws` those of its leading variables that are not normal. A sampler takes any
number of them, and a grid at most one. A law needs no registration: whoever makes an integrand or a
`Paths` names it there. All other variables share one `SymmetricLaw`, by default the normal.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from engine.arrays import Floats
from engine.kernels.quantile_table import NO_QUANTILES, Quantiles, tabulate

Rule = dict[float, float]  # each node's weight. The weights add up to 1
_NEGLIGIBLE = 1e-150  # nodes with less weight are left out, as the integrand may overflow there


@dataclass(frozen=True)
class Family:
    """Ever finer rules. That of level 0 has one node, and nodes that recur are evaluated once."""

    rule: Callable[[int], Rule]
    levels: int  # how many there are


@dataclass(frozen=True)
class Law(ABC):
    """That of `scale` times a standard variate, to which `quantile` and `rules` refer.

    Write a subclass as a frozen dataclass, since equal laws share their tables and rules.
    """

    scale: float = field(default=1.0, kw_only=True)
    # Whether `quantile` gives the variate's logarithm, as suits one that spans many magnitudes
    logarithmic: ClassVar[bool] = False

    @abstractmethod
    def quantile(self, z: Floats) -> Floats:
        """F^-1(Phi(z)), in plain NumPy, for an array of any shape.

        It is called once, to make a table of polynomials, so it must be smooth in z.
        """

    @abstractmethod
    def rules(self, robust: bool) -> Family:
        """`robust` asks for those of `auto`, whose bound needs each to be far better than the last.

        Otherwise they serve the named `SG` and `aSG`. The same family may serve both.
        """

    def tabulated_as(self) -> "Law":
        """The law whose table serves for this one."""
        return self


class SymmetricLaw(Law):
    """One that any number of a grid's variables may have, as an integrand's `common_law`.

    Such an integrand still gets standard normal variables z, and applies the quantile itself.
    """

    @abstractmethod
    def mirrored_rules(self, robust: bool) -> Family:
        """Its `rules` in z, where a node z > 0 stands for both z and -z, each with its weight."""


def quantile_tables(laws: Sequence[Law], measures: Sequence[tuple[float, ...]] = ()) -> Quantiles:
    """The laws in the form that kernels read. `measures` are as in `Integrand`."""
    if not laws:
        return NO_QUANTILES
    keys = list(
        zip((law.tabulated_as() for law in laws), measures or [()] * len(laws), strict=True)
    )
    tables = {(law, measure): tabulate(law.quantile, measure) for law, measure in set(keys)}
    return Quantiles(
        np.ascontiguousarray([tables[key] for key in keys]),
        np.array([law.scale for law in laws], float),
        np.array([law.logarithmic for law in laws], np.int64),
    )


def gauss_rule(diagonal: Floats, beside: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights from a probability measure's Jacobi matrix (Golub and Welsch 1969).

    The weights come from the recurrence, which keeps even the smallest right to many digits.
    """
    from scipy.linalg import eigvalsh_tridiagonal

    nodes = np.asarray(eigvalsh_tridiagonal(diagonal, beside), np.float64)
    before, value, total = np.zeros_like(nodes), np.ones_like(nodes), np.ones_like(nodes)
    with np.errstate(over="ignore", invalid="ignore"):
        for k, link in enumerate(beside):
            before, value = value, ((nodes - diagonal[k]) * value - beside[k - 1] * before) / link
            total += value * value
    kept = total < 1 / _NEGLIGIBLE
    return nodes[kept], 1 / total[kept] / (1 / total[kept]).sum()
