"""Linear algebra of Gaussian factors."""
