"""The pairs of integrands whose difference is the change from one problem to a moved one.

They mirror the integrands of a price: `candidates` for `auto`, and `named` for a method's name.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from engine.assembly.candidates import bounded_integrand, price_smoothings
from engine.assembly.coupling import bridge_rotation, following, pair_of
from engine.assembly.integrands import has_heavy_tail
from engine.assembly.simulated.direction import rotation
from engine.assembly.simulated.prices import price_integrand
from engine.bounds.request import Request
from engine.integration.method import Method
from engine.integration.named import ACCELERATORS
from engine.integration.paired import Pair
from engine.smoothing.kinds import smooth
from engine.smoothing.problem import Problem, Smoothed
from engine.smoothing.raw import unsmoothed

Problems = tuple[Problem, Problem]  # before and after
# The errors of two inner quadratures add up, however small the change is, so each gets this share
# of the tolerance. They fall so fast that it costs a few more nodes.
_INNER_SHARE = 0.01


def _inner(request: Request) -> Request:
    return replace(request, rtol=_INNER_SHARE * request.rtol, atol=_INNER_SHARE * request.atol)


def _smoothed_pair(
    problems: Problems,
    smoothed: Smoothed,
    own: Callable[[], Smoothed | None],
    request: Request,
    calls: Problems | tuple[None, None] = (None, None),
    any_direction: bool = True,
) -> Pair | None:
    """`own` and `any_direction` are as in `following`."""
    before, after = problems
    if not (moved := following(before, after, smoothed, own, any_direction)):
        return None
    old = bounded_integrand(before, smoothed, None, _inner(request), plus=calls[0])
    new = bounded_integrand(after, moved, None, _inner(request), plus=calls[1])
    return pair_of(before, after, old, new, bridge_rotation(before, after, smoothed))


def _smoothing_at(problem: Problem, place: int) -> Smoothed | None:
    return next(islice(price_smoothings(problem), place, None), None)


def raw_pair(problems: Problems, request: Request) -> Pair | None:
    old, new = (unsmoothed(one, Method("auto")) for one in problems)
    return _smoothed_pair(problems, old, lambda: new, request)


def _by_puts(problems: Problems, request: Request) -> Pair | None:
    before, after = (one.partner() for one in problems)
    if not (before and after):
        return None
    smoothed, own = next(price_smoothings(before)), partial(_smoothing_at, after, 0)
    return _smoothed_pair((before, after), smoothed, own, request, problems)


def auto_pairs(problems: Problems, request: Request, parity: bool) -> Iterator[tuple[str, Pair]]:
    """As `candidates`, each with its smoothing for the method's name. There may be none."""
    before, after = problems
    for place, smoothed in enumerate(price_smoothings(before)):
        name, first = "+NS" * bool(smoothed.loadings.any()), parity and not place
        heavy = first and any(has_heavy_tail(one, smoothed.loadings) for one in problems)
        if heavy and before.weights.min() > 0 and (pair := _by_puts(problems, request)):
            yield name, pair
        own = partial(_smoothing_at, after, place)
        if pair := _smoothed_pair(problems, smoothed, own, request):
            yield name, pair


def accelerated(pair: Pair, accelerator: str, method: Method, request: Request) -> Pair | None:
    """Each gets the accelerator by itself. One that changes a law leaves no points to share."""
    old, new = (ACCELERATORS[accelerator](one, method, request)[0] for one in pair[:2])
    return found if (found := pair._replace(before=old, after=new)).shares_points else None


def named_pair(problems: Problems, method: Method, request: Request) -> Pair | None:
    """As `named_integrand`, and with the method's accelerator."""
    before, after = problems
    if before.paths.black_box:
        turn = rotation(before, method.direction) if method.smoothing else None
        old, new = (price_integrand(one, turn, _inner(request)) for one in problems)
        pair = pair_of(before, after, old, new)
    else:
        own, keeps = partial(smooth, after, method), method.smoothing == "NS"
        pair = _smoothed_pair(problems, smooth(before, method), own, request, any_direction=keeps)
    if pair and method.accelerator:
        return accelerated(pair, method.accelerator, method, request)
    return pair
