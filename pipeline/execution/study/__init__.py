"""A study's side of the work: what is due, how each piece is computed, and what fails."""
