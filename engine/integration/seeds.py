"""The seed that `auto` uses if it is given none.

It must be the same in every call, so that `auto` is repeatable. But if all problems had one seed,
they would share its luck: the one draw in a few hundred that fails would fail a whole book of
similar trades. So the seed is a hash of the problem's own numbers.

A fixed number of points is the exception. It is what differences of prices are taken with, and
those need the same points on a moved market.
"""

import dataclasses
from collections.abc import Iterator
from hashlib import blake2b

import numpy as np

from engine.bounds.request import Request
from engine.integration.integrand import Integrand
from engine.integration.probes import probe


def _numbers(thing: object) -> Iterator[bytes]:
    """Those in arrays, tuples and dataclasses, to seven digits, as machines differ in the last."""
    if callable(thing):  # a user's function may hold anything, even a state that changes
        return
    if isinstance(thing, int | float | np.number | np.ndarray):
        bits = np.array(thing, np.float64, ndmin=1).view(np.uint64)
        yield ((bits + 2**27) >> 28).astype("<u8").tobytes()
    elif isinstance(thing, tuple | list):
        for part in thing:
            yield from _numbers(part)
    elif dataclasses.is_dataclass(thing):
        for field in dataclasses.fields(thing):
            if field.name != "labels":  # a name changes no value
                yield from _numbers(getattr(thing, field.name, None))


def seeded(request: Request, integrand: Integrand) -> tuple[Request, int]:
    """The request with a seed, and the evaluations that this took.

    A user's function has no numbers to show, so its values at some fixed points stand for them.
    """
    if request.seed is not None or request.points:
        return dataclasses.replace(request, seed=request.seed or 0), 0
    values, probes = probe(integrand, request.most_points) if integrand.black_box else (None, 0)
    parts = integrand.variables, integrand.source, values
    digest = blake2b(b"".join(_numbers(parts)), digest_size=8).digest()
    return dataclasses.replace(request, seed=int.from_bytes(digest)), probes
