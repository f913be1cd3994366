"""A user's own model: its `paths`, the `simulator` that calls it, and its `hierarchy` of steps."""
