"""Models and options: checked, immutable and passive."""
