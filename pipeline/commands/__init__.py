"""The edges: the command line, and `run` from Python."""
