"""From a model and a payoff to an integrand."""
