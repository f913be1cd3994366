"""Normal orthant probabilities: by quadrature for few variables, and sampled for many."""
