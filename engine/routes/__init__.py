"""The ways to a price."""
