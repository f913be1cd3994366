"""Options on a weighted sum."""
