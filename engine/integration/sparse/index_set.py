"""The index set of a sparse grid, in flat arrays that a kernel can use.

A multi-index alpha gives each variable a level, and stands for the tensor product Delta_alpha of
difference rules. An index is *active* until it has been refined, and then *old* (Gerstner and
Griebel 2003). A hash table finds an index's neighbours, and a heap the active one with the largest
difference.
"""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Integers
from engine.kernels.jit import inner, non_allocating
from engine.validation import MAX_VARIABLES

# An index keeps its non-zero levels only, each as variable << 16 | level, by ascending variable.
# A variable that is not normal, where there is one, always holds the first slot.
SLOTS = 14
LEVEL_MASK = 0xFFFF
# The columns of `facts`
KEY, USED, DEGREE, FIRST_SUM, RETIRED, NODES, READ = range(7)
# The entries of `counts`
INDICES, OLD, SUMS, HEAP, CURSOR, FILLING = range(6)
POINTS, EVALUATIONS, WORK, BREADTH_FIRST_WORK, VARIED, BUCKET = range(6, 12)
# Of the current round: its first index, its nodes, and whether it was chosen for its low degree
ABSORBED, WAITING, BREADTH_FIRST = range(12, 15)
REASON, NEED = range(15, 17)  # why the refinement returned, and the room or family that it lacks
# An index's key is the sum of its levels times these random words, modulo 2^64.
_KEYS = np.frombuffer(hashlib.shake_128().digest(8 * MAX_VARIABLES), np.uint64)


class IndexSet(NamedTuple):
    """Indices are numbered as they are added. The first four arrays have a row for each."""

    entries: NDArray[np.int32]
    facts: Integers
    differences: Floats  # Delta_alpha f, for each index and output
    sizes: Floats  # the priority of each index
    heap: NDArray[np.int32]
    order: NDArray[np.int32]  # the old indices, in the order in which they were refined
    table: NDArray[np.int32]  # by key: an index's number plus one
    sums: Floats  # f - f(0) at each distinct node, summed over its mirror images
    counts: Integers


def empty_index_set(indices: int, sums: int, outputs: int) -> IndexSet:
    """Room for this many of each. `indices` is a power of two."""
    return IndexSet(
        np.empty((indices, SLOTS), np.int32),
        np.empty((indices, 7), np.int64),
        np.empty((indices, outputs)),
        np.empty(indices),
        np.empty(indices, np.int32),
        np.empty(indices, np.int32),
        np.zeros(2 * indices, np.int32),
        np.empty((sums, outputs)),
        np.zeros(17, np.int64),
    )


def enlarged(old: IndexSet, indices: int, sums: int) -> IndexSet:
    """A copy with room for this many indices and sums."""
    new = empty_index_set(indices, sums, old.sums.shape[1])
    used = int(old.counts[INDICES])
    for name in ("entries", "facts", "differences", "sizes", "heap", "order"):
        getattr(new, name)[:used] = getattr(old, name)[:used]
    new.sums[: old.counts[SUMS]] = old.sums[: old.counts[SUMS]]
    new.counts[:] = old.counts
    _rehash(new)
    return new


@inner
def moved(key: int, variable: int, steps: int) -> int:
    """The key of alpha + steps * e_variable. Two indices share a key once in 2^64 times."""
    return int(np.int64(np.uint64(key) + np.uint64(steps) * _KEYS[variable]))


@inner
def _slot(indices: IndexSet, key: int) -> int:
    mask = len(indices.table) - 1
    slot = (key >> 24) & mask
    while indices.table[slot] and indices.facts[indices.table[slot] - 1, KEY] != key:
        slot = (slot + 1) & mask
    return slot


@inner
def find(indices: IndexSet, key: int) -> int:
    """The number of the index with this key, or -1."""
    number: int = indices.table[_slot(indices, key)] - 1
    return number


@inner
def enter(indices: IndexSet, number: int) -> None:
    indices.table[_slot(indices, indices.facts[number, KEY])] = number + 1


@inner
def clear(indices: IndexSet) -> None:
    """The last key goes first, so that each search still finds its way."""
    for number in range(indices.counts[INDICES] - 1, -1, -1):
        indices.table[_slot(indices, indices.facts[number, KEY])] = 0
    for k in range(len(indices.counts)):
        indices.counts[k] = 0


@non_allocating
def _rehash(indices: IndexSet) -> None:
    for number in range(indices.counts[INDICES]):
        enter(indices, number)


@inner
def push(indices: IndexSet, number: int) -> None:
    """Put a new index on the heap."""
    heap, sizes, place = indices.heap, indices.sizes, indices.counts[HEAP]
    indices.counts[HEAP] += 1
    while place and sizes[heap[(place - 1) >> 1]] < sizes[number]:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = number


@inner
def largest_active(indices: IndexSet) -> int:
    """The active index of highest priority. Old ones are dropped from the heap as they surface."""
    heap, sizes = indices.heap, indices.sizes
    while indices.facts[heap[0], RETIRED]:
        indices.counts[HEAP] -= 1
        length = indices.counts[HEAP]
        last, place = heap[length], 0
        while 2 * place + 1 < length:
            child = 2 * place + 1
            if child + 1 < length and sizes[heap[child + 1]] > sizes[heap[child]]:
                child += 1
            if not sizes[heap[child]] > sizes[last]:
                break
            heap[place], place = heap[child], child
        heap[place] = last
    number: int = heap[0]
    return number


@inner
def lowest_active(indices: IndexSet) -> int:
    """An active index of the lowest total degree. Each degree takes one pass through the set."""
    counts, facts = indices.counts, indices.facts
    while facts[counts[CURSOR], RETIRED] or facts[counts[CURSOR], DEGREE] > counts[FILLING]:
        counts[CURSOR] += 1
        if counts[CURSOR] == counts[ABSORBED]:
            counts[CURSOR], counts[FILLING] = 0, counts[FILLING] + 1
    number: int = counts[CURSOR]
    return number
