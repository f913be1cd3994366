"""Each option as a subclass of `contract.Contract`. Nothing here knows any model."""
