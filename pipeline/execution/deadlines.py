"""How long a worker may be silent before its work goes to others, and before it counts as lost.

From outside, a call that holds the GIL looks like a frozen process. The engine releases the GIL, so
only a user's code can excuse a silence, and only for as long as its cells may take.
"""

import math

from pipeline.execution.placement import Task
from pipeline.execution.worker import GRACE
from pipeline.execution.workers import SILENCE

LOST = 4 * SILENCE  # for a worker that runs none of a user's code
_LONGEST_CALL = 1800.0  # for which a call may hold the GIL, where there is no time limit
_SLOWER = 4  # a batch may take so many times as long as expected, with no cause for alarm


def _is_excused(task: Task) -> bool:
    return any(job.runs_own_code for job in task.batch.jobs)


def until_lost(task: Task, time_limit: float) -> float:
    """A cell is called twice at most, and a live worker ends itself if a call passes the limit."""
    call = time_limit if time_limit < math.inf else _LONGEST_CALL
    longest = task.hand_back + 2 * (call + GRACE)
    return longest if _is_excused(task) else min(longest, LOST)


def until_copied(task: Task, time_limit: float) -> float:
    if not _is_excused(task):
        return min(until_lost(task, time_limit), SILENCE)
    # If a second worker is silent on the same cells, they are the likelier cause.
    if task.expected is None or task.batch.copied:
        return until_lost(task, time_limit)
    return min(until_lost(task, time_limit), SILENCE + _SLOWER * task.expected)
