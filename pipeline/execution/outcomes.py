"""Try one cell, and turn what came of it into a record."""

import re
import traceback
from itertools import chain

from pipeline.base.errors import Decline
from pipeline.execution.cell import Outcome, price_cell
from pipeline.execution.clock import Stopwatch
from pipeline.execution.extras import KINDS
from pipeline.execution.tasks import Job, Series
from pipeline.plan.cells import MEASURES, Status
from pipeline.plan.functions import PACKAGE
from pipeline.storage.records import Record


def failure(reason: str) -> Outcome:
    return {"status": Status.failed, "reason": reason}


def record(job: Job, outcomes: list[Outcome], machine: str) -> Record:
    """The record of a job's first cells."""
    common = {"problem": job.problem.key, "machine": machine}
    if not isinstance(job, Series):
        return {"extra": job.key, **common} | {
            k: v for k, v in outcomes[0].items() if k != "status"
        }
    reasons = {
        k: (str(int(one["status"])), one["reason"])
        for k, one in enumerate(outcomes)
        if "reason" in one
    }
    usual = dict(reasons.values())
    others = {str(k): reason for k, (code, reason) in reasons.items() if reason != usual[code]}
    more = [outcome.get("more", {}) for outcome in outcomes]
    columns = {key: [one.get(key) for one in more] for key in dict.fromkeys(chain(*more))}
    return {
        **common,
        "method": job.method_key,
        "level": job.level,
        "seed": job.seed,
        "repeats": job.repeats[: len(outcomes)],
        "status": [int(outcome["status"]) for outcome in outcomes],
        "reasons": usual,
        **({"other_reasons": others} if others else {}),
        **({"more": columns} if columns else {}),
    } | {name: [outcome.get(name) for outcome in outcomes] for name in MEASURES}


def _place(error: BaseException) -> str:
    """The last line of a user's file on the way to an error, which the engine may have wrapped."""
    for one in filter(None, (error.__cause__, error)):
        for frame in reversed(traceback.extract_tb(one.__traceback__)):
            found = re.search(rf"{PACKAGE}\w+[/\\](.*)", frame.filename)
            if found and found[1] != "__init__.py":
                return f" ({found[1]}, line {frame.lineno})"
    return ""


def attempt(job: Job, repeat: int, watch: Stopwatch) -> Outcome:
    try:
        watch.start()
        if isinstance(job, Series):
            return price_cell(job, repeat, watch)
        return {"status": Status.done, "data": KINDS[job.kind](job.problem, **job.settings)}
    except Decline as reason:
        return {"status": Status.declined, "reason": str(reason) or "no reason given"}
    except BaseException as error:  # a user's method may even call sys.exit
        return failure(f"{type(error).__name__}: {error!s:.500}{_place(error)}")
