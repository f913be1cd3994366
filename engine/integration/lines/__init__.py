"""Numerical smoothing: the mean of a user's function along lines, between the roots of another.

After Bayer, Ben Hammouda and Tempone (2023), "Numerical smoothing with hierarchical adaptive sparse
grids and quasi-Monte Carlo methods for efficient option pricing". `roots` finds the roots. Between
them `truncated_normal` has a rule of few nodes, and `quadrature` one of many, on panels. `sizing`
chooses between the two.
"""
