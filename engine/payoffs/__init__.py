"""Contracts on weighted prices. Nothing here knows any model."""
