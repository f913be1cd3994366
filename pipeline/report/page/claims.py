"""Each claim's verdict in plain words, the claims in groups, and the small plot of each one."""

from dataclasses import dataclass

import numpy as np

from pipeline.analysis.claims import Judgement
from pipeline.report.tables.table import Number

AGREES, DEPENDS, DISAGREES, OPEN = "agrees", "depends on the instance", "disagrees", "not measured"
_GROUPS = {  # the surprises first
    DISAGREES: (
        "Disagree",
        "The median misses the limits, and what was claimed lies outside the instances' spread.",
    ),
    DEPENDS: (
        "Depend on the instance",
        "The median misses the limits, but what was claimed lies within the instances' spread.",
    ),
    OPEN: ("Not measured", "Results are missing, or too few levels are above the reference."),
    AGREES: ("Agree", "The median is within the limits."),
}
# For a figure below the limits and one above, and which of the two is bad news
_DIRECTIONS = {
    "rate": ("converges more slowly", "converges faster", -1),
    "gain": ("gains less", "gains more", -1),
    "error": ("a smaller error", "a larger error", 1),
}
_MOST_DOTS = 100
_MARGIN = 4  # per cent of the plot's width, on each side


@dataclass(frozen=True)
class Verdict:
    word: str
    direction: str = ""  # of a disagreement
    style: str = ""  # on the page: "good", "bad", or neither

    def __str__(self) -> str:
        return f"{self.word}: {self.direction} than claimed" if self.direction else self.word


def verdict(judged: Judgement) -> Verdict:
    """A method that does better than was claimed disagrees, but that is no bad news."""
    if judged.verdict != "does not hold":
        return Verdict(AGREES, style="good") if judged.verdict == "holds" else Verdict(OPEN)
    if judged.spread in ("typical", "within"):
        return Verdict(DEPENDS)
    kind = "ratio" if judged.claim["over"] else judged.claim["kind"]
    below, above, bad = _DIRECTIONS.get(kind, ("lower", "higher", 0))
    if len(sides := judged.missed_sides) > 1:
        return Verdict(DISAGREES, "lower on some problems, and higher on others,", "bad")
    return Verdict(DISAGREES, above if 1 in sides else below, "" if -bad in sides else "bad")


def grouped(judgements: list[Judgement]) -> list[tuple[str, str, list[Judgement]]]:
    """Heading, explanation and members."""
    keys = [verdict(one).word for one in judgements]
    return [
        (*words, [one for one, own in zip(judgements, keys, strict=True) if own == key])
        for key, words in _GROUPS.items()
        if key in keys
    ]


def tally(judgements: list[Judgement]) -> str:
    counts = (f"{heading.lower()}: {len(members)}" for heading, _, members in grouped(judgements))
    return "; ".join(counts).capitalize() + "."


def range_in_words(judged: Judgement) -> str:
    some = f" of {judged.drawn}" * (judged.instances < judged.drawn)
    if judged.instances < 2:
        return (
            f"(1{some} instances)"
            if some and judged.instances
            else "(one instance)" * judged.instances
        )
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
