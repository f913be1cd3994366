"""Discrete barriers."""
