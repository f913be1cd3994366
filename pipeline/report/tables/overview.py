"""The tables of a whole study: its answer, its claims and its failures."""

from typing import Any

import numpy as np

from pipeline.analysis.cheapest import Contest
from pipeline.analysis.claims import Judgement
from pipeline.plan.cells import Status
from pipeline.report.tables.table import Entry, Heading, Number, Phrase, Table

ACCURACIES = (1e-3, 1e-6, 1e-9)


def troubles(contest: Contest) -> str:
    """The methods that could not show their best on a problem."""
    flags = (Status.failed, Status.declined, Status.pending)
    found = {flag.name: ", ".join(contest.methods_with(flag)) for flag in flags}
    return "; ".join(f"{word}: {methods}" for word, methods in found.items() if methods)


def answer_table(contests: dict[str, list[Contest]]) -> Table:
    rows: list[list[Entry]] = []
    for name, contest in ((name, one) for name, some in contests.items() for one in some):
        for accuracy in ACCURACIES:
            ranking = contest.ranking(accuracy)
            first, second = [*map(str, ranking), "none", "none"][:2]
            seconds = np.array([*(one.seconds for one in ranking), np.nan, np.nan])
            rows.append(
                [
                    name,
                    contest.name,
                    Number(accuracy, ".0e"),
                    first if contest.can_tell(accuracy) else "unknown",
                    Number(seconds[0], ".2e"),
                    second if ranking else "",
                    Number(seconds[1] / seconds[0], ".2g"),
                    troubles(contest),
                ]
            )
    header: list[Entry | Heading] = ["experiment", "problem", "accuracy"]
    header += [Heading("cheapest", "method"), Heading("cheapest", "time (s)")]
    header += [Heading("next", "method"), Heading("next", "time ratio"), "failures"]
    caption = (
        "The quickest level whose median error, and that of all larger ones, meets the accuracy. "
        "It is unknown where the reference is less accurate than that. Errors are relative, unless "
        "the problem says otherwise."
    )
    return Table("answer", "The cheapest method", header, rows, caption)


def expected(claim: dict[str, Any]) -> Phrase:
    keys = ("at_least", "at_most", "expected")
    given = {key: Number(claim[key], ".6g") for key in keys if claim[key] is not None}
    limits: list[str | Number]
    if "at_most" not in given:
        limits = ["at least ", given["at_least"]]
    elif "at_least" not in given:
        limits = ["at most ", given["at_most"]]
    else:
        limits = [given["at_least"], " to ", given["at_most"]]
    return Phrase([given["expected"], " (", *limits, ")"] if "expected" in given else limits)


def measured(judged: Judgement) -> Phrase:
    """The median, or the least and the largest if there are several problems."""
    if not judged.samples:
        return Phrase(["none"])
    low, high = (Number(end(judged.medians), ".3g") for end in (np.min, np.max))
    return Phrase([low] if low == high else [low, " to ", high])


def claims_table(judgements: list[Judgement]) -> Table:
    rows: list[list[Entry]] = [
        [
            one.claim["text"],
            expected(one.claim),
            measured(one),
            one.verdict,
            Number(one.instances, "d"),
            *(Number(end, ".3g") for end in one.middle),
            one.spread,
        ]
        for one in judgements
    ]
    caption = (
        f"{sum(one.verdict == 'holds' for one in judgements)} of {len(rows)} hold. Measured is the "
        "median over the instances, and low to high their middle 90%. A range of medians spans "
        "the problems that a claim covers; it must hold on each."
    )
    header = ["claim", "expected", "measured", "verdict", "instances", "low", "high", "spread"]
    return Table("claims", "Claims", header, rows, caption)


def failures_table(remarks: dict[str, list[list[Any]]]) -> Table:
    rows: list[list[Entry]] = [
        [name, who, problem, status, Number(count, ",d"), reason]
        for name, entries in remarks.items()
        for who, problem, status, count, reason in entries
    ]
    rows.sort(key=lambda row: row[3] != "failed")
    header = ["experiment", "method", "problem", "status", "cells", "reason"]
    return Table("failures", "Failed and declined tasks", header, rows)
