"""The ways to a price. `table` lists them, and `route` says what a new one must have."""
