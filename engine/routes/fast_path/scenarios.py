"""A control variate on a reference grid, for many similar baskets.

Let f be a basket's integrand, and g that of a *reference* basket near it, whose grid has been
refined ten times more tightly. Then E f = E g + E (f - g). The differences of f - g on the same
indices are small, so a far smaller grid meets the tolerance.

The reference is the most central basket. In a large batch, a few that span the others' moves are
put on its grid too, and g is the linear combination that matches f to first order. Any combination
gives the right price, and a poor one only costs points.
"""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.sparse_grid import CARRIED
from engine.integration.sparse import index_set as at
from engine.routes.fast_path import auto
from engine.routes.fast_path import trades as of
from engine.routes.fast_path.calls import BatchPricer

# A reference costs about three prices, and saves little where a grid is near its least size.
LEAST_SCENARIOS, LEAST_ASSETS = 8, 5
_NEAR = 0.2  # in the log of a term, a vol or the maturity: beyond, little would cancel
_SCENARIOS_EACH = 8  # that pay for putting one more basket on the reference grid
_SPANNED = 1e-3  # of the largest move: what is left after that is below the second order
_CHUNK = 64  # trades in one compiled call, which Ctrl-C has to wait for


def _traits(pricer: BatchPricer) -> tuple[Floats, Floats]:
    """What must be near, and what must be equal, with a row for each trade."""
    markets, rows, live = pricer.markets, pricer.rows, pricer.weights[0] != 0
    owners = rows[:, of.MARKET].astype(int)
    sizes = pricer.weights * markets.spots[owners] / abs(rows[:, [of.STRIKE]]).clip(1e-100)
    first = markets.firsts[owners]
    vols, growth = markets.forwards.vols[first], markets.forwards.growth[first]
    maturity = rows[:, [of.MATURITY]]
    logs = np.log(np.abs(np.hstack([sizes[:, live], vols[:, live], maturity])) + 1e-100)
    logs[:, : live.sum()] += growth[:, live] * maturity
    return logs, np.hstack([np.sign(pricer.weights), rows[:, [of.SIGN, of.DIGITAL]]])


def _spanning(moves: Floats) -> list[int]:
    """Rows that span the others, by pivoted Gram-Schmidt; or none, if it takes too many."""
    rest, chosen = moves.copy(), list[int]()
    floor = _SPANNED**2 * (moves**2).sum(axis=1).max()
    while (sizes := (rest**2).sum(axis=1)).max() > floor:
        chosen.append(k := int(sizes.argmax()))
        rest -= np.outer((rest * rest[k]).sum(axis=1) / sizes[k], rest[k])
    return chosen if len(chosen) * _SCENARIOS_EACH <= len(moves) else []


def _record(answer: Floats, indices: at.IndexSet, size: int) -> Floats:
    """A row of `TradeArrays.references`, for a trade that was priced on the reference grid.

    Its own grid begins with that one's `size` indices, in the same order.
    """
    differences = indices.differences[:size, 0]
    error = answer[of.ERROR] + abs(answer[of.VALUE] - differences.sum())  # it may have gone further
    return np.concatenate([[differences.sum(), error], differences])


def chunks(trades: Integers) -> Iterator[slice]:
    return (slice(first, first + _CHUNK) for first in range(0, len(trades), _CHUNK))


def price_on_reference_grid(pricer: BatchPricer, answers: Floats) -> None:
    """Fill in the answers of the trades that have none yet and can share a grid."""
    if len(answers) < LEAST_SCENARIOS or np.count_nonzero(pricer.weights[0]) < LEAST_ASSETS:
        return
    traits, kinds = _traits(pricer)
    centre = int(((traits - np.median(traits, axis=0)) ** 2).sum(axis=1).argmin())
    moves, memory = traits - traits[centre], pricer.memory
    similar = (abs(moves).max(axis=1) < _NEAR) & (kinds == kinds[centre]).all(axis=1)
    near = np.flatnonzero(similar & (answers[:, of.POINTS] == 0))
    if len(near) < LEAST_SCENARIOS:
        return
    (reference,) = pricer.answers([centre], auto.REFERENCE)
    if not reference[of.POINTS]:
        return
    if centre in near:
        answers[centre] = reference
    size, spanning = memory.reference.counts.item(at.INDICES), []
    table = [_record(reference, memory.reference, size)]
    for k in near[_spanning(moves[near])].tolist():
        answers[k] = pricer.answers([k], auto.ON_REFERENCE_GRID)
        if answers[k, of.POINTS]:
            table.append(_record(answers[k], memory.refinement.indices, size))
            spanning.append(k)
    records, inverse = np.array(table), np.linalg.pinv(moves[spanning])
    near = near[answers[near, of.POINTS] == 0]
    for chunk in chunks(near):
        references = records[0] + moves[near[chunk]] @ inverse @ (records[1:] - records[0])
        references[:, 1] = CARRIED * records[:, 1].max()
        answers[near[chunk]] = pricer.answers(near[chunk], auto.CONTROLLED, references)
