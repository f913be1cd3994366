"""Models and options as users give them: checked, immutable and passive.

Their mathematics is in `models` and `payoffs`.
"""
