"""Measurements of speed and of error bounds. `make bench` runs them; CI does not."""
