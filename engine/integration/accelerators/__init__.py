"""Variance reduction: each module turns an integrand into an easier one with the same mean."""
