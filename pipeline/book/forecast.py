"""Foresee, from short trials, which entries will sample until their budget ends, and yet miss.

A trial prices one entry of a kind with ever more points, for about a tenth of a second. Its error
is then carried forward in time. No trial's value is used.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import engine
from pipeline.base.terminal import duration
from pipeline.book.entries import Built, Entry, build
from pipeline.book.pricing import greeks_of
from pipeline.execution.clock import Stopwatch
from pipeline.execution.outcomes import pass_on_ctrl_c
from pipeline.execution.settings import warnings_into
from pipeline.spec.terms import has_to_sample

_BUDGET = 3.0, 5.0, 10.0  # the seconds of the default budget on a fast, a usual and a slow core
_FIRST_POINTS, _TRIAL_SECONDS = 4096, 0.08
_FIRST_SECONDS = 0.5  # for the first call, whose time may be that of a set-up
_FEW_TERMS = 12  # assets x dates, up to which a sum is left to a grid
# A sampler's error falls like time^-rate. Sobol points on a smoothed payoff show about the second.
_SLOW_RATE, _USUAL_RATE = 0.5, 0.75
_COMFORTABLE = 1.5  # seconds for which an rtol is proposed, which leaves room for harder entries


@dataclass
class Trial:
    """Of a price, or of Greeks, that did not converge."""

    seconds: float
    error: float  # relative, and as a bound for every output
    shortfall: float  # the error over the tolerance

    def seconds_to(self, shortfall: float, rate: float = _USUAL_RATE) -> float:
        """To divide the error by this."""
        return float(self.seconds * min(shortfall, 1e12) ** (1 / rate))

    @property
    def will_miss(self) -> bool:
        return self.seconds_to(self.shortfall) > _BUDGET[1]

    @property
    def expected_seconds(self) -> float:
        return min(self.seconds_to(self.shortfall), _BUDGET[1])

    @property
    def feasible_rtol(self) -> float:
        return float(self.error * min(self.seconds / _COMFORTABLE, 1) ** _SLOW_RATE)


Outputs = list[tuple[np.ndarray, np.ndarray]]  # values and errors that share a tolerance


def _price(built: Built, **settings: Any) -> tuple[str, Outputs]:
    result = engine.price(*built.arguments, **built.settings | settings)
    return result.method, [(np.array(result.value), np.array(result.error))]


def _greeks(built: Built, **settings: Any) -> tuple[str, Outputs]:
    found = engine.greeks(*built.arguments, which=built.quote.greeks, **built.settings | settings)
    return found.method, list(greeks_of(found).values())


def _trial(call: Callable[..., tuple[str, Outputs]], rtol: float, atol: float) -> Trial | None:
    """None if it converges, or is not sampled. It ends as soon as a miss is out of the question."""
    watch = Stopwatch()
    for points in (_FIRST_POINTS * 4**k for k in range(8)):
        watch.start()
        method, outputs = call(max_points=points)
        trial = Trial(watch.read()[0], 0.0, 0.0)
        for size, error in (map(float, (np.abs(x).max(), e.max())) for x, e in outputs):
            if error > (tolerance := max(atol, rtol * size)):
                trial.error = max(trial.error, error / size if size else math.inf)
                trial.shortfall = max(trial.shortfall, error / tolerance if tolerance else math.inf)
        if trial.shortfall <= 1:
            return None
        is_safe = trial.seconds_to(trial.shortfall, _SLOW_RATE) < _BUDGET[1]
        if is_safe or trial.seconds > (
            _TRIAL_SECONDS if points > _FIRST_POINTS else _FIRST_SECONDS
        ):
            break
    return trial if "MC" in method else None


def _may_sample(built: Built) -> bool:
    """With a size or a budget in points, the user has settled how long it takes."""
    quote, (option, model, _) = built.quote, built.arguments
    if quote.points or quote.max_points:
        return False
    dates = max(1, len(getattr(option, "fixings", ())))
    large = len(model.spots) * dates > _FEW_TERMS and len(model.spots) > 1
    return large or quote.method != "auto" or has_to_sample(quote, dates)


def trials(entry: Entry, greeks: bool, scenarios: int = 0) -> list[Trial]:
    """Of the entry's price and Greeks, where these look long. Call it within `computing`.

    The price's also stands for each scenario.
    """
    found: list[Trial | None] = []
    with warnings_into([]):
        try:
            if _may_sample(built := build(entry, [])):
                for call in (_price, _greeks)[: 1 + greeks]:
                    found.append(_trial(partial(call, built), built.quote.rtol, built.quote.atol))
        except (Exception, SystemExit) as error:  # which the real call will meet, and report
            pass_on_ctrl_c(error)
    return [trial for trial in found + found[:1] * scenarios if trial]


def _rounded_up(rtol: float) -> float:
    power = 10.0 ** math.floor(math.log10(rtol))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= rtol)


def advice(tried: list[tuple[float, list[Trial]]], cores: int, every_kind: bool) -> str:
    """For each entry that was tried, how many it stands for, and its trials. Some will miss."""
    entries = round(sum(count for count, trials in tried if any(x.will_miss for x in trials)))
    every = [(count, trial) for count, trials in tried for trial in trials]
    calls = [(count, trial) for count, trial in every if trial.will_miss]
    others = sum(count * x.expected_seconds for count, x in every if not x.will_miss)
    share = min(cores, entries)

    def in_all(seconds: Callable[[Trial], float]) -> str:
        return duration((others + sum(count * seconds(x) for count, x in calls)) / share)

    where = f"on {share} cores" if share > 1 else "on one core"
    least, most = in_all(lambda _: _BUDGET[0]), in_all(lambda _: _BUDGET[2])
    words = f"{'about' if every_kind else 'at least'} {entries:,} will be sampled until the budget "
    words += f"ends, and still miss the tolerance: expect {least} to {most} {where}."
    feasible = [trial.feasible_rtol for _, trial in calls if trial.feasible_rtol < 0.3]
    if feasible:
        rtol = _rounded_up(max(feasible))
        brief = in_all(lambda x: min(x.seconds_to(x.error / rtol), _BUDGET[1]))
        words += f" --rtol {rtol:.0e} should do, in about {brief}.".replace("e-0", "e-")
    if len(feasible) < len(calls):
        words += " Some are too small for a relative tolerance; give an atol."
    return words
