"""From a model and a payoff to an integrand, whose mean is a price or a Greek.

`problems` joins the two, `integrands` and `derivatives` chain their compiled stages by `program`,
and `candidates` lists the integrands that `auto` may choose from.
"""
