"""Equal-weight rules."""
