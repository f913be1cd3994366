"""Numerical smoothing: the mean of a user's function along lines, between the roots of another.

After Bayer, Ben Hammouda and Tempone (arXiv:2111.01874). `roots` finds the roots. Between them
`truncated_normal` has a rule of few nodes, and `quadrature` one of many, on panels. `sizing`
chooses between the two.
"""
