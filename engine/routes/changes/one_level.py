"""A change under a model without time steps, or on those that the caller gave."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import cast

from engine.assembly.coupling import pair_of
from engine.assembly.pairs import Problems, accelerated, auto_pairs, named_pair, raw_pair
from engine.bounds.estimate import Estimate
from engine.bounds.rivals import shortfall
from engine.integration.method import MULTILEVEL, Method
from engine.integration.named import INTEGRATORS
from engine.integration.paired import Pair
from engine.integration.race import Entrant, race
from engine.integration.sampling.loop import SampledRun
from engine.integration.sampling.samplers import ScrambledSobol
from engine.integration.seeds import seeded
from engine.routes.changes.refinement import ChangeQuery
from engine.routes.johnson.sampled import sampled_prices
from engine.routes.johnson.strategy import rainbow_of

_ORTHANTS = " on orthants"


def _on_orthants(problems: Problems) -> Pair | None:
    old, new = (sampled_prices(rainbow_of(one), one.discount) for one in problems)
    return pair_of(*problems, old, new) if old and new else None


def pairs(problems: Problems, query: ChangeQuery, parity: bool) -> Iterator[tuple[str, Pair]]:
    """Each with its part of the method's name. The kind that gave the price comes first."""
    (before, _), request, winner = problems, query.request, query.price.method
    if query.method.integrator != "auto" or before.paths.black_box:
        method, smoothing = query.method, "+NS" * ("+NS" in winner)
        method = Method(f"RQMC{smoothing}") if method.integrator == "auto" else method
        if pair := named_pair(problems, method, request):
            yield smoothing, pair
        return
    raw = "+NS" not in winner and _ORTHANTS not in winner
    if raw and (pair := raw_pair(problems, request)):
        yield "", pair
    if _ORTHANTS in winner and (pair := _on_orthants(problems)):
        yield _ORTHANTS, pair
    for name, pair in auto_pairs(problems, request, parity):
        controlled = "+MCV" in winner and all(one.lognormal_terms for one in pair[:2])
        if controlled and (better := accelerated(pair, "MCV", Method("RQMC"), request)):
            yield f"{name}+MCV", better
        if name or not raw:
            yield name, pair


def _named(pair: Pair, query: ChangeQuery) -> Estimate:
    method, request = query.method, query.request
    integrator = MULTILEVEL.get(method.integrator, method.integrator)
    run = cast(SampledRun, INTEGRATORS[integrator](query.difference(pair), method, request))
    found = query.refined(run, request.work, request.most_points)
    return replace(found, method=method.name, bounded=integrator != "QMC")


def _raced(
    first: tuple[str, Pair], others: Iterator[tuple[str, Pair]], query: ChangeQuery
) -> Estimate:
    request, entrants = query.request, list[Entrant]()

    def enter() -> Iterator[Entrant]:
        for name, pair in chain([first], () if request.points else others):
            integrand = query.difference(pair)
            run = ScrambledSobol(integrand, seeded(request, integrand)[0])
            entrants.append(Entrant(f"RQMC{name}", integrand, run, samples=True))
            yield entrants[-1]

    best = race(enter(), request)
    if not best.met:
        return best
    entered = [one for one in entrants if hasattr(one, "estimate")]
    winner = min(entered, key=lambda one: shortfall(one.estimate))
    work, points = best.work - winner.estimate.work, best.points - winner.estimate.points
    run = cast(SampledRun, winner.run)
    winner.estimate = query.refined(run, request.work - work, request.most_points - points)
    found = winner.beside([one.estimate for one in entered])
    return replace(found, points=found.points + points, evaluations=found.evaluations + points)


def change(problems: Problems, query: ChangeQuery) -> Estimate | None:
    """None if the two cannot share their points. Stepped forwards are too biased for parity."""
    found = pairs(problems, query, parity=not problems[0].paths.time_steps)
    if not (first := next(found, None)):
        return None
    if query.method.integrator != "auto":
        return _named(first[1], query)
    return _raced(first, found, query)
