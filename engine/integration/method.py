"""A method is a composition: integrator[+smoothing][+accelerator].

The smoothing makes the integrand, the accelerator changes it without changing its mean, and the
integrator takes that mean. This module only reads and checks the name and the settings.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from engine.validation import Labels, axes_of, numbers, whole

if TYPE_CHECKING:
    from engine.integration.sparse.grid import Grid

SAMPLERS = ("MC", "QMC", "RQMC")
GRIDS = ("SG", "aSG")
MULTILEVEL = {"MLMC": "MC", "MLQMC": "RQMC"}  # each with its sampler on one level
INTEGRATORS = (*SAMPLERS, *GRIDS, *MULTILEVEL)
SMOOTHINGS = ("CS", "CS2", "NS")
ACCELERATORS = ("CV", "CV5", "MCV", "IS")


def _likeliest(name: str) -> str | None:
    """The method meant, if each part is known but for its case, its place or swapped letters."""
    spellings = {
        "".join(sorted(part.lower())): part
        for part in ("auto", *INTEGRATORS, *SMOOTHINGS, *ACCELERATORS)
    }
    parts = [spellings.get("".join(sorted(word))) for word in re.findall(r"[^\W_]+", name.lower())]
    ranks = dict.fromkeys(SMOOTHINGS, 1) | dict.fromkeys(ACCELERATORS, 2)
    known = sorted(filter(None, parts), key=lambda part: ranks.get(part, 0))
    places = [ranks.get(part, 0) for part in known]
    fits = known == ["auto"] or (places in ([0], [0, 1], [0, 1, 2]) and known[0] != "auto")
    return "+".join(known) if fits and len(known) == len(parts) else None


def _unknown(name: str) -> ValueError:
    meant = _likeliest(name)
    return ValueError(
        f"method {name!r} is unknown"
        + (f" (did you mean {meant!r}?)" if meant else "")
        + f": write 'auto', or an integrator ({', '.join(INTEGRATORS)}), then a smoothing "
        f"({', '.join(SMOOTHINGS)}), then an accelerator ({', '.join(ACCELERATORS)}), joined by '+'"
    )


def _parts(name: object) -> tuple[str, str | None, str | None]:
    """The integrator, the smoothing and the accelerator that a name spells."""
    if not isinstance(name, str):
        raise ValueError(f"method is {name!r}: give a name such as 'aSG+CS', or a Method")
    if name == "auto":
        return name, None, None
    integrator, *rest = name.split("+")
    smoothing = rest.pop(0) if rest and rest[0] in SMOOTHINGS else None
    accelerator = rest.pop(0) if rest and rest[0] in ACCELERATORS else None
    if rest or integrator not in INTEGRATORS:
        raise _unknown(name)
    # The problem is not known here, so a cure that adds a part says where it applies.
    plain = name.removesuffix(f"+{accelerator}")
    if accelerator and integrator in MULTILEVEL:
        raise ValueError(f"method {name!r}: {integrator} takes no accelerator; use {plain!r}")
    if accelerator in ("CV", "CV5") and integrator in GRIDS:
        raise ValueError(
            f"method {name!r}: a sparse grid gains nothing from its own interpolant; use "
            f"{plain!r}, since {accelerator} is for MC, QMC and RQMC"
        )
    if accelerator and not smoothing:
        where = "a sum under BlackScholes" if accelerator == "MCV" else "an option that has a kink"
        raise ValueError(
            f"method {name!r}: {accelerator} needs a smoothing before it; use {plain!r}, or on "
            f"{where} '{integrator}+NS+{accelerator}'"
        )
    return integrator, smoothing, accelerator


@dataclass(frozen=True, eq=False)
class Method:
    """A method's name with the settings of its parts. Without settings, the name alone will do.

    Parameters
    ----------
    name : str
        "auto", or integrator[+smoothing][+accelerator]. The integrators are MC, QMC, RQMC, SG,
        aSG, and for a model with time steps MLMC and MLQMC. The smoothings are CS, CS2 and NS, and
        the accelerators CV, CV5, MCV and IS.
    v : array_like, shape (d,), optional
        The zeros and ones of CS2. By default the best are searched for.
    direction : array_like, shape (d,), optional
        NS integrates along this portfolio of the assets' Brownian motions, or under a `Process` of
        its factors.
    level : int, optional
        The total degree of SG. By default it rises until the tolerance is met.
    factor : {"cholesky", "pca"}, optional
        Of the covariance, for methods without smoothing. The default is "cholesky".
    steps : int, optional
        The time steps of a model that needs them. The price is then that of the stepped model.
    grid : Grid, optional
        That of an earlier result, for aSG or auto to start from.
    labels : sequence, optional
        The assets that `v` or `direction` belong to, if not in the model's order.

    Examples
    --------
    >>> from engine import Method
    >>> method = Method("aSG+CS2", v=[1, 1, 0])
    >>> method.integrator, method.smoothing, method.accelerator
    ('aSG', 'CS2', None)
    """

    name: str
    v: ArrayLike | None = field(default=None, kw_only=True)
    direction: ArrayLike | None = field(default=None, kw_only=True)
    level: int | None = field(default=None, kw_only=True)
    factor: str | None = field(default=None, kw_only=True)
    steps: int | None = field(default=None, kw_only=True)
    grid: Grid | None = field(default=None, kw_only=True, repr=False)
    labels: Labels | None = field(default=None, kw_only=True, repr=False)  # of v or direction
    integrator: str = field(init=False, repr=False)
    smoothing: str | None = field(init=False, repr=False)
    accelerator: str | None = field(init=False, repr=False)

    def __post_init__(self) -> None:
        integrator, smoothing, accelerator = _parts(self.name)
        vars(self).update(integrator=integrator, smoothing=smoothing, accelerator=accelerator)
        for setting, applies, owner in (
            ("v", smoothing == "CS2", "CS2"),
            ("direction", smoothing == "NS", "NS"),
            ("level", integrator == "SG", "SG"),
            ("factor", smoothing is None and integrator != "auto", "methods without smoothing"),
            ("grid", integrator in ("aSG", "auto"), "aSG and auto"),
        ):
            if getattr(self, setting) is not None and not applies:
                raise ValueError(f"{setting} is a setting of {owner}, not of {self.name!r}")
        for axis in axes_of(self.v) + axes_of(self.direction):
            vars(self)["labels"] = axis
        if self.steps is not None:
            vars(self)["steps"] = whole("steps", self.steps, 1)
            if integrator in MULTILEVEL:
                single = self.name.replace(integrator, MULTILEVEL[integrator])
                raise ValueError(
                    f"steps is {self.steps}, but {integrator} chooses its own, to reach the price "
                    f"in continuous time: remove it, or use {single!r}"
                )
        if self.v is not None:
            vars(self)["v"] = v = numbers("v", self.v)
            if not (v.any() and ((v == 0) | (v == 1)).all()):
                raise ValueError(f"v is {v.tolist()}: give zeros and ones, with at least one 1")
        if self.direction is not None:
            vars(self)["direction"] = numbers("direction", self.direction)
        if self.level is not None:
            vars(self)["level"] = whole("level", self.level, 0)
        if self.factor not in (None, "cholesky", "pca"):
            raise ValueError(f"factor is {self.factor!r}: give 'cholesky' or 'pca'")
        if self.grid is not None and not hasattr(self.grid, "order"):
            raise ValueError(f"grid is {self.grid!r:.60}: give the `grid` of an earlier result")


_named = lru_cache(Method)


def as_method(method: str | Method) -> Method:
    if isinstance(method, Method):
        return method
    return _named(method) if isinstance(method, str) else Method(method)


def plain_method(method: str | Method, sized: bool) -> Method:
    """One for a function with no model behind it. `sized` says whether `points` are given."""
    name = method.name if isinstance(method, Method) else method
    integrator, *parts = name.split("+") if isinstance(name, str) else [name]
    if integrator not in INTEGRATORS or not {*parts} <= {*SMOOTHINGS, *ACCELERATORS}:
        as_method(method)  # which refuses a name that is unknown
    if isinstance(method, Method):
        settings = {"factor": method.factor, "steps": method.steps}
        parts += [key for key, value in settings.items() if value]
    if parts := [integrator] * (integrator in MULTILEVEL) + parts:
        usable = "RQMC" if integrator == "QMC" and not sized else integrator
        usable = MULTILEVEL.get(usable, usable)
        raise ValueError(
            f"method {name!r}: {parts[0]} needs a model and a payoff, and f is a plain function; "
            f"use {usable!r}"
        )
    return as_method(method)
