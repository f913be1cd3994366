"""From a model and a payoff to an integrand, whose mean is a price or a Greek.

`problems` joins the two, `integrands` and `derivatives` chain their compiled stages by `program`,
and `simulated` stands in for both under a user's model. `named` makes the integrand of a named
method, and `candidates` lists those that `auto` may choose from.
"""
