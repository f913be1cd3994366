"""Try one cell, and say why if it fails."""

import re
import threading
import traceback

from pipeline.base.errors import Decline
from pipeline.execution.clock import Stopwatch
from pipeline.execution.tasks import Job, Outcome
from pipeline.plan.cells import Status
from pipeline.plan.functions import PACKAGE


def failure(reason: str) -> Outcome:
    return {"status": Status.failed, "reason": reason}


def _place(error: BaseException) -> str:
    """The last line of a user's file on the way to an error, which the engine may have wrapped."""
    for one in filter(None, (error.__cause__, error)):
        for frame in reversed(traceback.extract_tb(one.__traceback__)):
            found = re.search(rf"{PACKAGE}\w+[/\\](.*)", frame.filename)
            if found and found[1] != "__init__.py":
                return f" ({found[1]}, line {frame.lineno})"
    return ""


def pass_on_ctrl_c(error: BaseException | None) -> None:
    """In compiled code it surfaces as the cause of a SystemError. Only a main thread gets it."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    if error and threading.current_thread() is threading.main_thread():
        raise KeyboardInterrupt from None


def attempt(job: Job, cell: int, watch: Stopwatch) -> Outcome:
    try:
        watch.start()
        return job.compute(cell, watch)
    except Decline as reason:
        return {"status": Status.declined, "reason": str(reason) or "no reason given"}
    except BaseException as error:  # a user's method may even call sys.exit
        pass_on_ctrl_c(error)
        return failure(f"{type(error).__name__}: {error!s:.500}{_place(error)}")
