"""How long cells take: guessed at first, and then learned. It affects no value."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

_LEAST = 1e-5  # seconds; a clock that reads 0 must not make a cell free


class Costs:
    """The seconds of one cell, for each group of cells.

    A group is one level of one method on problems of one size, and a family is all those levels.
    A group that has not been timed is taken to miss its guess as its neighbours in the family do.
    """

    def __init__(self, guesses: Sequence[float], families: Sequence[Hashable]) -> None:
        self.guess = np.array(guesses, float)
        self.each = self.guess.copy()
        self._seconds, self.timed = np.zeros((2, len(guesses)))  # the latter counts cells
        members = defaultdict(list)
        for group in np.argsort(self.guess, kind="stable").tolist():
            members[families[group]].append(group)
        self._family_of = families
        self.families = {name: np.array(groups) for name, groups in members.items()}  # cheap first

    def learn(self, timings: Iterable[tuple[int, int, float]]) -> None:
        """Each timing is a group, a number of cells, and the seconds that they took together."""
        touched = set()
        for group, cells, seconds in timings:
            self._seconds[group] += max(seconds, _LEAST * cells)
            self.timed[group] += cells
            touched.add(self._family_of[group])
        for family in map(self.families.__getitem__, touched):
            known = family[self.timed[family] > 0]
            means = self._seconds[known] / self.timed[known]
            misses = np.log(means / self.guess[known])
            between = np.interp(np.log(self.guess[family]), np.log(self.guess[known]), misses)
            self.each[family] = self.guess[family] * np.exp(between)
            self.each[known] = means
