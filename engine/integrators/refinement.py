"""The paper's adaptive algorithm (Gerstner and Griebel 2003), as one resumable kernel."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Integers
from engine.integrators import index_set as at
from engine.integrators.index_set import IndexSet, enter, find, moved, push
from engine.integrators.rules import NEW_NODES, POINTS, Differences
from engine.integrators.tensor import Odometer, difference, evaluate_new_nodes
from engine.kernels.jit import inner, kernel
from engine.kernels.simd import LANES
from engine.program import Program, Workspace, workspace

# Why `refine` returned
MET, SPENT, PAUSED, NEEDS_ROOM, NEEDS_LEVELS, EXHAUSTED, DEGREE_DONE = range(7)
# The rows of `totals`, which has a column for each output
CENTRE, VALUE, INDICATOR, BOUND, SCALE, HISTORY = range(6)
_WINDOW = 5  # half-octaves of evaluations over which the value's drift is taken
TOTALS = HISTORY + 2 * _WINDOW
SAFETY = 2.0
FAIR_SHARE = 0.15  # of the work, in a sturdy grid, refines the lowest index, however small


class Policy(NamedTuple):
    rtol: float
    atol: float
    groups: Integers
    sturdy: bool  # stop on the bound rather than the indicator, and hedge the choice of index
    degree: int  # if not negative, fill this total degree and ignore the tolerance
    replay: NDArray[np.int32]  # indices to refine first, from an earlier grid
    least_evaluations: int
    most_points: float
    most_work: float
    pause_at: float
    cost: float  # of an evaluation


@inner
def _children(
    rules: Differences, indices: IndexSet, parent: int, clocks: int, children: Integers
) -> tuple[int, int, int, int]:
    """List the variables in which the parent has an admissible child.

    Return their number, their points, their new sums, and a status if some rule is missing.
    """
    entries, slots = indices.entries[parent], indices.facts[parent, at.USED]
    count = points = sums = 0
    status = MET
    for variable in range(len(children)):
        key, level, admissible = moved(indices.facts[parent, at.KEY], variable, 1), 1, True
        for slot in range(slots):
            if entries[slot] >> 16 == variable:
                level += entries[slot] & at.LEVEL_MASK
            elif entries[slot] & at.LEVEL_MASK:
                other = find(indices, moved(key, entries[slot] >> 16, -1))
                if other < 0 or not indices.facts[other, at.RETIRED]:
                    admissible = False
                    break
        if not admissible:
            continue
        family = 1 if variable < clocks else 0
        if level >= rules.packed[family, 1] or slots == at.SLOTS:
            status = EXHAUSTED
            continue
        if level >= rules.packed[family, 0]:
            return family, 0, 0, NEEDS_LEVELS
        size, new = rules.layout[family, level, POINTS], rules.layout[family, level, NEW_NODES]
        for slot in range(slots):
            if entries[slot] >> 16 != variable:
                layout = rules.layout[1 if slot < clocks else 0, entries[slot] & at.LEVEL_MASK]
                size, new = size * layout[POINTS], new * layout[NEW_NODES]
        children[count] = variable
        count, points, sums = count + 1, points + size, sums + new
    return count, points, sums, status


@inner
def _write_index(indices: IndexSet, parent: int, variable: int, clocks: int) -> int:
    """Append parent + e_variable, or the zero index if the set is empty."""
    number = indices.counts[at.INDICES]
    entries, facts = indices.entries[number], indices.facts[number]
    entries[0] = facts[at.KEY] = facts[at.DEGREE] = facts[at.RETIRED] = 0
    facts[at.USED], facts[at.FIRST_SUM] = clocks, indices.counts[at.SUMS]
    if number:
        used, placed = 0, False
        for slot in range(indices.facts[parent, at.USED]):
            entry = indices.entries[parent, slot]
            if entry >> 16 == variable:
                entry, placed = entry + 1, True
            elif entry >> 16 > variable and not placed:
                entries[used], used, placed = variable << 16 | 1, used + 1, True
            entries[used], used = entry, used + 1
        if not placed:
            entries[used], used = variable << 16 | 1, used + 1
        facts[at.KEY] = moved(indices.facts[parent, at.KEY], variable, 1)
        facts[at.USED], facts[at.DEGREE] = used, indices.facts[parent, at.DEGREE] + 1
    indices.counts[at.INDICES] += 1
    enter(indices, number)
    return int(number)


@inner
def _activate(
    program: Program,
    space: Workspace,
    rules: Differences,
    indices: IndexSet,
    number: int,
    totals: Floats,
    policy: Policy,
    odometer: Odometer,
) -> None:
    counts, centre = indices.counts, totals[CENTRE]
    sums, nodes = evaluate_new_nodes(program, space, rules, indices, number, centre, odometer)
    read = difference(rules, indices, number, len(program.steps), odometer)
    work = policy.cost * (nodes + -nodes % LANES) + read * (25 + len(centre)) + 200
    counts[at.SUMS] += sums
    counts[at.EVALUATIONS] += nodes
    counts[at.WORK] += int(work)
    size = 0.0
    for output in range(len(centre)):
        if number == 0:
            indices.differences[0, output] = centre[output]
        change = indices.differences[number, output]
        totals[VALUE, output] += change
        totals[INDICATOR, output] += abs(change)
        size = max(size, abs(change) * totals[SCALE, output])
        if change and (number or policy.sturdy):
            counts[at.SEEN] = 1
    indices.sizes[number] = size / nodes if policy.sturdy else size
    push(indices, number)


@inner
def _track(indices: IndexSet, totals: Floats) -> None:
    """Record the value's range in each recent half-octave, and derive the bound from it.

    The indicator misses what hides behind small differences. The drift of the value over the last
    three quarters of the evaluations misses what has not been touched. The bound takes both.
    """
    bucket = int(2 * math.log2(indices.counts[at.EVALUATIONS]))
    fresh = min(bucket - indices.counts[at.BUCKET], _WINDOW)
    indices.counts[at.BUCKET] = bucket
    for output in range(totals.shape[1]):
        value, drift = totals[VALUE, output], 0.0
        for age in range(_WINDOW):
            row = HISTORY + 2 * ((bucket + _WINDOW - age) % _WINDOW)
            if age < fresh:
                totals[row, output] = totals[row + 1, output] = totals[BOUND, output]
            if age == 0:
                totals[row, output] = min(totals[row, output], value)
                totals[row + 1, output] = max(totals[row + 1, output], value)
            drift = max(drift, value - totals[row, output], totals[row + 1, output] - value)
        totals[BOUND, output] = SAFETY * max(drift, totals[INDICATOR, output])


@inner
def _meets_tolerance(totals: Floats, policy: Policy) -> bool:
    """Also refresh the scales that make the outputs' differences comparable."""
    outputs, start, met = totals.shape[1], 0, True
    while start < outputs:
        stop, largest = start, 0.0
        while stop < outputs and policy.groups[stop] == policy.groups[start]:
            stop, largest = stop + 1, max(largest, abs(totals[VALUE, stop]))
        tolerance = max(policy.atol, policy.rtol * largest)
        for output in range(start, stop):
            if outputs > 1:
                totals[SCALE, output] = 1 / (max(tolerance, 1e-15 * largest) + 1e-300)
            met = met and not totals[BOUND if policy.sturdy else INDICATOR, output] > tolerance
        start = stop
    return met


@inner
def _choose(indices: IndexSet, policy: Policy) -> tuple[int, bool]:
    """The index to refine next, and whether it was taken for its low degree."""
    counts = indices.counts
    if counts[at.OLD] < len(policy.replay):
        return int(policy.replay[counts[at.OLD]]), False
    hedge = policy.sturdy and counts[at.FAIR_WORK] < FAIR_SHARE * counts[at.WORK]
    if hedge or policy.degree >= 0 or not counts[at.SEEN]:
        return at.lowest_active(indices), True
    return at.largest_active(indices), False


@kernel
def refine(
    program: Program, rules: Differences, indices: IndexSet, totals: Floats, policy: Policy
) -> tuple[int, int]:
    """Refine until there is a reason to return. Give it, and the room or family that is lacking."""
    space, counts, clocks = workspace(program), indices.counts, len(program.steps)
    children = np.empty(program.loadings.shape[1] + 1, np.int64)[:-1]
    dials = np.empty((4, at.SLOTS), np.int64)
    odometer = Odometer(np.empty(at.SLOTS, np.uint64), dials[0], dials[1], dials[2], dials[3])
    while True:
        parent, fair, count, points = 0, False, 1, 1
        if counts[at.INDICES]:
            if counts[at.OLD] == counts[at.INDICES]:
                return EXHAUSTED, 0
            ready = counts[at.OLD] >= len(policy.replay) and counts[at.SEEN]
            ready = ready and counts[at.EVALUATIONS] >= policy.least_evaluations
            if _meets_tolerance(totals, policy) and ready and policy.degree < 0:
                return MET, 0
            parent, fair = _choose(indices, policy)
            if 0 <= policy.degree <= indices.facts[parent, at.DEGREE]:
                return DEGREE_DONE, 0
            count, points, sums, status = _children(rules, indices, parent, clocks, children)
            if status == NEEDS_LEVELS:
                return status, count
            if (
                counts[at.POINTS] + points > policy.most_points
                or counts[at.WORK] > policy.most_work
            ):
                return SPENT, 0
            room = counts[at.INDICES] + count <= len(indices.sizes)
            if not room or counts[at.SUMS] + sums > len(indices.sums):
                return NEEDS_ROOM, int(counts[at.SUMS] + sums)
            if counts[at.WORK] > policy.pause_at:
                return PAUSED, 0
            indices.order[counts[at.OLD]], indices.facts[parent, at.RETIRED] = parent, 1
            counts[at.OLD] += 1
            # A difference that cannot be refined for want of a finer rule stays in the indicator.
            for output in range(totals.shape[1] if status != EXHAUSTED else 0):
                left = totals[INDICATOR, output] - abs(indices.differences[parent, output])
                totals[INDICATOR, output] = max(left, 0.0)
        work = counts[at.WORK]
        for output in range(totals.shape[1]):
            totals[BOUND, output] = totals[VALUE, output]  # `_track` reads the value before
        for child in range(count):
            number = _write_index(
                indices, parent, children[child] if counts[at.INDICES] else 0, clocks
            )
            _activate(program, space, rules, indices, number, totals, policy, odometer)
        counts[at.POINTS] += points
        counts[at.WORK] += 100 + 15 * len(children)
        counts[at.FAIR_WORK] += (counts[at.WORK] - work) * fair
        _track(indices, totals)
