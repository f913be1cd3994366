import numpy as np

from pipeline.plan.cells import Status
from pipeline.storage.reasons import MOST_ALIKE, Reasons


def counted(texts):
    status = np.full((1, 1, 1, len(texts)), Status.failed)
    reasons = Reasons(status.shape)
    for k, text in enumerate(texts):
        reasons.note((0, 0, 0, k), text)
    return {reason: count for *_, count, reason in reasons.counted(status)}


def test_each_reason_has_its_own_count():
    assert counted(["KeyError: 16", "KeyError: 32", "KeyError: 16"]) == {
        "KeyError: 16": 2,
        "KeyError: 32": 1,
    }


def test_reasons_that_differ_only_in_numbers_do_not_bury_a_rare_one():
    rare = "ValueError: bad seed 7 (own.py, line 9)"
    found = counted([f"ValueError: bad seed {k} (own.py, line 3)" for k in range(100)] + [rare])
    assert len(found) == MOST_ALIKE + 1 and found[rare] == 1 and sum(found.values()) == 101
