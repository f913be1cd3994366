"""Equal-weight rules: random and Sobol points, on one integrand or on levels of them."""
