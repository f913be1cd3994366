"""Sparse grids: rules, index sets, and the adaptive algorithm."""
