"""The functions that users call. Each checks its arguments, computes, and reviews the result."""
