"""Plain Black-Scholes baskets in compiled code, from the market to the bound.

A small price is otherwise nine tenths Python. These callbacks are made of the general way's
kernels, and decline whatever would need a rival, a search or a warning there.
"""
