"""Autocallable notes on the worst of several assets."""
