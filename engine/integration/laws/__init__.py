"""The laws that a variable can have. Each is one file with a subclass of `Law`."""
