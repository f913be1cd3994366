"""How closely each line is looked at: no more than the tolerance needs.

A few *pilot* lines are integrated on panels, at about 150 calls each. Their roots say where those
of their neighbours will be, so that a short scan brackets them tightly. The smallest rule of
`truncated_normal` that gives the pilot's means then serves all lines, at about 30 calls. A line on
which that rule's own error is too large is taken again on panels.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.line_quadrature import (
    NEGLIGIBLE,
    ROOT_SHARES,
    allowed_error,
    missed_between_nodes,
    unexplained,
)
from engine.bounds.request import Request
from engine.bounds.rounding import TINY
from engine.integration.lines.quadrature import (
    FINE,
    USUAL,
    LineBlock,
    even_scan,
    only_mean,
    panel_means,
)
from engine.integration.lines.roots import FINEST, line_roots
from engine.integration.lines.truncated_normal import MOST_REACH, stretch_means

_PILOT_LINES = 24
_CHECKED_LINES = 4  # of those, by a far finer rule. Together they take some 10,000 calls
_SIZES = (6, 8, 10, 12, 14, 17, 20, 24)  # nodes on a stretch
_MOST_RETAKEN = 1 / 12  # of the pilot lines. With more, a kink is left, and all get panels
_COARSEST = 1e-2  # the most relative error that any line is allowed
_SHORT_SCAN = np.array([-0.45, 0.0, 0.45])  # of the reach
_APART = 1.5  # deviations: a point of that scan which is nearer to the neighbours' roots is spared
_LEAST_BRACKET = 0.01
_PANEL_CALLS = 150
# Numbers in one call. The first stay in the cache. Up to the second, a block has this many lines.
_CALL_SIZE, _MOST_CALL_SIZE, _FEWEST_LINES = 2**19, 2**23, 512


def _blocks(lines: Integers, numbers: float) -> list[Integers]:
    """In parts that bound the memory, if each line takes this many numbers."""
    size = max(_CALL_SIZE / numbers, min(_FEWEST_LINES, _MOST_CALL_SIZE / numbers), 1)
    return np.array_split(lines, -(-len(lines) // int(size))) if len(lines) else []


@dataclass(frozen=True, eq=False)
class LineRule:
    """What the pilot has chosen. Without `nodes`, every line gets panels."""

    width: int  # the numbers that the functions need for one x
    share: float = NEGLIGIBLE  # a line's error may be this share of its size,
    allowed: float = 0.0  # or this much
    nodes: int = 0
    scan: Floats | None = None  # for roots. Its ends are the reach
    precision: float = FINEST  # of those roots
    calls: float = _PANEL_CALLS  # of the two functions, for each line on average
    missed: float = 0.0  # as `missed_between_nodes`
    only: Floats | None = None  # the mean and the error, if there is but one line

    def on_panels(self, block: LineBlock) -> Floats:
        means, errors, beyond = panel_means(block, USUAL._replace(negligible=self.share))
        return np.array([means, errors + beyond])

    def on_stretches(self, block: LineBlock) -> tuple[Floats, Integers]:
        """The means and errors, and the lines on which those are too large."""
        assert self.scan is not None
        block = block._replace(reach=np.full(len(block.reach), self.scan[-1]))
        roots = line_roots(block.gaps, np.tile(self.scan, (len(block.reach), 1)), self.precision)
        found = stretch_means(block, *roots, self.nodes, self.precision)
        return found[:2], np.flatnonzero(found[1] > np.maximum(self.allowed, self.share * found[2]))

    def __call__(self, block: LineBlock) -> Floats:
        """The mean along each line, and below that its error."""
        every = np.arange(len(block.reach))
        if self.only is not None:
            return self.only.repeat(len(every), axis=1)
        found, retaken = np.empty((2, len(every))), [every[:0] if self.nodes else every]
        for part in _blocks(every, self.width * self.calls) if self.nodes else ():
            found[:, part], rough = self.on_stretches(block.some(part))
            retaken.append(part[rough])
        for part in _blocks(np.concatenate(retaken), self.width * _PANEL_CALLS):
            found[:, part] = self.on_panels(block.some(part))
        return found


def _short_scan(pilot: LineBlock, even: Floats) -> Floats:
    """Around the pilot's roots. It is the `even` one if a gap turns, since roots may then pair."""
    every = np.tile(even, (len(pilot.reach), 1))
    rises = np.diff(pilot.gaps(np.arange(len(every))[:, None], every), axis=1)
    if ((rises > 0).any(axis=1) & (rises < 0).any(axis=1)).any():
        return even
    owners, roots = line_roots(pilot.gaps, every)
    counts = np.bincount(owners, minlength=len(every))
    # Roots that lie far out come and go, and a scan's ends bracket those.
    usual = int(np.sort(counts)[len(counts) // 2])
    by_rank = roots[np.lexsort((roots, owners))][counts.repeat(counts) == usual]
    near, others = np.empty(0), _SHORT_SCAN * even[-1]
    if usual:
        brackets = np.quantile(by_rank.reshape(-1, usual), [0.1, 0.9], axis=0)
        near = (brackets + _LEAST_BRACKET * np.array([[-1], [1]])).ravel().clip(even[1], even[-2])
        others = others[np.abs(others[:, None] - near).min(axis=1) > _APART]
    short = np.unique(np.concatenate([even[[0, -1]], near, others]))
    return short if len(short) < len(even) else even


def _smallest(rule: LineRule, pilot: LineBlock, means: Floats) -> LineRule:
    """The rule with the fewest calls that gives these means and errors of the pilot's."""
    if pilot.reach.max() > MOST_REACH:
        return rule
    even = even_scan(pilot.reach.max(keepdims=True), USUAL)[0]
    for scan, root_share in zip((_short_scan(pilot, even), even), ROOT_SHARES, strict=True):
        precision = max(root_share * rule.share, FINEST)
        calls = {}  # roughly, of the rules that pass
        for nodes in _SIZES:
            trial = replace(rule, nodes=nodes, scan=scan, precision=precision)
            found, rough = trial.on_stretches(pilot)
            found[:, rough], retaken = means[:, rough], len(rough) / len(pilot.reach)
            if retaken <= _MOST_RETAKEN and unexplained(found, means) <= rule.allowed:
                calls[trial] = 2 * nodes + retaken * _PANEL_CALLS
                if not retaken:
                    break
        if calls:
            return min(calls, key=calls.__getitem__)
    return rule


def _counting(block: LineBlock, sizes: list[int]) -> LineBlock:
    def values(lines: Integers, x: Floats) -> Floats:
        sizes.append(x.size)
        return block.values(lines, x)

    def gaps(lines: Integers, x: Floats) -> Floats:
        sizes.append(x.size)
        return block.gaps(lines, x)

    return LineBlock(values, gaps, block.reach)


def pilot_points(variables: int) -> Floats:
    """A row for each pilot line. Without a variable, there is only one line."""
    return np.random.default_rng(0).standard_normal((_PILOT_LINES if variables else 1, variables))


def sized_rule(pilot: LineBlock, width: int, request: Request) -> LineRule:
    """The rule for all lines like those through `pilot_points`, at this tolerance or size."""
    if len(pilot.reach) == 1:
        mean, error, beyond = only_mean(pilot)
        return LineRule(width, calls=1, only=np.array([mean, error + beyond]))
    rule, sizes = LineRule(width), list[int]()
    means = rule(pilot)
    size = float(np.abs(means[0]).mean()) + TINY
    allowed = min(max(allowed_error(request, means[0]), NEGLIGIBLE * size), _COARSEST * size)
    rule = _smallest(replace(rule, share=allowed / size, allowed=allowed), pilot, means)
    found = rule(_counting(pilot, sizes))
    fine = panel_means(pilot.some(np.arange(_CHECKED_LINES)), FINE)
    gaps = unexplained(found, means), unexplained(found[:, :_CHECKED_LINES], fine)
    return replace(rule, calls=sum(sizes) / len(pilot.reach), missed=missed_between_nodes(*gaps))
