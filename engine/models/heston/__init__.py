"""Heston: the paths, their scheme in time, and the moments of one asset."""
