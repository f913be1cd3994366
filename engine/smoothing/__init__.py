"""Preintegration, which the paper calls smoothing: one Gaussian factor is integrated exactly.

That removes the payoff's kink at no bias, and leaves one variable fewer. Each module turns a
`Problem` into a `Smoothed`, and differs in its choice of that factor.
"""
