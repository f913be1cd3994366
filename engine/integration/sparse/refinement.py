"""The paper's adaptive algorithm (Gerstner and Griebel 2003), as one resumable kernel.

It goes in rounds: retire an index, add its children, evaluate them, and absorb their differences.
The paper's round retires one index. A larger round retires several, so that threads can share its
nodes, or a Python function can take them in one call.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Integers
from engine.bounds.sparse_grid import BREADTH_FIRST_SHARE, DRIFT_WINDOW, grid_bound
from engine.integration.program import Program, lay_block
from engine.integration.sparse import index_set as at
from engine.integration.sparse.differences import NEW_NODES, POINTS, Differences
from engine.integration.sparse.index_set import IndexSet, enter, find, moved, push
from engine.integration.sparse.tensor import GridWorkspace, evaluate_indices
from engine.kernels.binding import Ref, callback_on, read
from engine.kernels.jit import inner
from engine.kernels.simd import LANES

# Why `refine` returned
MET, SPENT, PAUSED, NEEDS_ROOM, NEEDS_LEVELS, NEEDS_VALUES, EXHAUSTED, DEGREE_DONE = range(8)
_GO_ON = -1
# The rows of `totals`, which has a column for each output
CENTRE, VALUE, INDICATOR, BOUND, SCALE, HISTORY = range(6)
TOTALS = HISTORY + 2 * DRIFT_WINDOW
_ROUND_SHARE = 1 / 16  # of the evaluations so far: a larger round would overshoot the tolerance
_FULL_BLOCK = 48.0  # nodes in a round from which the vector units are kept busy


class RefinementSettings(NamedTuple):
    """When `refine` stops, and how it chooses and groups indices."""

    rtol: float
    atol: float
    groups: Integers
    floors: Floats  # as in `Integrand`, or none
    bounded: bool  # stop on the bound rather than the indicator, and hedge the choice of index
    degree: int  # if not negative, fill this total degree and ignore the tolerance
    replay: NDArray[np.int32]  # indices to refine first, from an earlier grid
    least_evaluations: int
    most_points: float
    most_work: float
    pause_at: float
    cost: float  # of an evaluation
    large_from: float  # evaluations from which rounds retire several indices
    hand_over: float  # nodes in a round from which the caller evaluates them


@inner
def _children(
    rules: Differences, indices: IndexSet, parent: int, other_laws: int, children: Integers
) -> tuple[int, int, int, int]:
    """List the variables in which the parent has an admissible child.

    Return their number, their points, their new sums, and a status if some rule is missing.
    """
    entries, slots = indices.entries[parent], indices.facts[parent, at.USED]
    count = points = sums = 0
    status = _GO_ON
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
        family = 1 if variable < other_laws else 0
        if level >= rules.packed[family, 1] or slots == at.SLOTS:
            status = EXHAUSTED
            continue
        if level >= rules.packed[family, 0]:
            return family, 0, 0, NEEDS_LEVELS
        size, new = rules.layout[family, level, POINTS], rules.layout[family, level, NEW_NODES]
        for slot in range(slots):
            if entries[slot] >> 16 != variable:
                layout = rules.layout[1 if slot < other_laws else 0, entries[slot] & at.LEVEL_MASK]
                size, new = size * layout[POINTS], new * layout[NEW_NODES]
        children[count] = variable
        count, points, sums = count + 1, points + size, sums + new
    return count, points, sums, status


@inner
def _write_index(
    rules: Differences, indices: IndexSet, parent: int, variable: int, other_laws: int
) -> None:
    """Append parent + e_variable, or the zero index if the set is empty."""
    number = indices.counts[at.INDICES]
    entries, facts = indices.entries[number], indices.facts[number]
    entries[0] = facts[at.KEY] = facts[at.DEGREE] = facts[at.RETIRED] = 0
    facts[at.USED], facts[at.FIRST_SUM] = other_laws, indices.counts[at.SUMS]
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
    sums = 1
    for slot in range(facts[at.USED]):
        sums *= rules.layout[
            1 if slot < other_laws else 0, entries[slot] & at.LEVEL_MASK, NEW_NODES
        ]
    facts[at.NODES] = sums << (facts[at.USED] - other_laws)
    indices.counts[at.INDICES] += 1
    indices.counts[at.SUMS] += sums
    indices.counts[at.WAITING] += facts[at.NODES]
    enter(indices, number)


@inner
def _activate(
    indices: IndexSet,
    reference: IndexSet,
    number: int,
    totals: Floats,
    settings: RefinementSettings,
) -> None:
    """Add an evaluated index to the value, the indicator and the heap, and count its work.

    The paper ranks indices by their difference. A bounded grid ranks them by difference for each
    node.
    """
    counts, nodes, outputs = indices.counts, indices.facts[number, at.NODES], totals.shape[1]
    work = settings.cost * (nodes + -nodes % LANES) + indices.facts[number, at.READ] * (
        25 + outputs
    )
    counts[at.EVALUATIONS] += nodes
    counts[at.WORK] += int(work + 200)
    counts[at.BREADTH_FIRST_WORK] += int(work + 200) * counts[at.BREADTH_FIRST]
    size = 0.0
    twin = find(reference, indices.facts[number, at.KEY])
    for output in range(outputs):
        if number == 0:
            indices.differences[0, output] = totals[CENTRE, output]
        if twin >= 0:
            indices.differences[number, output] -= reference.differences[twin, output]
        change = indices.differences[number, output]
        totals[VALUE, output] += change
        totals[INDICATOR, output] += abs(change)
        size = max(size, abs(change) * totals[SCALE, output])
        if (change or twin >= 0) and (number or settings.bounded):
            counts[at.VARIED] = 1
    indices.sizes[number] = size / nodes if settings.bounded else size
    push(indices, number)


@inner
def _track(indices: IndexSet, totals: Floats) -> None:
    """Record the value's range in each recent half-octave of evaluations: its drift."""
    bucket = int(2 * math.log2(indices.counts[at.EVALUATIONS]))
    fresh = min(bucket - indices.counts[at.BUCKET], DRIFT_WINDOW)
    indices.counts[at.BUCKET] = bucket
    for output in range(totals.shape[1]):
        value, drift = totals[VALUE, output], 0.0
        for age in range(DRIFT_WINDOW):
            row = HISTORY + 2 * ((bucket + DRIFT_WINDOW - age) % DRIFT_WINDOW)
            if age < fresh:
                totals[row, output] = totals[row + 1, output] = totals[BOUND, output]
            if age == 0:
                totals[row, output] = min(totals[row, output], value)
                totals[row + 1, output] = max(totals[row + 1, output], value)
            drift = max(drift, value - totals[row, output], totals[row + 1, output] - value)
        totals[BOUND, output] = grid_bound(drift, totals[INDICATOR, output])


@inner
def _meets_tolerance(totals: Floats, settings: RefinementSettings) -> bool:
    """Also refresh the scales that make the outputs' differences comparable."""
    outputs, start, met = totals.shape[1], 0, True
    while start < outputs:
        stop, largest = start, 0.0
        while stop < outputs and settings.groups[stop] == settings.groups[start]:
            stop, largest = stop + 1, max(largest, abs(totals[VALUE, stop]))
        tolerance = max(settings.atol, settings.rtol * largest)
        if start < len(settings.floors):
            tolerance = max(
                tolerance, settings.floors[start] * abs(totals[VALUE, len(settings.floors)])
            )
        for output in range(start, stop):
            if outputs > 1:
                totals[SCALE, output] = 1 / (max(tolerance, 1e-15 * largest) + 1e-300)
            met = met and not totals[BOUND if settings.bounded else INDICATOR, output] > tolerance
        start = stop
    return met


@inner
def _choose(indices: IndexSet, settings: RefinementSettings) -> int:
    """The index to refine next."""
    counts = indices.counts
    if counts[at.OLD] < len(settings.replay):
        return int(settings.replay[counts[at.OLD]])
    return at.lowest_active(indices) if counts[at.BREADTH_FIRST] else at.largest_active(indices)


@inner
def _retire(
    rules: Differences,
    indices: IndexSet,
    totals: Floats,
    settings: RefinementSettings,
    other_laws: int,
    children: Integers,
) -> tuple[int, int]:
    """Retire one index and add its children, or give the reason not to and what is lacking."""
    counts, parent = indices.counts, _choose(indices, settings)
    if parent >= counts[at.ABSORBED]:  # a replay has caught up with this round
        return PAUSED, 0
    if 0 <= settings.degree <= indices.facts[parent, at.DEGREE]:
        return DEGREE_DONE, 0
    count, points, sums, status = _children(rules, indices, parent, other_laws, children)
    if status == NEEDS_LEVELS:
        return status, count
    if counts[at.POINTS] + points > settings.most_points or counts[at.WORK] > settings.most_work:
        return SPENT, 0
    room = counts[at.INDICES] + count <= len(indices.sizes)
    if not room or counts[at.SUMS] + sums > len(indices.sums):
        return NEEDS_ROOM, int(counts[at.SUMS] + sums)
    if counts[at.WORK] > settings.pause_at and counts[at.ABSORBED] == counts[at.INDICES]:
        return PAUSED, 0
    indices.order[counts[at.OLD]], indices.facts[parent, at.RETIRED] = parent, 1
    counts[at.OLD] += 1
    # A difference that cannot be refined for want of a finer rule stays in the indicator.
    for output in range(totals.shape[1] if status != EXHAUSTED else 0):
        left = totals[INDICATOR, output] - abs(indices.differences[parent, output])
        totals[INDICATOR, output] = max(left, 0.0)
    for child in range(count):
        _write_index(rules, indices, parent, children[child], other_laws)
    counts[at.POINTS] += points
    counts[at.WORK] += 100 + 15 * len(children)
    counts[at.BREADTH_FIRST_WORK] += (100 + 15 * len(children)) * counts[at.BREADTH_FIRST]
    return _GO_ON, 0


@inner
def _open_round(
    rules: Differences,
    indices: IndexSet,
    totals: Floats,
    settings: RefinementSettings,
    other_laws: int,
    children: Integers,
) -> tuple[int, int]:
    """Retire one index or several, so that their children wait to be evaluated.

    Otherwise give the reason to return, and what is lacking.
    """
    counts = indices.counts
    if not counts[at.INDICES]:
        _write_index(rules, indices, 0, 0, other_laws)
        counts[at.POINTS], counts[at.WORK] = 1, 100 + 15 * len(children)
        return _GO_ON, 0
    if counts[at.OLD] == counts[at.INDICES]:
        return EXHAUSTED, 0
    replaying = counts[at.OLD] < len(settings.replay)
    ready = (
        not replaying and counts[at.VARIED] and counts[at.EVALUATIONS] >= settings.least_evaluations
    )
    if _meets_tolerance(totals, settings) and ready and settings.degree < 0:
        return MET, 0
    hedge = (
        settings.bounded and counts[at.BREADTH_FIRST_WORK] < BREADTH_FIRST_SHARE * counts[at.WORK]
    )
    counts[at.BREADTH_FIRST] = not replaying and (
        hedge or settings.degree >= 0 or not counts[at.VARIED]
    )
    wanted, before = _ROUND_SHARE * counts[at.EVALUATIONS], counts[at.OLD]
    if counts[at.EVALUATIONS] < settings.large_from:
        wanted = min(wanted, _FULL_BLOCK * settings.bounded)
    while True:
        reason, need = _retire(rules, indices, totals, settings, other_laws, children)
        if reason != _GO_ON:
            return (reason, need) if counts[at.OLD] == before else (_GO_ON, 0)
        if counts[at.WAITING] >= wanted or counts[at.OLD] == counts[at.ABSORBED]:
            return _GO_ON, 0


@inner
def _close_round(
    indices: IndexSet, reference: IndexSet, totals: Floats, settings: RefinementSettings
) -> None:
    """Absorb the round's evaluated indices, and bring the bound up to date."""
    counts = indices.counts
    for output in range(totals.shape[1]):
        totals[BOUND, output] = totals[VALUE, output]  # `_track` reads the value before
    for number in range(counts[at.ABSORBED], counts[at.INDICES]):
        _activate(indices, reference, number, totals, settings)
    counts[at.ABSORBED], counts[at.WAITING] = counts[at.INDICES], 0
    _track(indices, totals)


class Refinement(NamedTuple):
    """The whole state of a grid, so that `refine` can return and be called again."""

    program: Program
    workspace: GridWorkspace
    rules: Differences
    indices: IndexSet
    # The finished grid of a similar integrand, or an empty one. Its differences are taken off, and
    # its value is the start, so that only the small gap between the two has to be integrated.
    reference: IndexSet
    totals: Floats
    settings: RefinementSettings


@callback_on(0)
def refine(own: Ref[Refinement], shared: Ref[int], width: int) -> None:
    """Refine until there is a reason to return, which is left in the counts.

    After `NEEDS_VALUES`, the caller evaluates the indices from `ABSORBED` on, and calls again.
    """
    program, workspace, rules, indices, reference, totals, settings = read(own)
    block, counts = lay_block(program, workspace.block, workspace.variables), indices.counts
    counters, children = workspace.counters, workspace.counters[-1, : program.variables]
    while True:
        if not counts[at.WAITING]:
            reason, need = _open_round(
                rules, indices, totals, settings, program.other_laws, children
            )
            if reason == _GO_ON and counts[at.WAITING] >= settings.hand_over:
                reason = NEEDS_VALUES
            if reason != _GO_ON:
                counts[at.REASON], counts[at.NEED] = reason, need
                return
            first, stop = counts[at.ABSORBED], counts[at.INDICES]
            evaluate_indices(program, block, rules, indices, first, stop, totals[CENTRE], counters)
        _close_round(indices, reference, totals, settings)
