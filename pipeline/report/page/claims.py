"""Claims in groups, and the small plot of each one's instances."""

from dataclasses import dataclass

import numpy as np

from pipeline.analysis.claims import Judgement
from pipeline.report.tables.table import Number

_GROUPS = {
    "against": (
        "Do not hold",
        "The median misses the limits, and what was expected lies outside the instances' spread.",
    ),
    "luck": (
        "Do not hold on the median instance",
        "What was expected lies within the spread, so it depends on the instance.",
    ),
    "single": ("Do not hold on their one instance", "Another instance might judge otherwise."),
    "open": ("Not measured", "Results are missing, or too few levels are above the reference."),
    "near": (
        "Hold, though not at the expected figure",
        "The median is within the limits, but the figure itself lies outside the spread.",
    ),
    "holds": ("Hold", ""),
}
_SPREADS = {
    "typical": "expected is typical",
    "within": "expected is within the spread, but not typical",
    "outside": "expected is outside the spread",
    "one instance": "rests on one instance",
    "": "",
}
_MOST_DOTS = 100
_MARGIN = 4  # per cent of the plot's width, on each side


def _group(judged: Judgement) -> str:
    if judged.verdict == "not measured":
        return "open"
    if judged.verdict == "holds":
        return "near" if judged.spread == "outside" else "holds"
    return {"outside": "against", "one instance": "single"}.get(judged.spread, "luck")


def grouped(judgements: list[Judgement]) -> list[tuple[str, str, list[Judgement]]]:
    """Heading, explanation and members, with the surprises first."""
    keys = list(map(_group, judgements))
    return [
        (*words, [one for one, own in zip(judgements, keys, strict=True) if own == key])
        for key, words in _GROUPS.items()
        if key in keys
    ]


def spread_in_words(judged: Judgement) -> str:
    return _SPREADS[judged.spread]


def range_in_words(judged: Judgement) -> str:
    some = f" of {judged.drawn}" * (judged.instances < judged.drawn)
    if judged.instances < 2:
        return f"(1{some} instances)" if some and judged.instances else ""
    low, high = (Number(end, ".3g") for end in judged.middle)
    return f"({low} to {high} on {judged.instances}{some} instances)"


@dataclass(frozen=True)
class Strip:
    """Positions across the small plot, in per cent."""

    dots: list[float]
    medians: list[float]
    middle: list[float]
    limits: list[float]
    expected: list[float]  # none or one
    ends: tuple[float, float]  # the values at the two ends
    logarithmic: bool


def strip(judged: Judgement) -> Strip:
    values = np.sort(np.concatenate(judged.samples))
    expected = [figure for figure in [judged.claim["expected"]] if figure is not None]
    marks = np.array([*values, *expected, *judged.limits])
    marks = marks[np.isfinite(marks)]
    low, high = marks.min(), marks.max()
    logarithmic = bool(low > 0 and high > 10 * low)
    scale = np.log if logarithmic else np.asarray

    def places(numbers: object) -> list[float]:
        numbers = np.asarray(numbers, float)
        share = (scale(numbers.clip(low, high)) - scale(low)) / ((scale(high) - scale(low)) or 1)
        across = _MARGIN + (100 - 2 * _MARGIN) * share
        # A missing limit runs to the edge.
        return list(np.where(np.isinf(numbers), 100 * (numbers > 0), across).round(1).tolist())

    return Strip(
        dots=places(values[:: -(-len(values) // _MOST_DOTS)]),
        medians=places(judged.medians[:_MOST_DOTS]),
        middle=places(judged.middle),
        limits=places(judged.limits),
        expected=places(expected),
        ends=(float(f"{low:.3g}"), float(f"{high:.3g}")),
        logarithmic=logarithmic,
    )
