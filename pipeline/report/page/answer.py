"""The answer in words."""

from collections import Counter

from pipeline.analysis.cheapest import Contest
from pipeline.report.tables.table import Number

_TIE = 1.2  # times closer than this change places from run to run


def _duration(seconds: float) -> str:
    return f"{Number(seconds, '.2g')} s" if seconds >= 1 else f"{Number(1e3 * seconds, '.2g')} ms"


def accuracy_name(accuracy: float) -> str:
    return f"{accuracy:.0e}".replace("e-0", "e-")


def cell(contest: Contest, accuracy: float) -> tuple[str, str]:
    """The cheapest method, if there is one, and what there is to add."""
    if not contest.can_tell(accuracy):
        return "", "no reference this accurate"
    if not (ranking := contest.ranking(accuracy)):
        return "", "not reached"
    best, time = ranking[0], _duration(ranking[0].seconds)
    if len(ranking) == 1:
        rivals = any(method != best.method for method, _ in contest.curves)
        return str(best), time + ", no other reached it" * rivals
    if ranking[1].seconds <= _TIE * best.seconds:
        return str(best), f"{time}, level with {ranking[1].method}"
    lead = Number(ranking[1].seconds / best.seconds, ".2g")
    return str(best), f"{time}, {lead}\N{MULTIPLICATION SIGN} as fast as {ranking[1].method}"


def headline(contests: list[Contest], accuracy: float) -> tuple[str, str]:
    """The method that is cheapest most often, and how often."""
    if len(contests) == 1:
        return cell(contests[0], accuracy)
    wins = Counter(ranking[0].method for one in contests if (ranking := one.ranking(accuracy)))
    if not wins:
        known = all(one.can_tell(accuracy) for one in contests)
        return (
            "",
            "not reached on any problem" if known else "not reached, or no reference this accurate",
        )
    most = max(wins.values())
    leaders = [method for method, count in wins.items() if count == most]
    words = f"{'each ' * (len(leaders) > 1)}cheapest on {most:,} of {len(contests):,} problems"
    if unmet := len(contests) - wins.total():
        words += f"; {unmet:,} without a result this accurate"
    return " / ".join(leaders), words
