"""The error of a formula that is applied with ever finer rules.

Each rule is far more exact than the one before, so their difference bounds the error of the finer.
To that is added a floor, which no finer rule would lessen: rounding, and what is cut off.
`orthants`, `recursion` and `fourier` say how each formula gets these two parts.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bounds.rounding import TINY

# Rules that differ by more than this share of the value have not begun to converge fast, and the
# finer can be further off than their difference. It then counts so many times.
# Test: test_two_rules_that_agree_in_one_digit_are_not_yet_converging
_UNRESOLVED, _SLOW_START = 0.01, 4.0


class RuleEvidence(NamedTuple):
    """What a formula's latest rule gave, with an entry for each output."""

    values: Floats
    changes: Floats  # the errors that a finer rule would lessen
    floors: Floats  # and those that it would not

    @property
    def errors(self) -> Floats:
        slow = self.changes > _UNRESOLVED * np.abs(self.values)
        return np.where(slow, _SLOW_START * self.changes, self.changes) + self.floors


def worst_refinable(rule: RuleEvidence, tolerances: Floats) -> int | None:
    """The output that a finer rule would help most, or None if all that miss are at their floor."""
    errors = rule.errors
    hopeful = (errors > tolerances) & (rule.changes > rule.floors)
    if not hopeful.any():
        return None
    return int(np.argmax(np.where(hopeful, errors, 0.0) / (tolerances + rule.floors + TINY)))
