"""Measure how often the error bound of auto holds: python -m benchmarks.coverage.

Each case is priced at several tolerances, and judged against an independent reference. That is
often less exact than the bound, so the case is also judged against a far tighter run of auto.
"""

import argparse
import sys
import warnings
from typing import NamedTuple

from benchmarks.coverage_cases import KINDS, draw
from benchmarks.coverage_references import reference
from engine import ConvergenceWarning, price


class Outcome(NamedTuple):
    converged: bool
    ratio: float  # the error that a reference proves, over the bound
    sharp: bool  # whether the independent reference is more exact than the bound


def judge(kind: str, seed: int, number: int) -> list[Outcome]:
    case, tolerances = draw(kind, seed, number), KINDS[kind].tolerances
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        results = [price(*case, rtol=rtol) for rtol in tolerances]
        tight = price(*case, rtol=tolerances[-1] / 300, max_points=500_000, seed=1)
    exact, uncertainty = reference(*case)
    references = [(tight.value, tight.error)]
    if sound := uncertainty < 0.1 * exact:  # otherwise its rules have missed the payoff
        references.append((exact, uncertainty))
    outcomes = []
    for rtol, result in zip(tolerances, results, strict=True):
        proven = max(abs(result.value - value) - doubt for value, doubt in references)
        ratio = proven / (result.error + 1e-300)
        if ratio > 1:
            print(f"{kind} #{number}, rtol={rtol:g}: {result}, not {references}", file=sys.stderr)
        outcomes.append(Outcome(result.converged, ratio, sound and uncertainty < result.error))
    return outcomes


def _row(name: str, outcomes: list[Outcome]) -> str:
    converged, ratios, sharp = zip(*outcomes, strict=True)
    count, outside = len(outcomes), sum(ratio > 1 for ratio in ratios)
    return (
        f"| {name} | {count} | {sum(converged) / count:.1%} | {outside / count:.2%} "
        f"| {max(*ratios, 0):.2f} | {sum(sharp) / count:.0%} |"
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2025)
    parser.add_argument("--cases", type=int, default=100, help="of each kind; fewer of slow kinds")
    parser.add_argument("--kind", action="append", choices=KINDS, help="default: all")
    settings = parser.parse_args(arguments)
    print("| Kind | Prices | Converged | Outside bound | Worst error / bound | Sharp reference |")
    print("|---|--:|--:|--:|--:|--:|")
    everything = []
    for kind in settings.kind or KINDS:
        numbers = range(max(1, int(settings.cases * KINDS[kind].share)))
        outcomes = [one for number in numbers for one in judge(kind, settings.seed, number)]
        print(_row(kind, outcomes), flush=True)
        everything += outcomes
    print(_row("all", everything))


if __name__ == "__main__":
    main()
