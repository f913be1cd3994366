"""The seed that `auto` uses if it is given none.

It must be the same in every call, so that `auto` is repeatable. But if all problems had one seed,
they would share its luck: the one draw in a few hundred that fails would fail a whole book of
similar trades. So the seed is a hash of the problem's own numbers.

A fixed number of points is the exception. It is what differences of prices are taken with, and
those need the same points on a moved market.
"""

import dataclasses
from functools import cache
from hashlib import blake2b
from typing import Any, cast

import numpy as np

from engine.bounds.request import Request
from engine.integration.integrand import Integrand
from engine.integration.probes import probe


@cache
def _fields(kind: Any) -> list[str]:
    """Labels are left out, since a name changes no value."""
    return [field.name for field in dataclasses.fields(kind) if field.name != "labels"]


def _gather(thing: object, found: list[Any]) -> None:
    """Add the numbers in arrays, tuples and dataclasses."""
    if callable(thing):  # a user's function may hold anything, even a state that changes
        return
    if isinstance(thing, np.ndarray):
        found.append(thing.astype(np.float64, copy=False).ravel())
    elif isinstance(thing, int | float | np.number):
        found.append((float(thing),))
    elif isinstance(thing, tuple | list):
        for part in thing:
            _gather(part, found)
    elif dataclasses.is_dataclass(thing):
        for name in _fields(cast(Any, type(thing))):
            _gather(getattr(thing, name, None), found)


def _digits(thing: object) -> bytes:
    """Its numbers to seven digits, as machines differ in the last."""
    found: list[Any] = []
    _gather(thing, found)
    bits = np.concatenate(found, dtype=np.float64).view(np.uint64)
    return ((bits + 2**27) >> 28).astype("<u8").tobytes()


def seeded(request: Request, integrand: Integrand) -> tuple[Request, int]:
    """The request with a seed, and the evaluations that this took.

    A user's function has no numbers to show, so its values at some fixed points stand for them.
    """
    if request.seed is not None or request.points:
        return dataclasses.replace(request, seed=request.seed or 0), 0
    values, probes = probe(integrand, request.most_points) if integrand.black_box else (None, 0)
    parts = integrand.variables, integrand.source, None if values is None else values[:, 0]
    digest = blake2b(_digits(parts), digest_size=8).digest()
    return dataclasses.replace(request, seed=int.from_bytes(digest)), probes
