"""Means of a user's function along lines, between the roots of another."""
