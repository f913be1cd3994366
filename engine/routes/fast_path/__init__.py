"""The fast path: plain Black-Scholes baskets in compiled code, from the market to the bound.

A small price is otherwise nine tenths Python. These callbacks are made of the general way's kernels
and predicates, and decline whatever would need a rival, a search or a warning there.

    calls       hands one trade, or a batch, to a compiled method
    trades      the trades as arrays, and their terms
    auto        the first grid of the route `preintegration`
    sampled     on many assets, that route's first sampler
    steps       what those two share
    paper       the named method aSG+CS
    batches     sorts a book into batches
    scenarios   lets similar baskets share a reference grid
"""
